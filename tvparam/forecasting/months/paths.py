"""From each month's quantiles to whole paths, and from months to days."""

from functools import cache

import numpy as np

from tvparam.data.periods import Periods
from tvparam.forecasting.counts.joint_paths import in_order
from tvparam.forecasting.months.regression import KEPT_A_MONTH
from tvparam.support.arrays import Floats

# A month without cases still has this share of a case on each day, so that its days can be compared.
_LEAST = 1e-3
# The curve is moved towards the months' totals so many times, which leaves hardly a step between two months.
_ROUNDS = 4


def monthly_paths(log_quantiles: Floats, surprises: Floats) -> Floats:
    """[series, path, month] of counts, from standard normal `surprises` of that shape, which last as anomalies do."""
    return in_order(log_quantiles, surprises @ _lasting(surprises.shape[-1]))


def daily_flow(totals: Floats, before: float, months: Periods) -> Floats:
    """[path, day]: a curve through the months that adds up to their `totals` [path, month].

    `before` is the mean day of the month before them.
    """
    middles = np.append(-months.lengths[0] / 2, months.lengths.cumsum() - months.lengths / 2)
    days = np.arange(months.lengths.sum()) + 0.5
    logs = np.log(np.column_stack([np.full(len(totals), before), totals / months.lengths]) + _LEAST)
    for _ in range(_ROUNDS):
        curve = np.exp(_between(logs, middles, days))
        logs[:, 1:] += np.log((totals + _LEAST * months.lengths) / months.total(curve))
    return np.asarray(curve * np.repeat(totals / months.total(curve), months.lengths, axis=-1))


def daily_level(ends: Floats, before: float, months: Periods) -> Floats:
    """[path, day]: a level that goes from `before` through its values at the `ends` [path, month] of the months."""
    logs = np.log1p(np.column_stack([np.full(len(ends), before), ends]))
    days = np.append(0, months.lengths.cumsum())
    return np.asarray(np.expm1(_between(logs, days, np.arange(1, days[-1] + 1))))


def _between(values: Floats, places: Floats, wanted: Floats) -> Floats:
    """[path, wanted]: straight lines through `values` [path, place]."""
    return np.asarray(values @ np.array([np.interp(wanted, places, row) for row in np.eye(len(places))]))


@cache
def _lasting(months: int) -> Floats:
    """[month of a surprise, later month]: the share of it that is left."""
    since = np.arange(months) - np.arange(months)[:, None]
    return np.where(since >= 0, KEPT_A_MONTH ** since.clip(min=0), 0)
