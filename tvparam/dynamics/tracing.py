"""A day's arithmetic on single numbers, recorded once and repeated as one Python loop.

A NumPy call on a few numbers takes about thirty times as long as the arithmetic, so a small run is faster without it.

No text from a model file reaches the loop. Its formulas are evaluated on `Term`s, as they would be on arrays, and
the loop is written from this module's own operators, from numbered variables and from floats.
"""

import math
import struct
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np

from tvparam.support.arrays import Floats

_LOOP = """
def loop(state, days):
    [{state}] = state
    results = []
    for [{inputs}] in days:
        {lines}
        results += ({results},)
        [{state}] = [{following}]
    return results
"""


def _operator(form: str) -> Callable[["Term", Any], "Term"]:
    return lambda term, other: _recorded(form, term, other)


@dataclass(frozen=True, eq=False)
class Term:
    """A variable of the loop. Arithmetic on it adds a line to `lines`, and gives the variable of the result."""

    name: str
    lines: list[str]

    __add__, __radd__ = _operator("{0} + {1}"), _operator("{1} + {0}")
    __sub__, __rsub__ = _operator("{0} - {1}"), _operator("{1} - {0}")
    __mul__, __rmul__ = _operator("{0} * {1}"), _operator("{1} * {0}")
    __truediv__, __rtruediv__ = _operator("{0} / {1}"), _operator("{1} / {0}")
    __pow__, __rpow__ = _operator("power({0}, {1})"), _operator("power({1}, {0})")


def not_negative(term: Term) -> Term:
    return _recorded("0.0 if {0} < 0.0 else {0}", term)


def available_share(held: Term, wanted: Term | float) -> Term:
    """The share of what is `wanted` that can be taken from what is `held`."""
    return _recorded("1.0 if -{0} <= {1} <= {0} else {0} / abs({1})", held, wanted)


def weighted_sum(weights: Floats, terms: Sequence[Any]) -> Any:
    """`weights @ terms`, without the products that change nothing."""
    total = None
    for weight, term in zip(weights.tolist(), terms, strict=True):
        if weight == -1 and total is not None:
            total = total - term
        elif weight:
            part = term if weight == 1 else weight * term
            total = part if total is None else total + part
    return 0.0 if total is None else total


def _recorded(form: str, term: Term, *others: Term | float) -> Term:
    result = Term(f"v{len(term.lines)}", term.lines)
    term.lines.append(f"{result.name} = {form.format(*map(_text, (term, *others)))}")
    return result


def _text(value: Term | float) -> str:
    return value.name if isinstance(value, Term) else repr(float(value))


class DailyLoop:
    """Repeats `day(state, inputs)`, whose results begin with the next day's state."""

    def __init__(
        self, day: Callable[[list[Term], list[Term]], Sequence[Any]], size: int, inputs: int
    ) -> None:
        lines: list[str] = []
        state = [Term(f"x{index}", lines) for index in range(size)]
        given = [Term(f"u{index}", lines) for index in range(inputs)]
        results = day(state, given)
        lists = {"state": state, "inputs": given, "results": results, "following": results[:size]}
        texts = {name: ", ".join(map(_text, terms)) for name, terms in lists.items()}
        scope: dict[str, Any] = {"abs": abs, "power": math.pow, "inf": math.inf, "nan": math.nan}
        exec(_LOOP.format(lines="; ".join(lines), **texts), scope)
        self._loop = scope["loop"]

    def run(self, state: Floats, inputs: Iterable[Floats | float], days: int) -> Floats | None:
        """[day, result], for `inputs` that are each [day] or constant.

        It is None if the run leaves the finite numbers, since Python's floats and NumPy's differ there.
        """
        columns = [_each_day(values, days) for values in inputs]
        try:
            results = self._loop(state.tolist(), zip(*columns, strict=True) if columns else repeat((), days))
        except (ArithmeticError, ValueError):
            return None
        # This is three times as fast as making the array from the list.
        table = np.frombuffer(struct.pack(f"{len(results)}d", *results)).reshape(days, -1)
        return table if np.isfinite(table).all() else None


def _each_day(values: Floats | float, days: int) -> Iterable[float]:
    if isinstance(values, np.ndarray):
        return repeat(values.item(), days) if values.size == 1 else values.tolist()
    return repeat(float(values), days)
