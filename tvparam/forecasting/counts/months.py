"""Wider bands for monthly reports. The network sees a month as four equal weeks, which look free of noise."""

from collections.abc import Sequence

import numpy as np

from tvparam.data.repaired import RepairedRegion
from tvparam.forecasting.counts.signals import LEAD
from tvparam.forecasting.targets import NORMAL_QUANTILES, standard_deviation
from tvparam.support.arrays import Floats

# The scatter of a series is judged from so many of its last months.
_MONTHS = 36
# So many cases are added to a month before its logarithm is taken, so that a zero is no outlier.
_ADDED_CASES = 4
# A short series is taken to have so many more months, whose log counts scatter with this standard deviation.
_PRIOR_MONTHS = 3
_PRIOR_SD = 0.2
# The scatter enters a forecast this many times: in the last month, from which it starts, and in the month itself.
_TIMES = 2


def widened_for_months(log_quantiles: Floats, regions: Sequence[RepairedRegion]) -> Floats:
    """[series, signal, week, quantile], with the scatter of the monthly cases added to the spread of the cases."""
    added = np.array([_TIMES * _scatter(region) for region in regions])
    if not added.any():
        return log_quantiles
    logs, widened = log_quantiles[:, LEAD], log_quantiles.copy()
    sd = standard_deviation(logs).clip(min=1e-3)
    more = (np.sqrt(sd**2 + added[:, None]) - sd)[..., None] * NORMAL_QUANTILES
    # The logarithms are those of the count plus one, so the stretch is applied to the count itself.
    widened[:, LEAD] = np.log1p(np.expm1(logs) * np.exp(more))
    return widened


def _scatter(region: RepairedRegion) -> float:
    """The variance of a month's log count about the series' course; zero unless the reports are monthly."""
    if region.periods.name != "month" or not len(region.cases):
        return 0.0
    bends = np.diff(np.log(region.cases.as_counts().values[-_MONTHS:] + _ADDED_CASES), 2)
    # Independent noise gives a second difference six times its own variance.
    return float((bends @ bends / 6 + _PRIOR_MONTHS * _PRIOR_SD**2) / (len(bends) + _PRIOR_MONTHS))
