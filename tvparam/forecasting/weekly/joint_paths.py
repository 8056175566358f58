"""From each week's own quantiles to whole paths, in which weeks and signals go together (a Gaussian copula).

Draws that have the right dependence only decide the order of the paths. In each week, the paths then take evenly
spaced quantiles in that order, so their quantiles are the forecast's own, free of sampling error.
"""

from collections.abc import Collection, Sequence
from functools import cache
from statistics import NormalDist

import numpy as np

from tvparam.forecasting.sample_paths import draws
from tvparam.forecasting.targets import MEDIAN, NORMAL_QUANTILES, at_normal_scores
from tvparam.forecasting.weekly.curves import reporting_variance
from tvparam.forecasting.weekly.past_weeks import PastWeeks
from tvparam.forecasting.weekly.signals import ACTIVE, DEATHS, LEAD, WEEKS_AHEAD
from tvparam.support.arrays import Floats

# The forecast's 70% band, whose ends lie about one standard deviation from the median.
_LOW, _HIGH = 4, 18
# A trend's error is a random walk of the level, and one of the growth whose steps have this size beside it.
_GROWTH_STEP = 1.0
# However noisy the reports, the trend has this share of a week's standard deviation.
_LEAST_TREND = 0.3
# The correlation of the deaths' trend with the cases', from the first week to the last.
_DEATHS_WITH_CASES = np.linspace(0.3, 0.8, WEEKS_AHEAD)
# Of the standard deviation of the active cases, at least this share is not explained by the cases.
_LEAST_UNEXPLAINED = 0.15
# After the last forecast week, each week keeps this share of the growth of the week before.
_FADING = 0.5


def weekly_paths(
    logs: Floats, past: PastWeeks, signals: Collection[int], keys: Sequence[Sequence[int]], paths: int
) -> dict[int, Floats]:
    """[series, path, week] of counts for each of `signals`, from `logs` [series, signal, week, quantile]."""

    def normal(purpose: int) -> Floats:
        return np.asarray(draws(keys, purpose, WEEKS_AHEAD, paths).numpy(), dtype=float)

    sd = ((logs[..., _HIGH] - logs[..., _LOW]) / (2 * NORMAL_QUANTILES[_HIGH]))[:, :, None].clip(min=1e-6)
    chance = 1 / np.exp(logs[:, :, None, :, MEDIAN])
    trend = normal(0) @ _trend_factor()
    noise = chance[:, LEAD] + reporting_variance(past.lead)[:, None, None]
    found = {LEAD: _in_order(logs[:, LEAD], _with_noise(trend, normal(1), noise / sd[:, LEAD] ** 2))}
    if DEATHS in signals:
        own = normal(2) @ _trend_factor()
        trend = _DEATHS_WITH_CASES * trend + np.sqrt(1 - _DEATHS_WITH_CASES**2) * own
        noise = chance[:, DEATHS] + reporting_variance(past.signal(DEATHS))[:, None, None]
        found[DEATHS] = _in_order(logs[:, DEATHS], _with_noise(trend, normal(3), noise / sd[:, DEATHS] ** 2))
    if ACTIVE in signals:
        implied = np.log1p(_active_at_steady_recovery(found[LEAD], past))
        rest = np.maximum(
            sd[:, ACTIVE] ** 2 - implied.var(axis=1, keepdims=True), (_LEAST_UNEXPLAINED * sd[:, ACTIVE]) ** 2
        )
        found[ACTIVE] = _in_order(logs[:, ACTIVE], implied + np.sqrt(rest) * (normal(4) @ _trend_factor()))
    return found


def continued(paths: Floats, weeks: int) -> Floats:
    """`paths` [..., week] for at least so many weeks. Beyond the forecast, their growth fades."""
    logs = np.log1p(paths[..., -3:])
    growth = (logs[..., -1:] - logs[..., :1]) / 2
    later = logs[..., -1:] + growth * np.cumsum(_FADING ** np.arange(1, weeks - paths.shape[-1] + 1))
    return np.concatenate([paths, np.expm1(later).clip(min=0)], axis=-1)


def _with_noise(trend: Floats, noise: Floats, share: Floats) -> Floats:
    """`share` of the variance is noise, which one week does not pass on to the next."""
    share = share.clip(max=1 - _LEAST_TREND**2)
    return np.asarray(np.sqrt(1 - share) * trend + np.sqrt(share) * noise)


@cache
def _trend_factor() -> Floats:
    """[week, week]: turns independent draws into the errors of a trend, each of variance 1."""
    walk = np.triu(np.ones((WEEKS_AHEAD, WEEKS_AHEAD)))
    steps = np.vstack([walk, _GROWTH_STEP * walk @ walk])
    steps /= np.linalg.norm(steps, axis=0)
    return np.asarray(np.linalg.cholesky(steps.T @ steps).T)


def _active_at_steady_recovery(cases: Floats, past: PastWeeks) -> Floats:
    """[series, path, week]: the active cases if those of `cases` stay active as long as the last weeks' did."""
    active, entered = past.signal(ACTIVE)[:, -3:], past.lead[:, -2:]
    with np.errstate(all="ignore"):
        staying = np.nansum(active[:, 1:] - entered / 2, axis=1) / np.nansum(
            active[:, :-1] + entered / 2, axis=1
        )
    staying, now, found = np.nan_to_num(staying).clip(0.05, 1)[:, None], active[:, -1:], []
    for week in np.moveaxis(cases, -1, 0):
        found.append(now := staying * (now + week / 2) + week / 2)
    return np.stack(found, axis=-1)


def _in_order(logs: Floats, order: Floats) -> Floats:
    """[series, path, week] of counts: the quantiles `logs` [series, week, quantile], ranked as `order` is."""
    ranks = order.transpose(0, 2, 1).argsort(axis=-1)
    values = at_normal_scores(logs, _even_scores(ranks.shape[-1]))
    found = np.empty_like(values)
    np.put_along_axis(found, ranks, values, axis=-1)
    return found.transpose(0, 2, 1)


@cache
def _even_scores(paths: int) -> Floats:
    return np.array([NormalDist().inv_cdf(rank / (paths + 1)) for rank in range(1, paths + 1)])
