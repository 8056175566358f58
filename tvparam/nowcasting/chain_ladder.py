"""How counts grow from one release to the next, at each age: a chain ladder that is robust and pooled over regions.

Everything is estimated as of each release, from that release and the earlier ones, so that the method's past errors
can be measured. Only the limits for freak revisions come from all the releases up to today.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tvparam.nowcasting.ages import AgedCounts
from tvparam.support.arrays import Floats

# A revision weighs half as much after so many releases. The weights then fade slowly, by the power below.
_HALF_LIFE = 3
_FADING_POWER = 1.5
# The half-life for the size of the revisions, whatever their sign.
_SIZE_HALF_LIFE = 6
# The half-life for the habit against which a revision is judged to be a freak.
_HABIT_HALF_LIFE = 26
# A count of this size tells half as much about the habit as a very large one.
_TELLING = 100
# What all regions do is worth so many of a region's own revisions of large counts.
_POOL_WORTH = 2
# A revision is cut back to so many times the usual deviation from the habit.
_FREAK = 1.5
_ROUNDS = 3
# An age learns from its neighbours within about this share of itself.
_NEIGHBOURS = 0.2
# Before any revision has been seen, one of this share is thought possible. This belief weighs very little.
_PRIOR_SIZE, _PRIOR_WORTH = 0.02, 0.05
# A region that has never been revised may yet be, by this share of what is usual in the others.
_LEAST_SIZE = 0.4
# The bounds of the share of a count that one step adds. A negative share is a revision downwards.
_ADDED = (-0.5, 0.995)
# Counts are final from the age after which they usually change by less than this share.
_SETTLED = 0.001


@dataclass(frozen=True, eq=False)
class _Averager:
    """Weighted means of values [region, release, age] over the releases so far, and over neighbouring ages."""

    weights: Floats
    neighbours: Floats
    """[age, age]."""

    def __call__(
        self, values: Floats, half_life: float, *, prior: float = 0.0, worth: float = 1e-3
    ) -> tuple[Floats, Floats]:
        """Each region's mean, drawn towards that of all regions; and the latter, drawn towards the `prior`."""
        lags = np.subtract.outer(*[np.arange(values.shape[1])] * 2)
        stretch = (2 ** (1 / _FADING_POWER) - 1) / half_life
        recency = (1 + stretch * lags.clip(min=0)) ** -_FADING_POWER * (lags >= 0)
        sums, weights = (recency @ part @ self.neighbours for part in (values * self.weights, self.weights))
        pooled = (sums.sum(axis=0) + worth * prior) / (weights.sum(axis=0) + worth)
        return (sums + _POOL_WORTH * pooled) / (weights + _POOL_WORTH), pooled


@dataclass(frozen=True, eq=False)
class Ladder:
    """Arrays [region, release, age], on the step from each age to the next release."""

    kept: Floats
    """The count before the step, over the count after it."""
    size: Floats
    """The usual size of the revision, up or down, as a share of the count."""
    variance: Floats
    """The relative variance of `kept`, beyond that of chance."""
    seen_size: Floats
    """[age]: `size` for all regions today, from the revisions alone. It is zero where none was ever seen."""

    @classmethod
    def of(cls, counts: AgedCounts) -> Self:
        before, after = counts.links
        sizes = np.maximum(before, after)
        mean = _Averager(sizes / (sizes + _TELLING), _neighbours(counts))
        added = _without_freaks((after - before) / sizes.clip(min=1e-9), sizes, mean)
        usual = mean(added, _HALF_LIFE)[0].clip(*_ADDED)
        kept = np.where(usual > 0, 1 - usual, 1 / (1 + usual.clip(max=0)))
        size, pooled = mean(np.abs(added), _SIZE_HALF_LIFE, prior=_PRIOR_SIZE, worth=_PRIOR_WORTH)
        # Each revision is set against what was expected at the release before. The first had no expectation.
        expected = np.concatenate([usual[:, :2][:, -1:], usual[:, 1:2], usual[:, 1:-1]], axis=1)
        chance = np.abs(expected) * (1 - np.abs(expected)) / sizes.clip(min=1)
        variance = mean((added - expected) ** 2 - chance, _SIZE_HALF_LIFE)[0].clip(min=0) / kept**2
        seen_size = mean(np.abs(added), _HABIT_HALF_LIFE)[1][-1]
        return cls(kept, size + _LEAST_SIZE * pooled, variance, seen_size)


def open_ages(counts: AgedCounts, ladder: Ladder) -> int:
    """The number of ages at which counts are still revised to speak of. It is at least one step."""
    unsettled = counts.onwards(ladder.seen_size, np.add) > _SETTLED
    return min(max(int(np.flatnonzero(unsettled).max(initial=0)) + 1, counts.step), counts.ages)


def _neighbours(counts: AgedCounts) -> Floats:
    """[age, age]: what each age learns from the others. The first ages differ too much to learn from any."""
    age = np.arange(counts.ages)
    widths = (_NEIGHBOURS * (age - (3 if counts.calendar.is_daily else 1))).clip(min=1e-3)
    return np.asarray(np.exp(-0.5 * (np.subtract.outer(age, age) / widths) ** 2))


def _without_freaks(added: Floats, sizes: Floats, mean: _Averager) -> Floats:
    """The shares that were `added`, each cut back to what the region's habit and chance allow (winsorized)."""
    kept = added
    for _ in range(_ROUNDS):
        habit = mean(kept, _HABIT_HALF_LIFE)[0][:, -1:]
        deviation = mean(np.abs(kept - habit), _HABIT_HALF_LIFE)[0][:, -1:]
        reach = _FREAK * np.sqrt(deviation**2 + (np.abs(habit) + deviation) / sizes.clip(min=1))
        kept = added.clip(habit - reach, habit + reach)
    return kept
