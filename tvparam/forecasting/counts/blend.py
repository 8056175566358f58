"""The forecast of the shipped network, moved towards the autoregression of the series' own past."""

from dataclasses import replace

import numpy as np

from tvparam.forecasting.counts.autoregression import autoregression
from tvparam.forecasting.counts.hedging import widened
from tvparam.forecasting.counts.past_weeks import UNNAMED, PastWeeks
from tvparam.forecasting.counts.signals import DEATHS, LEAD, SIGNALS, WEEKS_AHEAD
from tvparam.forecasting.neural.count_ensemble import CountEnsemble
from tvparam.forecasting.targets import MEDIAN, standard_deviation
from tvparam.support.arrays import Floats

# The weight of the autoregression in the median. It is highest where the network knows least: where it is not told
# the disease, and sees no earlier season. It falls to the lowest between these numbers of weeks of history.
_HIGHEST_WEIGHT = 1 / 3
_LOWEST_WEIGHT = 1 / 6
_WEEKS_OF_HISTORY = (52, 156)
# The autoregression counts as at most so many of the network's standard deviations away from it.
_FARTHEST = 1.0
# The autoregression guards against the same risk as the network's second view, which therefore needs less weight.
_RECENT_WEIGHT = 0.1
# The network widens its bands too much for a coming revision, so it is told only this share of that revision's size.
_SHARE_OF_UNSURE = 0.5
# [signal, week]. The only daily reports that were learnt are of the pandemic's first year. In later years,
# the bands of the cases and of the active cases opened too slowly, so they gain 4% in each of weeks two to four.
_DAILY_SPREAD = 1 + 0.04 * np.outer(np.not_equal(SIGNALS, DEATHS), np.arange(WEEKS_AHEAD).clip(max=3))


def blended(weights: CountEnsemble, past: PastWeeks, *, device: str = "cpu") -> Floats:
    """[series, signal, week, quantile] of log(count + 1).

    Daily reports keep the network's own median: their last days say more than an autoregression of weeks can.
    """
    past = replace(past, unsure=_SHARE_OF_UNSURE * past.unsure)
    logs = weights.log_quantiles(past, device=device, recent_weight=_RECENT_WEIGHT)
    logs[past.is_daily] = widened(logs[past.is_daily], _DAILY_SPREAD[..., None])
    if len(rows := np.flatnonzero(~past.is_daily)):
        lead, weekly = logs[rows, LEAD], past.take(rows)
        limit = _FARTHEST * standard_deviation(lead)
        gap = np.nan_to_num(autoregression(weekly) - lead[..., MEDIAN]).clip(-limit, limit)
        move = _weight(weekly)[:, None] * gap
        # The count itself is multiplied, so that a quantile of zero cases stays zero.
        logs[rows, LEAD] = np.log1p(np.expm1(lead) * np.exp(move[..., None]))
    return logs


def _weight(past: PastWeeks) -> Floats:
    weeks = np.isfinite(past.lead).sum(axis=1)
    by_history = np.interp(weeks, _WEEKS_OF_HISTORY, (_HIGHEST_WEIGHT, _LOWEST_WEIGHT))
    return np.where(past.disease == UNNAMED, by_history, _LOWEST_WEIGHT)
