"""The smooth daily curve under a path's noisy weekly counts. The model's rates and Rt are read from it."""

from functools import cache

import numpy as np

from tvparam.forecasting.counts.signals import WEEKS_AHEAD
from tvparam.forecasting.history import HISTORY_WEEKS
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

CURVE_PAST_DAYS = HISTORY_WEEKS * WEEK
"""A curve has so many days before day 0, the day of the last report."""
# The standard deviation of the change in a trend's weekly growth, from one week to the next.
_BEND = 0.15
# Reporting noise is judged from so many weeks. Its standard deviation has this range, and a short series is taken
# to have so many more weeks of the usual one.
_NOISE_WEEKS, _NOISE_RANGE, _USUAL_NOISE, _USUAL_WEEKS = 16, (0.02, 0.4), 0.05, 3
# Half a case is added to a week before its logarithm is taken, and a curve never falls below a twentieth.
_HALF, _LEAST, _LARGEST = 0.5, 0.05, 1e12
# These bring `present_growth` nearest to `estimate`: the bend; the last days that are set against the same days a
# week before, their weight, and the most that they may add; and the share of the growth that is kept.
_PAST_BEND, _LAST_DAYS, _LAST_DAYS_WEIGHT, _SHARPEST_TURN, _GROWTH_KEPT = 0.1, 4, 0.6, 0.5, 0.9


def reporting_variance(counts: Floats) -> Floats:
    """[series]: the variance of a week's log count about its trend, beyond chance, from `counts` [series, week].

    Noise makes neighbouring bends of the series opposite: their covariance is minus four times its variance.
    """
    last = counts[:, -_NOISE_WEEKS:] + _HALF
    bends = np.diff(np.log(last), 2, axis=1)
    shown = -bends[:, 1:] * bends[:, :-1] / 4 - 1 / (last[:, 2:-1] + _HALF)
    variance = (np.nansum(shown, axis=1) + _USUAL_WEEKS * _USUAL_NOISE**2) / (
        np.isfinite(shown).sum(axis=1) + _USUAL_WEEKS
    )
    return np.asarray(variance.clip(*np.square(_NOISE_RANGE)))


def flow_curves(past: Floats, paths: Floats, days: int | None = None) -> Floats:
    """[series, path, day] of the expected daily count, from the weeks `past` [series, week] and `paths`.

    With `days`, only that many from day 0 on.
    """
    known = past[:, -HISTORY_WEEKS:]
    typical = np.concatenate([known, np.median(np.sort(paths[..., :WEEKS_AHEAD].mT), axis=-1)], axis=1)
    # The count of a week belongs to its middle.
    spline = _spline(HISTORY_WEEKS + paths.shape[-1], -CURVE_PAST_DAYS + WEEK // 2)
    spline = spline[:, CURVE_PAST_DAYS:][:, :days] if days else spline
    # Weeks beyond the forecast have no noise. Leaving them as they are keeps the horizon from changing the others.
    to_days, smoothed = np.full((len(past), *spline.shape), spline, np.float32), typical.shape[1]
    to_days[:, :smoothed] = _smoother(typical, reporting_variance(past), _BEND) @ spline[:smoothed]
    before, after = (
        np.log(np.nan_to_num(counts) + _HALF).astype(np.float32) for counts in (known[:, None], paths)
    )
    # In place, since these are the largest arrays of a forecast.
    curves = after @ to_days[:, HISTORY_WEEKS:]
    curves += before @ to_days[:, :HISTORY_WEEKS] - np.float32(np.log(WEEK))
    np.exp(curves.clip(*np.log([(_LEAST + _HALF) / WEEK, _LARGEST]).tolist(), out=curves), out=curves)
    curves -= _HALF / WEEK
    return np.asarray(curves)


def present_growth(weeks: Floats, days: Floats) -> Floats:
    """[series]: the daily growth rate at the last report, from the past alone. `days` may be all NaN.

    It stands in for the last growth that `estimate` finds, which takes hundreds of times as long.
    """
    known, noise = weeks[:, -HISTORY_WEEKS:], reporting_variance(weeks)
    trend = (np.log(np.nan_to_num(known) + _HALF)[:, None] @ _smoother(known, noise, _PAST_BEND))[:, 0]
    weekly = trend[:, -1] - trend[:, -2]
    last, before = (days[:, -_LAST_DAYS - back :][:, :_LAST_DAYS].sum(axis=1) + 1 for back in (0, WEEK))
    weight = _LAST_DAYS_WEIGHT / (1 + (1 / last + 1 / before + noise) / _BEND**2 / 4)
    turn = np.nan_to_num(weight * (np.log(last / before) - weekly).clip(-_SHARPEST_TURN, _SHARPEST_TURN))
    return np.asarray(_GROWTH_KEPT * (weekly + turn) / WEEK)


def _smoother(counts: Floats, noise: Floats, bend: float) -> Floats:
    """[series, week, week]: smooths log counts with a penalty on bends. A week weighs as much as it is precise."""
    same = np.eye(counts.shape[1])
    precision = np.nan_to_num(1 / (1 / (counts + _HALF) + noise[:, None]))[:, None] * same
    bends = np.diff(same, 2, axis=0) / bend
    # Where only one week is known, the curve is flat.
    steps = np.diff(same, axis=0) * 1e-3
    return np.asarray(np.linalg.solve(precision + bends.T @ bends + steps.T @ steps, precision)).transpose(
        0, 2, 1
    )


def level_curves(past: Floats, paths: Floats, days: int, *, power: float = 1) -> Floats:
    """[series, path, day] of a level for `days` from day 0 on. It passes through its value at the end of each week.

    In the first week, the paths part from each other with this `power` of the days.
    """
    known = past[:, None, -HISTORY_WEEKS:]
    logs, spline = (
        np.log1p(paths, dtype=np.float32),
        _spline(HISTORY_WEEKS + paths.shape[-1], -CURVE_PAST_DAYS),
    )
    spline, centre = spline[:, CURVE_PAST_DAYS:][:, :days], logs.mean(axis=1, keepdims=True, dtype=float)
    central = (
        np.concatenate([np.log1p(np.where(np.isnan(known), known[..., -1:], known)), centre], axis=-1)
        @ spline
    )
    apart = spline[HISTORY_WEEKS:].astype(np.float32)
    apart[:, :WEEK] = 0
    apart[0, :WEEK] = (np.arange(WEEK) / WEEK) ** power
    curves = (logs - centre.astype(np.float32)) @ apart + central.astype(np.float32)
    return np.asarray(np.maximum(np.exp(curves) - 1, 0))


@cache
def _spline(weeks: int, first_day: int) -> Floats:
    """[week, day]: a cubic curve through one value a week (Catmull-Rom), which goes on straight at both ends.

    Week k's value lies on the day 7 (k + 1 - HISTORY_WEEKS), and the days run from `first_day`.
    """
    places = (first_day + np.arange(weeks * WEEK + 1)) / WEEK + HISTORY_WEEKS - 1
    left = np.floor(places).astype(int).clip(0, weeks - 2)
    inside = places.clip(0, weeks - 1)
    t, values = inside - left, np.eye(weeks)
    slopes = np.asarray(np.gradient(values, axis=1))
    interpolated = values[:, left] * (1 + 2 * t) * (1 - t) ** 2 + values[:, left + 1] * t**2 * (3 - 2 * t)
    interpolated += slopes[:, left] * t * (1 - t) ** 2 - slopes[:, left + 1] * t**2 * (1 - t)
    return np.asarray(interpolated + slopes[:, inside.round().astype(int)] * (places - inside))
