"""Where the simulated examples are. Every command uses the daily one when it is given no data."""

from pathlib import Path

from tvparam.support.errors import InputError, suggest

EXAMPLE = "example:"
"""In place of a file, `example:daily` and `example:weekly` name the examples."""
_FILES = {"daily": "simulated_sveiar.csv", "weekly": "simulated_weekly.csv"}


def example_path(name: str = "daily") -> Path:
    if name not in _FILES:
        raise InputError(f"There is no example '{name}'. {suggest(name, _FILES)}")
    package = Path(__file__).parents[1]
    in_wheel = package / "data" / _FILES[name]
    return in_wheel if in_wheel.exists() else package.parent / "data" / _FILES[name]
