"""What paths say of a span of weeks: its peak, its total, and when a level is exceeded.

Each function takes `Paths` of weeks. A week that is NaN was never reported, and does not count.
"""

from dataclasses import dataclass, replace

import numpy as np

from tvparam.data.paths import Paths, quantiles_of
from tvparam.data.repairs.log import runs_of
from tvparam.support.arrays import Days, Flags, Floats, Ints

_NEAR_PEAK = 0.5
# The standard deviation of a week's change in the logarithm of the counts, near a season's peak.
_WEEKLY_CHANGE = 0.5
NEVER = -1
PASSED = 0.95
"""From this chance on, a peak counts as passed."""


@dataclass(frozen=True, eq=False)
class Timing:
    """The week in which something happens on each path."""

    weeks: Days
    """The last day of each week."""
    drawn: Ints
    """[path]: an index into `weeks`, or `NEVER`."""

    @property
    def chances(self) -> Floats:
        """[week]. They add up to the chance that it happens at all."""
        return np.asarray(
            np.bincount(self.drawn[self.drawn != NEVER], minlength=len(self.weeks)) / len(self.drawn)
        )

    def chance_by(self, day: np.datetime64) -> float:
        """The chance that it happens in a week that ends on `day` or earlier."""
        return float(self.chances[self.weeks <= day].sum())

    def quantiles(self, levels: Floats) -> Days:
        """[level], among the paths on which it happens. They are NaT if there is none."""
        happening = self.drawn[self.drawn != NEVER]
        if not len(happening):
            return np.full(len(levels), np.datetime64("NaT", "D"))
        return np.asarray(self.weeks[np.quantile(happening, levels, method="inverted_cdf")])


def may_hide_peak(weeks: Paths) -> bool:
    """Whether several weeks in a row had no report, right beside a week that is nearly as high as the peak."""
    usual, peak = np.median(weeks.draws, axis=0), np.median(_known(weeks).max(axis=1))
    beside = np.nan_to_num(np.pad(usual, 1))
    return any(
        last > first and max(beside[first], beside[last + 2]) > _NEAR_PEAK * peak
        for first, last in runs_of(np.isnan(usual))
    )


def with_gaps_bridged(weeks: Paths, rng: np.random.Generator) -> Paths:
    """Each path crosses the unreported weeks between two reported ones as a random walk of its logarithm."""
    draws, offset = weeks.draws.copy(), np.nanmax(weeks.draws[0]) / 100 + 1e-9
    for first, last in runs_of(np.isnan(draws[0])):
        if first and last + 1 < draws.shape[1]:
            start, end = np.log(draws[:, [first - 1, last + 1]].T + offset)[..., None]
            walk = _WEEKLY_CHANGE * rng.standard_normal((len(draws), last - first + 2)).cumsum(axis=1)
            along = np.arange(1, last - first + 2) / (last - first + 2)
            logs = start + walk[:, :-1] + along * (end - start - walk[:, -1:])
            draws[:, first : last + 1] = (np.exp(logs) - offset).clip(min=0)
    return replace(weeks, draws=draws)


def peak_week(weeks: Paths) -> Timing:
    """Of equal weeks, the first counts."""
    return Timing(weeks.periods.ends, _known(weeks).argmax(axis=1))


def peak_size(weeks: Paths, levels: Floats) -> Floats:
    """[level]: quantiles of the highest week."""
    return _quantiles(weeks, _known(weeks).max(axis=1), levels)


def total(weeks: Paths, levels: Floats) -> Floats:
    """[level]: quantiles of the sum of the weeks. A proportion has no sum, so it gets their mean."""
    is_proportion = weeks.scale is not None and weeks.scale.kind == "proportion"
    return _quantiles(weeks, (np.nanmean if is_proportion else np.nansum)(weeks.draws, axis=1), levels)


def first_above(weeks: Paths, level: float) -> Timing:
    above = _above(weeks, level)
    return Timing(weeks.periods.ends, np.where(above.any(axis=1), above.argmax(axis=1), NEVER))


def last_above(weeks: Paths, level: float) -> Timing:
    above = _above(weeks, level)
    last = above.shape[1] - 1 - above[:, ::-1].argmax(axis=1)
    return Timing(weeks.periods.ends, np.where(above.any(axis=1), last, NEVER))


def _known(weeks: Paths) -> Floats:
    return np.asarray(np.nan_to_num(weeks.draws, nan=-1))


def _above(weeks: Paths, level: float) -> Flags:
    return _known(weeks) > level


def _quantiles(weeks: Paths, draws: Floats, levels: Floats) -> Floats:
    return quantiles_of(draws, levels, whole=weeks.scale is not None and weeks.scale.is_count)
