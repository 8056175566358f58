"""The sentence of each note. The files in `english/` hold one Jinja template for each code."""

import tomllib
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tvparam.support.remedies import quoted

if TYPE_CHECKING:
    from jinja2 import Environment, Template


def sentence(code: str, values: Mapping[str, Any]) -> str:
    return _template(code).render(values)


@cache
def templates() -> dict[str, str]:
    """The template of each code. A template may be folded over several lines, and is read as one."""
    folder = Path(__file__).with_name("english")
    tables = (tomllib.loads(path.read_text(encoding="utf-8")) for path in sorted(folder.glob("*.toml")))
    return {code: " ".join(text.split()) for table in tables for code, text in table.items()}


@cache
def environment() -> "Environment":
    """The filters that a template may use. Sentences are plain text: the report escapes them later."""
    from jinja2 import Environment, StrictUndefined

    made = Environment(undefined=StrictUndefined)
    made.filters.update(listing=listing, counted=counted, amount=amount, spec=format, quoted=quoted)
    return made


@cache
def _template(code: str) -> "Template":
    return environment().from_string(templates()[code])


def listing(names: Iterable[object], most: int = 12) -> str:
    """Quoted names for a message."""
    quoted = [repr(str(name)[:60]) for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")


def counted(count: int, noun: str) -> str:
    """Such as `1 day` or `1,200 days`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def amount(value: float) -> str:
    """A whole number in full, and a small fraction with three significant digits."""
    return f"{value:,.0f}" if abs(value) >= 100 or value % 1 == 0 else f"{value:.3g}"
