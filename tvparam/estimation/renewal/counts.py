"""A series as the renewal model sees it: one count for each report, and the days that the report covers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tvparam.data.periods import Periods
from tvparam.data.repaired import RepairedRegion
from tvparam.nowcasting.completeness import SEEN, ReportedShares
from tvparam.support.arrays import Floats, Ints
from tvparam.support.days import WEEK

# Days without a report are joined to the next report, but no more than so many.
_LONGEST_JOINED = 2 * WEEK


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


def observations_of(repaired: RepairedRegion, shares: ReportedShares, *, local: bool) -> Observations:
    """The `local` cases of a region, or all.

    Repair shares a late report among the days that it covers. Those days are joined again, since their even
    shares would pass for days without noise. A completed count is taken times its share, so that it weighs as
    much as the cases that are in.
    """
    cases, periods = repaired.cases.as_counts(), repaired.periods
    imported = (
        repaired.signals["imported"].values if local and "imported" in repaired.signals else 0 * cases.values
    )
    silent = np.isnan(repaired.signals.get("confirmed", cases).published)
    silent |= (periods.lengths == 1) & (cases.published == 0) & (cases.values > 0)
    every_end, ends, last = (periods.lengths.cumsum() - 1).tolist(), [], -1
    for end, following, is_silent in zip(every_end, [*every_end[1:], np.inf], silent, strict=True):
        if not is_silent or following - last > _LONGEST_JOINED:
            ends.append(last := end)
    joined = Periods(repaired.first_day + np.array(ends), np.diff(ends, prepend=-1))
    joined_shares = shares.over(joined)
    return Observations(
        periods.totals_over((cases.values - imported) * shares.share, joined).clip(0),
        np.array(ends),
        np.where(joined_shares.share > 1e-9, joined_shares.share, 0),
        joined_shares.sd,
        completed_days(imported, shares),
    )


def completed_days(counts: Floats, shares: ReportedShares) -> Floats:
    """[day]: the `counts` of each period. A day of which little is in repeats the last fuller one."""
    daily, seen = shares.periods.spread(counts), shares.periods.repeat(shares.share >= SEEN)
    return np.asarray(daily[np.maximum.accumulate(np.where(seen, np.arange(len(daily)), 0))])
