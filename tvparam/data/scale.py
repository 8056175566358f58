"""What kind of number a signal holds, and so how it is bounded, rounded and added up."""

import math
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from tvparam.support.arrays import Floats, Ints
from tvparam.support.days import WEEK

Kind: TypeAlias = Literal["flow", "level", "rate", "proportion"]

# Effective counts are rounded to so many decimals, so that the same series in another unit gives the same ones.
_DECIMALS = 6


@dataclass(frozen=True)
class Scale:
    """A flow counts the events of a period, and a level the people in a state on its last day.

    A rate is a flow for a fixed number of people, and adds up over time as a flow does. A proportion is a share of
    visits or tests, and is averaged over time.
    """

    kind: Kind = "flow"
    per: float | None = None
    """The base: 100000 for a rate per 100,000, 100 for a percentage, and 1 for a proportion. None if unknown."""
    cases_per_unit: float = 1.0
    """The effective count of a rate of 1, or of a proportion of 1 that lasts a week. See `effective_counts.py`."""

    @property
    def is_count(self) -> bool:
        """Whether the values are people."""
        return self.kind in ("flow", "level")

    @property
    def upper(self) -> float:
        """The highest value that is possible."""
        return self.per or math.inf

    @property
    def header(self) -> str:
        """The header under which a rate or a proportion is written, and is recognised again."""
        if self.kind == "proportion":
            return "percent" if self.per == 100 else "proportion"
        return f"rate_per_{self.per:.0f}" if self.per else "rate"

    @property
    def unit(self) -> str:
        """The unit of a rate or a proportion in words, such as `percentage` or `rate per 100,000`."""
        if self.kind == "proportion":
            return "percentage" if self.per == 100 else "proportion"
        return f"rate per {self.per:,.0f}" if self.per else "rate"

    def cases_in(self, days: Ints | int) -> Any:
        """The effective count that a value of 1 stands for, in a period of so many `days`."""
        return self.cases_per_unit * (days / WEEK if self.kind == "proportion" else 1.0)

    def as_counts(self, values: Floats, days: Ints | int) -> Floats:
        """`values` of periods of so many `days`, as effective counts. Counts stay as they are."""
        return values if self.is_count else np.round(values * self.cases_in(days), _DECIMALS)

    def from_counts(self, counts: Floats, days: Ints | int) -> Floats:
        """The inverse of `as_counts`, kept within the upper bound."""
        return counts if self.is_count else np.minimum(counts / self.cases_in(days), self.upper)

    def tidied(self, values: Floats) -> Floats:
        """Repaired values for a table. A count that was shared among days keeps three decimals."""
        return values.round(3) if self.is_count else significant(values)

    def rounded(self, values: Floats) -> Floats:
        """Whole people, or else six significant digits."""
        return np.rint(values) if self.is_count else significant(values)


FLOW = Scale("flow")
LEVEL_OF_PEOPLE = Scale("level")


def significant(values: Floats) -> Floats:
    """Rounded to six significant digits."""
    factor = 10.0 ** (5 - np.floor(np.log10(np.maximum(np.abs(values), 1e-30))))
    return np.asarray(np.round(values * factor) / factor)
