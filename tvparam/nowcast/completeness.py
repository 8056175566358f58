"""The share of each day's final count that is in the file by now."""

from dataclasses import dataclass

import numpy as np

from tvparam.data.daily_grid import DailyGrid
from tvparam.estimation.renewal.counts import FEW_CASES, SEEN
from tvparam.support.arrays import Flags, Floats
from tvparam.support.days import WEEK
from tvparam.support.delays import Delay

# Even a well-known delay varies from day to day: the log of a share is unsure by this part of itself.
_VARIATION = 0.1
# A report of which less than this is in is left out: one early case would stand for too many.
_LEAST_SHARE = 0.02
# Completed counts that are so many times the highest of the weeks before contradict their shares.
_TOO_HIGH = 3
# A count whose share is within this of 1, and as sure, counts as complete.
COMPLETE = 0.02


@dataclass(frozen=True, eq=False)
class Completeness:
    """Arrays [age in days on `today`]. Older counts are complete."""

    today: np.datetime64
    share: Floats
    sd: Floats
    """The standard deviation of the share's logarithm."""
    source: str
    of_periods: bool = False
    """Whether a day has the age of its week or month."""

    def on_days(self, series: DailyGrid) -> tuple[Floats, Floats]:
        """The share and its `sd` for each day of `series`. The days of a week or month have their mean."""
        days = np.repeat(series.dates[series.ends], series.spans) if self.of_periods else series.dates
        ages = (self.today - days).astype(int).clip(0, len(self.share))
        firsts = series.ends - series.spans + 1
        share, sd = (
            np.repeat(np.add.reduceat(values[ages], firsts) / series.spans, series.spans)
            for values in (np.append(self.share, 1), np.append(self.sd, 0))
        )
        return np.where(share < _LEAST_SHARE, 0, share), sd


def is_unsettled(share: Floats, sd: Floats) -> Flags:
    """True from the first count on that is not yet complete, or not surely so."""
    return np.maximum.accumulate((np.abs(share - 1) > COMPLETE) | (sd > COMPLETE))


def contradiction(series: DailyGrid, share: Floats, source: str) -> list[str]:
    """A warning, if the days that should be incomplete already have too many cases."""
    cases, late = series.columns["new_cases"], share < SEEN
    if late.all() or not late.any():
        return []
    expected = cases[~late][-4 * WEEK :].max() * share[late].sum()
    if cases[late].sum() <= _TOO_HIGH * expected + FEW_CASES:
        return []
    return [
        f"The last {late.sum()} days have far more cases than {source} allows. If the counts are more complete than "
        "that, Rt and the nowcast are too high: give a shorter --reporting-delay, or end the data earlier with --until."
    ]


def from_delay(delay: Delay, today: np.datetime64) -> Completeness:
    usual, quick, slow = (delay.daily(shift=shift).cumsum() for shift in (0, -1, 1))
    size = max(len(usual), len(slow))
    logs = np.log([np.append(share, np.ones(size))[:size].clip(1e-4) for share in (usual, quick, slow)])
    sd = np.hypot((logs[1] - logs[2]) / 2, _VARIATION * logs[0])
    return Completeness(today, np.exp(logs[0]), sd, f"a reporting delay of {delay} up to {today}")
