"""The expected final counts: each report over its share, weighed against the trend of the periods before it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

# The trend is consulted for the last week of days, or the last three longer periods.
_YOUNG_DAYS, _YOUNG_PERIODS = WEEK, 3
# It is also consulted for older counts, while less than this share of them is in.
_NEARLY_ALL = 0.75
# A report of which less than this share is in only sets a floor: one early case would stand for too many.
_LEAST_SHARE = 0.02
# The trend carries on one of these shares of the latest growth: the one that would have missed least.
_CARRIED = np.array([0, 0.25, 0.5, 0.75, 1])
# A quarter suits most real counts, so the others must miss less by these factors.
_HANDICAPS = 1 + 0.3 * np.abs(_CARRIED - 0.25)
# The two periods before the last have this weight in the level, and more where counts are small.
_EARLIER_WEIGHT = 0.45
_FEW_CASES = 10
# A period counts as at most so many times the higher of its neighbours.
_SPIKE = 2
# The shares' variance is measured without the freak revisions, so it is raised by this factor.
_DOUBT = 1.5
# The report and the trend agree if they are within so many standard deviations.
_AGREE = 3
# The trend's misses are measured on so many periods. Their relative variance is at least the second number.
_MEASURED, _LEAST_MISS = 32, 0.003
# One imagined period misses by the first number. All regions together are worth so many of a region's periods.
_PRIOR_MISS, _POOL_WORTH = 0.05, 4


def expected_counts(
    reported: Floats, share: Floats, variance: Floats, *, daily: bool
) -> tuple[Floats, Floats, Floats]:
    """The expected final counts; the part of their relative variance that comes from the trend; and that trend.

    All arrays are [region, release, age]. `variance` is the relative variance of the `share`, beyond chance.
    """
    counts, doubt, trends = reported / share, np.zeros_like(reported), np.full_like(reported, np.nan)
    trend_of = _daily_trend if daily else _trend
    late = np.flatnonzero(np.median(share[:, -1], axis=0) < _NEARLY_ALL).max(initial=0) + 1
    young = max(int(late), _YOUNG_DAYS if daily else _YOUNG_PERIODS)
    before = sliding_window_view(counts[..., 1:], 3 * WEEK, axis=-1)  # A view, so it follows each change.
    older = np.s_[:, -1, young : min(young + _MEASURED, before.shape[2])]
    misses = np.array([_usual_miss(counts[older], trend_of(before[older], each)) for each in _CARRIED])
    best = ((misses.mean(axis=(1, 2)).clip(min=0) + _LEAST_MISS) * _HANDICAPS).argmin()
    miss = misses[best].clip(min=_LEAST_MISS)
    for age in range(min(young, before.shape[2]) - 1, -1, -1):
        trend, own = trend_of(before[:, :, age], _CARRIED[best]), share[..., age]
        of_report = _DOUBT * ((1 - own).clip(min=0) / (own * (trend + 0.5)) + variance[..., age])
        of_trend = miss + 1 / (trend + 0.5) + doubt[..., age + 1]
        weight = np.nan_to_num(_trend_weight(counts[..., age], trend, of_report, of_trend))
        weight = np.where(own < _LEAST_SHARE, 1, weight) * (own < 1)
        blended = counts[..., age] + weight * np.nan_to_num(trend - counts[..., age])
        counts[..., age] = np.where(own < 1, np.maximum(blended, reported[..., age]), blended)
        doubt[..., age], trends[..., age] = weight * (miss + doubt[..., age + 1]), trend
    return counts, doubt, trends


def _trend_weight(counts: Floats, trend: Floats, of_report: Floats, of_trend: Floats) -> Floats:
    """By the two relative variances. Where the two disagree beyond these, the less sure one is taken to be off."""
    total = of_report + of_trend
    excess = (np.log((counts + 1) / (trend + 1)) ** 2 - _AGREE**2 * total).clip(min=0)
    return np.asarray((of_report + excess * (of_report > of_trend)) / (total + excess))


def _usual_miss(counts: Floats, trends: Floats) -> Floats:
    """[region, 1]: the relative variance of complete counts around their trend, beyond chance."""
    misses = np.minimum(np.log((counts + 1) / (trends + 1)) ** 2, 1) - 1 / (trends + 1)
    sums, known = np.nansum(misses, axis=-1), np.isfinite(misses).sum(axis=-1)
    pooled = (sums.sum() + _PRIOR_MISS) / (known.sum() + 1)
    return np.asarray((sums + _POOL_WORTH * pooled) / (known + _POOL_WORTH))[:, None]


def _trend(before: Floats, carried: float) -> Floats:
    """From the periods `before` [region, ..., lag]: their level, with some of their growth and the other regions'."""
    last, *earlier_counts = np.moveaxis(before[..., :5], -1, 0)
    # A backlog in one period says nothing about the level.
    second, third, fourth = (
        np.minimum(count, np.nan_to_num(_SPIKE * (np.maximum(later, sooner) + _FEW_CASES), nan=np.inf))
        for later, count, sooner in zip(
            [last, *earlier_counts], earlier_counts, earlier_counts[1:], strict=False
        )
    )
    own = np.log((last + second + 5) / (third + fourth + 5)).clip(-1.5, 1.5) / 2
    common = np.nansum(own, axis=0) / np.isfinite(own).sum(axis=0).clip(min=1)
    growth = np.exp(carried * (own + common) / 2)
    weight = _EARLIER_WEIGHT + (1 - _EARLIER_WEIGHT) / 2 * _FEW_CASES / (_FEW_CASES + last)
    earlier = growth * (2 * second + growth * third) / 3
    return np.asarray(((1 - weight) * last + weight * earlier + 0.1) * growth)


def _daily_trend(before: Floats, carried: float) -> Floats:
    """From the days `before` [..., lag]: the last seven, with some of their growth, times this weekday's usual part."""
    days = before.reshape(*before.shape[:-1], 3, WEEK)
    weeks = np.nansum(days, axis=-1)
    part = (days[..., -1].sum(axis=-1) + 1) / (weeks.sum(axis=-1) + WEEK)
    growth = ((weeks[..., 0] + 1) / (weeks[..., 1] + 1)).clip(0.5, 2)
    # One case is added to a week with few, but none after three weeks without any.
    return np.asarray((weeks[..., 0] + weeks.any(axis=-1)) * part * growth**carried)
