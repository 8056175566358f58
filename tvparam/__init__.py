"""Time-varying epidemic rates from daily surveillance counts.

Each function does what the command of its name does. Names load on first use, so importing is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tvparam.api.analyze import analyze
    from tvparam.api.backtest import backtest
    from tvparam.api.check import check
    from tvparam.api.compare import compare
    from tvparam.api.estimate import estimate
    from tvparam.api.example import example
    from tvparam.api.fit import fit
    from tvparam.api.forecast import forecast
    from tvparam.api.regress import regress
    from tvparam.api.run import run
    from tvparam.api.simulate import simulate
    from tvparam.api.train import train
    from tvparam.dynamics.simulator import simulate as simulate_tensors
    from tvparam.models.catalog import load_model
    from tvparam.support.errors import InputError

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "analyze",
    "backtest",
    "check",
    "compare",
    "estimate",
    "example",
    "fit",
    "forecast",
    "load_model",
    "regress",
    "run",
    "simulate",
    "simulate_tensors",
    "train",
]

_OUTSIDE_API = {
    "InputError": ("support.errors", "InputError"),
    "load_model": ("models.catalog", "load_model"),
    "simulate_tensors": ("dynamics.simulator", "simulate"),
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'tvparam' has no attribute {name!r}")
    module, attribute = _OUTSIDE_API.get(name, (f"api.{name}", name))
    return getattr(import_module(f"tvparam.{module}"), attribute)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
