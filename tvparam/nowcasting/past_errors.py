"""The nowcast's bands, from its own errors at the earlier releases.

Each error is measured in a unit that follows from the size of the count and of the usual revisions. The errors of
similar ages and sizes, in all regions, then give the distribution of today's error, with its skew and its tails.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from tvparam.nowcasting.ages import AgedCounts
from tvparam.nowcasting.draws import (
    LEVELS,
    SCORES,
    T_SCORES,
    WEIGHTS,
    mid_levels,
    usual_correlation,
    weighted_quantiles,
)
from tvparam.support.arrays import Floats

# An error weighs half as much as one that is so many releases later.
_HALF_LIFE = 6
# The unit of an error is chance in the revisions to come, this share of their number, and a part of the trend's doubt.
_RELATIVE, _TREND_PART = 0.6, 0.3
# The first ages of the classes whose errors are taken together.
_DAY_CLASSES, _PERIOD_CLASSES = (0, 1, 3, 7, 14, 28, 49), (0, 1, 2, 3, 5, 8)
# The distribution is found for these numbers of cases still to be revised. An error counts for those near its own.
_LOG_SIZES = np.linspace(np.log(0.3), np.log(100), 5)
# A heavy-tailed distribution is added that is worth so many errors, since few errors show no tails.
_PRIOR_WORTH = 6
# The errors of all regions are worth so many of a region's own, for the width of its band.
_POOL_WORTH = 2
# For that width, no error counts as more than so many times the usual one.
_LARGEST = 4
# The worst error counts as at most so many times the next worst, or as the second number.
_FREAK_TIMES, _FREAK_LEAST = 1.5, 0.3
# This share of the past bias is expected to last. The rest came from changes of habit that are over.
_LASTING_BIAS = 0.5
# Recent errors lack the revisions that are still to come. So the tails, beyond the central 60%, are stretched.
_STRETCH, _CENTRAL = 0.15, (0.2, 0.8)
# The correlation between ages is drawn by this share towards the usual one.
_USUAL_CORRELATION = 0.25
# The errors of the counts of so many steps decide whether the nowcast has beaten the report.
_JUDGED_STEPS = 2
# In that comparison, the average region is added with this weight.
_OTHERS_WEIGHT = 0.3


@dataclass(frozen=True, eq=False)
class PastErrors:
    """Arrays [region, release, age]. The weight of an error that is not known yet is zero."""

    counts: AgedCounts
    errors: Floats
    """What a count came to, less what was expected by then."""
    scaled: Floats
    """The same in its unit."""
    weights: Floats
    log_sizes: Floats
    """The logarithm of the number of cases that were still to be added or removed."""
    units: Floats
    """[region, age]: the unit of today's errors."""
    ratio: Floats
    """[region]: the absolute error of the nowcast, over that of taking the report as final."""

    @classmethod
    def of(cls, counts: AgedCounts, expected: Floats, share: Floats, size: Floats, doubt: Floats) -> Self:
        """`size` is that of all the revisions still to come, and `doubt` the trend's relative variance."""
        (outcome, age), open_ages = counts.outcomes, slice(counts.ages)
        releases = np.arange(len(counts.back))[:, None]
        expected, doubt, whole = (part[..., open_ages] for part in (expected, doubt, size))
        by_then, seen = expected * share[:, releases, age], (whole - size[:, releases, age]).clip(min=0)
        scaled = (outcome - by_then) / _unit(expected, seen, doubt)
        # The nowcast of a release needs an earlier revision to learn from, and a later release to be judged by.
        is_judged = (counts.links[1].any(axis=(0, 2)).cumsum() > 1) & (counts.back > 0)
        recency = 0.5 ** (counts.back / counts.step / _HALF_LIFE) * is_judged
        weights = np.isfinite(scaled) * np.sqrt(seen / whole) * recency[:, None]
        scaled = _without_one_freak(np.nan_to_num(scaled), weights)
        widths = _own_widths(scaled, weights, daily=counts.calendar.is_daily)
        return cls(
            counts,
            outcome - by_then,
            scaled / widths[:, None],
            weights,
            np.log(np.nan_to_num(whole * (expected + 1)).clip(*np.exp(_LOG_SIZES[[0, -1]]))),
            _unit(expected, whole, doubt)[:, -1] * widths,
            _against_the_report(counts, by_then, weights),
        )

    def distribution(self) -> tuple[Floats, Floats]:
        """Today's errors at the `LEVELS` [region, age, level], and their correlation [age, age]."""
        ages, classes = self.counts.ages, _DAY_CLASSES if self.counts.calendar.is_daily else _PERIOD_CLASSES
        quantiles, scores = np.zeros((*self.units.shape, len(LEVELS))), np.zeros_like(self.scaled)
        for first, end in pairwise([*(age for age in classes if age < ages), ages]):
            own = np.s_[..., first:end]
            errors, sizes = self.scaled[own].ravel(), self.log_sizes[own].ravel()
            # Errors of neighbouring ages go together, so they are worth less than their number.
            weights = self.weights[own].ravel() / np.sqrt(end - first)
            order = np.flatnonzero(weights)[errors[weights > 0].argsort()]
            by_size = [
                _quantiles(errors[order], weights[order] * (np.exp(-0.5 * (sizes[order] - size) ** 2) + 0.01))
                for size in _LOG_SIZES
            ]
            distances = np.abs(self.log_sizes[:, -1, first:end, None] - _LOG_SIZES) / np.diff(_LOG_SIZES)[0]
            quantiles[:, first:end] = (1 - distances).clip(min=0) @ np.array(by_size)
            ranked = np.zeros(len(errors))
            ranked[order] = np.interp(mid_levels(weights[order]), LEVELS, SCORES)
            scores[own] = ranked.reshape(scores[own].shape)
        return quantiles * self.units[..., None], self._correlation(scores)

    def _correlation(self, scores: Floats) -> Floats:
        """That of the errors' normal `scores`. Where there are few errors, it is the usual one."""
        weighted = (scores * np.sqrt(self.weights)).reshape(-1, self.counts.ages)
        usual = usual_correlation(self.counts.ages)
        covariance = weighted.T @ weighted + usual
        own = covariance / np.sqrt(np.outer(*[covariance.diagonal()] * 2))
        return np.asarray(own + _USUAL_CORRELATION * (usual - own))


