"""What paths say of a span of weeks: its peak, its total, and when a level is exceeded.

Each function takes `Paths` of weeks. A week that is NaN was never reported, and does not count.
"""

from dataclasses import dataclass

import numpy as np

from tvparam.data.paths import Paths, quantiles_of
from tvparam.support.arrays import Days, Flags, Floats, Ints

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
