"""From each week's own quantiles to whole paths, in which weeks and signals go together (a Gaussian copula).

Draws that have the right dependence only decide the order of the paths. In each week, the paths then take evenly
spaced quantiles in that order, so their quantiles are the forecast's own, free of sampling error.
"""

from collections.abc import Collection, Sequence
from functools import cache

import numpy as np

from tvparam.forecasting.counts.curves import reporting_variance
from tvparam.forecasting.counts.past_weeks import PastWeeks
from tvparam.forecasting.counts.signals import ACTIVE, DEATHS, LEAD, WEEKS_AHEAD
from tvparam.forecasting.sample_paths import draws
from tvparam.forecasting.targets import MEDIAN, at_normal_scores, even_scores, standard_deviation
from tvparam.support.arrays import Floats

# A trend's error is a random walk of the level, and one of the growth whose steps have this size beside it.
_GROWTH_STEP = 1.0
# However noisy the reports, the trend has this share of a week's standard deviation.
_LEAST_TREND = 0.3
# The correlation of the deaths' trend with the cases', from the first week to the last.
_DEATHS_WITH_CASES = np.linspace(0.3, 0.8, WEEKS_AHEAD)
# Of the standard deviation of the active cases, at least this share is not explained by the cases.
_LEAST_UNEXPLAINED = 0.15
# After the last forecast week, each week keeps this share of the growth of the week before, and adds a change
# with this standard deviation.
_FADING, _LATER_CHANGE = 0.6, 0.12
# At most this share of a week's variance comes from the nowcast.
_MOST_FROM_START = 0.8
# Nobody is a case twice within so many weeks.
_IMMUNE_WEEKS = 13


def weekly_paths(
    logs: Floats,
    past: PastWeeks,
    signals: Collection[int],
    keys: Sequence[Sequence[int]],
    paths: int,
    start: Floats | None = None,
) -> dict[int, Floats]:
    """[series, path, week] of counts for each of `signals`, from `logs` [series, signal, week, quantile].

    `start` [series, path] is the error of the last reported week's log count in each path, by the nowcast.
    """

    def normal(purpose: int) -> Floats:
        return np.asarray(draws(keys, purpose, WEEKS_AHEAD, paths).numpy(), dtype=float)

    sd = standard_deviation(logs)[:, :, None].clip(min=1e-6)
    chance = 1 / np.exp(logs[:, :, None, :, MEDIAN])
    trend = normal(0) @ _trend_factor()
    noise = chance[:, LEAD] + reporting_variance(past.lead)[:, None, None]
    order = _with_noise(trend, normal(1), noise / sd[:, LEAD] ** 2)
    weeks = {
        LEAD: in_order(logs[:, LEAD], order if start is None else _from_start(order, start, sd[:, LEAD]))
    }
    if DEATHS in signals:
        own = normal(2) @ _trend_factor()
        trend = _DEATHS_WITH_CASES * trend + np.sqrt(1 - _DEATHS_WITH_CASES**2) * own
        noise = chance[:, DEATHS] + reporting_variance(past.signal(DEATHS))[:, None, None]
        weeks[DEATHS] = in_order(logs[:, DEATHS], _with_noise(trend, normal(3), noise / sd[:, DEATHS] ** 2))
    if ACTIVE in signals:
        implied = np.log1p(_active_at_steady_recovery(weeks[LEAD], past))
        rest = np.maximum(
            sd[:, ACTIVE] ** 2 - implied.var(axis=1, keepdims=True), (_LEAST_UNEXPLAINED * sd[:, ACTIVE]) ** 2
        )
        weeks[ACTIVE] = in_order(logs[:, ACTIVE], implied + np.sqrt(rest) * (normal(4) @ _trend_factor()))
    return weeks


def continued(paths: Floats, weeks: int, keys: Sequence[Sequence[int]]) -> Floats:
    """`paths` [series, path, week] for so many weeks. Beyond the forecast, their growth fades into chance.

    Every signal takes the same draws, so that a path's signals go on together.
    """
    logs = np.log1p(paths[..., -3:])
    level, growth, later = logs[..., -1], (logs[..., -1] - logs[..., 0]) / 2, []
    for change in np.moveaxis(draws(keys, 5, weeks - paths.shape[-1], paths.shape[1]).numpy(), -1, 0):
        growth = _FADING * growth + _LATER_CHANGE * change
        later.append(level := level + growth)
    return np.concatenate([paths, np.expm1(np.stack(later, axis=-1)).clip(min=0)], axis=-1)


def within_population(cases: Floats, past: PastWeeks) -> Floats:
    """`cases` [series, path, week], but no more than the people who have not been a case lately."""
    recent, people = np.nan_to_num(past.lead[:, None, 1 - _IMMUNE_WEEKS :]), past.population[:, None]
    if not (recent.sum(axis=-1) + cases.sum(axis=-1) > people).any():
        return cases
    weeks = np.concatenate([np.broadcast_to(recent, (*cases.shape[:2], _IMMUNE_WEEKS - 1)), cases], axis=-1)
    for first in range(cases.shape[-1]):
        left = (people - weeks[..., first : first + _IMMUNE_WEEKS - 1].sum(axis=-1)).clip(min=0)
        weeks[..., first + _IMMUNE_WEEKS - 1] = np.fmin(weeks[..., first + _IMMUNE_WEEKS - 1], left)
    return weeks[..., _IMMUNE_WEEKS - 1 :]


def _with_noise(trend: Floats, noise: Floats, share: Floats) -> Floats:
    """`share` of the variance is noise, which one week does not pass on to the next."""
    share = share.clip(max=1 - _LEAST_TREND**2)
    return np.asarray(np.sqrt(1 - share) * trend + np.sqrt(share) * noise)


def _from_start(order: Floats, start: Floats, sd: Floats) -> Floats:
    """A path that starts higher stays higher. The forecast's `sd` holds the nowcast's error already."""
    error = (start - start.mean(axis=1, keepdims=True))[..., None] / sd
    share = error.var(axis=1, keepdims=True)
    carried = share.clip(max=_MOST_FROM_START)
    return np.asarray(np.sqrt(1 - carried) * order + np.sqrt(carried / share.clip(min=1e-12)) * error)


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
    staying, now, days = np.nan_to_num(staying).clip(0.05, 1)[:, None], active[:, -1:], []
    for week in np.moveaxis(cases, -1, 0):
        days.append(now := staying * (now + week / 2) + week / 2)
    return np.stack(days, axis=-1)


def in_order(logs: Floats, order: Floats) -> Floats:
    """[series, path, week] of counts: the quantiles `logs` [series, week, quantile], ranked as `order` is."""
    ranks = np.ascontiguousarray(order.mT).argsort(axis=-1)
    values = at_normal_scores(logs, even_scores(ranks.shape[-1]))
    ordered = np.empty_like(values)
    np.put_along_axis(ordered, ranks, values, axis=-1)
    return ordered.transpose(0, 2, 1)
