"""One quantity of one region, on its own periods and in its own scale."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from tvparam.data.periods import Periods, without_negatives
from tvparam.data.scale import FLOW, Scale
from tvparam.support.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Signal:
    """Such as weekly admissions, monthly deaths, daily active cases, or a weekly percentage of visits."""

    name: str
    periods: Periods
    values: Floats
    """One for each period. Before repair they are the published values; after it they are never NaN."""
    published: Floats
    """The values before repair. They are NaN where the file has no value for the period."""
    scale: Scale = FLOW

    def __len__(self) -> int:
        return len(self.periods)

    def __getitem__(self, chosen: slice | Flags | Ints) -> "Signal":
        return Signal(
            self.name, self.periods[chosen], self.values[chosen], self.published[chosen], self.scale
        )

    def since(self, day: date | np.datetime64 | None) -> "Signal":
        """The periods that begin on `day` or later."""
        return self if day is None else self[self.periods.starts >= np.datetime64(day)]

    def as_published(self) -> "Signal":
        return replace(self, values=self.published)

    def as_counts(self) -> "Signal":
        """A rate or a proportion as effective counts, for the methods that work on counts."""
        if self.scale.is_count:
            return self
        values, published = (
            self.scale.as_counts(each, self.periods.lengths) for each in (self.values, self.published)
        )
        return Signal(self.name, self.periods, values, published)

    def over(self, periods: Periods, *, whole: bool = False) -> Floats:
        """The signal on other `periods`: a total, the mean of a proportion, or a level on their last days.

        The result is NaN where the signal is unknown. With `whole`, it is also NaN where one of the signal's own
        periods would have to be split.
        """
        own = self.periods
        if self.scale.kind == "level":
            days, ends = periods.ends.astype(int), own.ends.astype(int)
            nearest = np.searchsorted(ends, days).clip(max=len(ends) - 1)
            between = np.nan if whole else np.interp(days, ends, self.values, left=np.nan, right=np.nan)
            return np.where(ends[nearest] == days, self.values[nearest], between)
        if self.scale.kind == "proportion":
            totals = own.totals_over(self.values * own.lengths, periods, whole=whole)
            return np.round(totals / periods.lengths, 12)
        return own.totals_over(self.values, periods, whole=whole)

    def counts_over(self, periods: Periods) -> Floats:
        """`over`, as effective counts. A negative total is NaN."""
        return without_negatives(self.as_counts().over(periods))


NO_CASES = Signal(
    "new_cases", Periods(np.zeros(0, "datetime64[D]"), np.zeros(0, int)), np.zeros(0), np.zeros(0)
)
"""The cases of a region whose file has none."""