def _unit(expected: Floats, size: Floats, doubt: Floats) -> Floats:
    revised = size * (expected + 1)
    return np.asarray(
        np.sqrt(revised + (_RELATIVE * revised) ** 2 + _TREND_PART * doubt * expected**2 + 1e-6)
    )


def _without_one_freak(errors: Floats, weights: Floats) -> Floats:
    """`errors` [region, release, age], with the worst at each age cut back to not much more than the next worst.

    A mistyped count or a backlog may happen again, but one such event does not show how large or how often.
    """
    sizes = np.sort((np.abs(errors) * (weights > 0)).reshape(-1, errors.shape[-1]), axis=0)
    most = np.maximum(_FREAK_TIMES * sizes[-2], _FREAK_LEAST)
    return np.asarray(errors.clip(-most, most))


def _own_widths(scaled: Floats, weights: Floats, *, daily: bool) -> Floats:
    """[region, age]: the size of each region's errors at about that age, over that of all regions' errors."""
    age = np.arange(scaled.shape[-1])
    reach = (0.8 * (age - 3)).clip(min=1e-3) if daily else 1 + age / 2
    near = np.exp(-0.5 * (np.subtract.outer(age, age) / reach) ** 2)

    def summed(values: Floats | float) -> Floats:
        return np.asarray((values * weights).sum(axis=1) @ near)

    known = summed(1)
    usual = (summed(np.abs(scaled)).sum(axis=0) + 0.5) / (known.sum(axis=0) + 1)
    sizes = summed(np.minimum(np.abs(scaled) / usual, _LARGEST))
    mean, worth = (sizes.sum(axis=0) + 1) / (known.sum(axis=0) + 1), _POOL_WORTH * near.sum(axis=0)
    return np.asarray((sizes / mean + worth) / (known + worth))


def _against_the_report(counts: AgedCounts, expected: Floats, weights: Floats) -> Floats:
    """[region]: the ratio of the absolute errors. NaN while no earlier nowcast can be judged."""
    young = np.s_[..., : min(_JUDGED_STEPS * counts.step, counts.ages)]
    outcome = counts.outcomes[0][young]
    own, plain = (
        (
            weights[young]
            * _without_one_freak(
                np.nan_to_num(np.abs(outcome - guess) / np.sqrt(outcome + 10)), weights[young]
            )
        ).sum(axis=(1, 2))
        for guess in (expected[young].round(), counts.reported[young])
    )
    own, plain = (errors + _OTHERS_WEIGHT * errors.mean() + 1e-9 for errors in (own, plain))
    return np.asarray(own / plain if weights.any() else own * np.nan)


def _quantiles(errors: Floats, weights: Floats) -> Floats:
    """[level]: the weighted quantiles of `errors`, which are in order, with the prior and the corrections."""
    width = (np.abs(errors) @ weights + 0.5) / (weights.sum() + 1)
    values = weighted_quantiles(errors, weights, width * T_SCORES, _PRIOR_WORTH)
    values += _STRETCH * (values - values.clip(*np.interp(_CENTRAL, LEVELS, values)))
    bias = np.average(values, weights=WEIGHTS * (np.abs(LEVELS - 0.5) < 0.4))
    return np.asarray(values - (1 - _LASTING_BIAS) * bias)
