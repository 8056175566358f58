"""One region's counts: as published (`Reports`), and repaired (`Series`)."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tvparam.data.repairs.entry import Repair
from tvparam.data.roles import PER_PERIOD_COUNTS
from tvparam.support.arrays import Days, Flags, Floats, Ints
from tvparam.support.days import period_name


def weekly_name(column: str) -> str:
    """The key of `Series.reported` for the counts that were published for a whole week."""
    return f"{column} of a week"


@dataclass(frozen=True)
class DailyGrid:
    """Consecutive days of finite, non-negative counts.

    `columns` holds both forms of each pair in `INCREASES` when either was published, and `active` where it
    is known or assumed. `new_cases[t]` is `confirmed[t] - confirmed[t - 1]`. `reported` has the same keys
    and days, with the values before repair, and NaN where the file says nothing. `assumed` maps each column
    that rests on an assumption to a sentence that states it.

    `dates` ends on the last day whose counts are known. `silent_days` counts the days without a report
    that follow it, up to the day at which the data were cut.

    A week's or a month's count is shared evenly among its days. `period_ends` marks the last day of each
    reporting period, and is None for daily reports.
    """

    region: str
    population: float | None
    dates: Days
    columns: Mapping[str, Floats]
    reported: Mapping[str, Floats]
    assumed: Mapping[str, str] = field(default_factory=dict)
    repairs: tuple[Repair, ...] = ()
    silent_days: int = 0
    simulated: bool = False
    period_ends: Flags | None = None
    measure: str = "cases"

    @cached_property
    def ends(self) -> Ints:
        """The index of the last day of each reporting period."""
        if self.period_ends is None:
            return np.arange(len(self.dates))
        return np.union1d(np.flatnonzero(self.period_ends), [len(self.dates) - 1])

    @cached_property
    def spans(self) -> Ints:
        """The days in each reporting period."""
        return np.diff(self.ends, prepend=-1)

    @property
    def period(self) -> str:
        """`day`, `week` or `month`: how often the latest reports came."""
        return period_name(int(self.spans[-1]))

    def by_period(self, column: str) -> Floats:
        """A column for each reporting period: the sum of its events, or else the value on its last day."""
        values = self.columns[column]
        return (
            np.add.reduceat(values, self.ends - self.spans + 1)
            if column in PER_PERIOD_COUNTS
            else values[self.ends]
        )

    def during(self, days: slice) -> "DailyGrid":
        return replace(
            self,
            dates=self.dates[days],
            columns={name: values[days] for name, values in self.columns.items()},
            reported={name: values[days] for name, values in self.reported.items()},
            period_ends=None if self.period_ends is None else self.period_ends[days],
        )
