"""The forecast of the shipped network, moved towards the autoregression of the series' own past."""

import numpy as np

from tvparam.forecasting.counts.autoregression import autoregression
from tvparam.forecasting.counts.past_weeks import UNNAMED, PastWeeks
from tvparam.forecasting.counts.signals import LEAD
from tvparam.forecasting.neural.count_ensemble import CountEnsemble
from tvparam.forecasting.targets import MEDIAN, standard_deviation
from tvparam.support.arrays import Floats

# The weight of the autoregression in the median. It is half as large where the network is told the disease.
_WEIGHT = 1 / 3
_WEIGHT_IF_NAMED = _WEIGHT / 2
# The autoregression counts as at most so many of the network's standard deviations away from it.
_FARTHEST = 1.0
# The autoregression guards against the same risk as the network's second view, which therefore needs less weight.
_RECENT_WEIGHT = 0.1


def blended(weights: CountEnsemble, past: PastWeeks, *, device: str = "cpu") -> Floats:
    """[series, signal, week, quantile] of log(count + 1).

    Daily reports keep the network's own median: their last days say more than an autoregression of weeks can.
    """
    logs = weights.log_quantiles(past, device=device, recent_weight=_RECENT_WEIGHT)
    if len(rows := np.flatnonzero(~past.is_daily)):
        lead, weekly = logs[rows, LEAD], past.take(rows)
        limit = _FARTHEST * standard_deviation(lead)
        gap = np.nan_to_num(autoregression(weekly) - lead[..., MEDIAN]).clip(-limit, limit)
        move = np.where(weekly.disease == UNNAMED, _WEIGHT, _WEIGHT_IF_NAMED)[:, None] * gap
        # The count itself is multiplied, so that a quantile of zero cases stays zero.
        logs[rows, LEAD] = np.log1p(np.expm1(lead) * np.exp(move[..., None]))
    return logs
