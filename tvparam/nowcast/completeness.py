"""The share of each period's final count that is in the file by now; and the one place where counts are completed."""

from dataclasses import dataclass, replace

import numpy as np

from tvparam.data.periods import Periods
from tvparam.data.repaired import RepairedRegion
from tvparam.data.signal import Signal
from tvparam.notes.note import Note, remark, warning
from tvparam.support.arrays import Flags, Floats
from tvparam.support.days import WEEK
from tvparam.support.delays import Delay

# With less than this share of its cases in, a period says little.
SEEN = 0.5
# So does a period with fewer cases than this within a week, a generation or a report on either side.
FEW_CASES = 10
# A count whose share is within this of 1, and as sure, counts as complete.
COMPLETE = 0.02
# Even a well-known delay varies from day to day: the log of a share is unsure by this part of itself.
_VARIATION = 0.1
# A report of which less than this is in is left out: one early case would stand for too many.
_LEAST_SHARE = 0.02
# A count is completed by a factor within this range.
_FACTORS = (0.5, 5)
# Completed counts that are so many times the highest of the weeks before contradict their shares.
_TOO_HIGH = 3


@dataclass(frozen=True, eq=False)
class ReportedShares:
    """How much of each period's final count has been reported."""

    periods: Periods
    share: Floats
    """Zero for a period that is left out."""
    sd: Floats
    """The standard deviation of the share's logarithm."""

    @classmethod
    def complete(cls, periods: Periods) -> "ReportedShares":
        return cls(periods, np.ones(len(periods)), np.zeros(len(periods)))

    def __getitem__(self, chosen: slice) -> "ReportedShares":
        return ReportedShares(self.periods[chosen], self.share[chosen], self.sd[chosen])

    @property
    def unsettled(self) -> Flags:
        """True from the first period on that is not yet complete, or not surely so."""
        return np.maximum.accumulate((np.abs(self.share - 1) > COMPLETE) | (self.sd > COMPLETE))

    @property
    def usable(self) -> int:
        """The number of periods up to the last one that has half its cases in."""
        return int(np.flatnonzero(self.share >= SEEN).max(initial=0)) + 1

    def over(self, others: Periods) -> "ReportedShares":
        """The means over other periods. A period that is not covered counts as complete."""
        missing, sd = (
            np.nan_to_num(self.periods.totals_over(values * self.periods.lengths, others)) / others.lengths
            for values in (1 - self.share, self.sd)
        )
        return ReportedShares(others, 1 - missing, sd)

    def leaving_out_after(self, day: np.datetime64) -> "ReportedShares":
        return replace(self, share=np.where(self.periods.ends > day, 0, self.share))

    def completed(self, counts: Floats | float = 1.0) -> Floats:
        """What the `counts` [..., period] are expected to come to. By default, the factors that complete them."""
        return np.asarray(counts * (1 / self.share.clip(min=1e-3)).clip(*_FACTORS))


@dataclass(frozen=True, eq=False)
class Completeness:
    """How complete a count is at each age. The arrays are [age in days on `today`], and older counts are complete."""

    today: np.datetime64
    share: Floats
    sd: Floats
    """The standard deviation of the share's logarithm."""
    source: Note
    of_periods: bool = False
    """Whether a day has the age of its week or month."""

    def of(self, periods: Periods) -> ReportedShares:
        """The shares of consecutive `periods`. A week or a month has the mean of its days."""
        days = periods.repeat(periods.ends) if self.of_periods else periods.every_day
        ages = (self.today - days).astype(int).clip(0, len(self.share))
        share, sd = (
            periods.total(values[ages]) / periods.lengths
            for values in (np.append(self.share, 1), np.append(self.sd, 0))
        )
        return ReportedShares(periods, np.where(share < _LEAST_SHARE, 0, share), sd)


def reported_shares(completeness: Completeness | None, periods: Periods) -> ReportedShares:
    """Where nothing says how complete the counts are, they are taken to be complete."""
    return completeness.of(periods) if completeness else ReportedShares.complete(periods)


def completed_region(repaired: RepairedRegion, shares: ReportedShares) -> RepairedRegion:
    """The usable periods of a region, with its cases completed. Its total and its active cases follow."""
    repaired, shares = repaired.during(slice(shares.usable)), shares[: shares.usable]
    signals = dict(repaired.signals)
    if cases := signals.get("new_cases"):
        added = shares.completed(cases.values) - cases.values
        signals["new_cases"] = replace(cases, values=cases.values + added)
        for name in signals.keys() & {"confirmed", "active"}:
            signals[name] = replace(signals[name], values=(signals[name].values + added.cumsum()).clip(0))
    return replace(repaired, signals=signals)


def contradiction(cases: Signal, shares: ReportedShares, source: Note) -> list[Note]:
    """A warning, if the periods that should be incomplete already have too many cases."""
    counts, lengths, late = cases.as_counts().values, cases.periods.lengths, shares.share < SEEN
    if late.all() or not late.any():
        return []
    highest_day = cases.periods[~late].spread(counts[~late])[-4 * WEEK :].max()
    if counts[late].sum() <= _TOO_HIGH * highest_day * (shares.share * lengths)[late].sum() + FEW_CASES:
        return []
    return [warning("more_complete_than_assumed", days=lengths[late].sum(), source=source)]


def from_delay(delay: Delay, today: np.datetime64) -> Completeness:
    usual, quick, slow = (delay.daily(shift=shift).cumsum() for shift in (0, -1, 1))
    size = max(len(usual), len(slow))
    logs = np.log([np.append(share, np.ones(size))[:size].clip(1e-4) for share in (usual, quick, slow)])
    sd = np.hypot((logs[1] - logs[2]) / 2, _VARIATION * logs[0])
    return Completeness(
        today, np.exp(logs[0]), sd, remark("by_reporting_delay", delay=str(delay), today=today)
    )
