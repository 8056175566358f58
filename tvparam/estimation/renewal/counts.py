"""A series as the renewal model sees it: one count for each report, and the days that the report covers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tvparam.data.daily_grid import DailyGrid
from tvparam.support.arrays import Floats, Ints
from tvparam.support.days import WEEK

# Days without a report are joined to the next report, but no more than so many.
_LONGEST_JOINED = 2 * WEEK
# With less than this share of its cases in, a day says little.
SEEN = 0.5
# So does one with fewer cases than this within a week, a generation or a report on either side.
FEW_CASES = 10


@dataclass(frozen=True, eq=False)
class Observations:
    """Arrays [report], but for `imported`."""

    values: Floats
    ends: Ints
    """The index of the last day that each report covers."""
    share: Floats
    """The share of the final count that is in by now. Zero leaves a report out."""
    share_sd: Floats
    """The standard deviation of its logarithm."""
    imported: Floats
    """[day]: cases that were infected elsewhere. They are not in `values`, but they infect others."""

    @property
    def days(self) -> int:
        return len(self.imported)

    @cached_property
    def spans(self) -> Ints:
        return np.diff(self.ends, prepend=-1)

    @cached_property
    def weekday_groups(self) -> list[Ints]:
        """The reports that are alike in their weekdays, of those that cover less than a week."""
        kind = np.where(self.spans < WEEK, self.spans * WEEK + self.ends % WEEK, -1)
        return [np.flatnonzero(kind == each) for each in np.unique(kind[kind >= 0])]


def observations_of(series: DailyGrid, share: Floats, share_sd: Floats, *, local: bool) -> Observations:
    """The `local` cases of `series`, or all. `share` and `share_sd` [day] say how complete each day is.

    Repair shares a late report among the days that it covers. Those days are joined again, since their even
    shares would pass for days without noise.
    """
    cases, published = series.columns["new_cases"], series.reported["new_cases"]
    imported = series.columns.get("imported", np.zeros(len(cases))) * local
    silent = np.isnan(series.reported["confirmed"]) | ((published == 0) & (cases > 0))
    ends, last = [], -1
    for end, following in zip(series.ends, [*series.ends[1:], np.inf], strict=True):
        if not silent[end] or following - last > _LONGEST_JOINED:
            ends.append(last := end)
    spans = np.diff(ends, prepend=-1)
    firsts = np.array(ends) - spans + 1
    return Observations(
        np.add.reduceat((cases - imported) * (share > 0), firsts).clip(0),
        np.array(ends),
        np.add.reduceat(share, firsts) / spans,
        np.add.reduceat(share_sd, firsts) / spans,
        scaled_up(imported, share),
    )


def scaled_up(cases: Floats, share: Floats) -> Floats:
    """Each day's count over its share. A day of which little is in repeats the last that is more complete."""
    last = np.maximum.accumulate(np.where(share >= SEEN, np.arange(len(cases)), 0))
    return np.asarray(cases[last] / share[last].clip(SEEN))
