"""Two guards against a learner that is too sure of itself: a second view of the data, and a spread."""

from collections.abc import Callable

import numpy as np

from tvparam.forecasting.counts.features import offset_of
from tvparam.forecasting.counts.past_weeks import PastWeeks
from tvparam.forecasting.counts.signals import LEAD
from tvparam.forecasting.counts.summaries import mean
from tvparam.forecasting.targets import MEDIAN, QUANTILES
from tvparam.support.arrays import Floats

# Training data hold few independent seasons, so a learner trusts earlier years and other regions more than a new
# season deserves. Its forecast from the region's recent weeks alone therefore gets a weight. That is higher for
# daily reports, whose last days say more, and of which no real file of several years was learnt.
RECENT_WEIGHT_WEEKLY, RECENT_WEIGHT_DAILY = 0.25, 0.6
# After a wave hundreds of times today's level, the offset that goes with it swamps the counts. Where it exceeds them
# by so many times their size, the recent weeks get half of the remaining weight too.
_DWARFED = 2
SCORED_WEEKS = 4
# The spreads that are tried. Scores within this share of each other count as equal.
_SPREADS, _NOISE = np.arange(80, 305, 5) / 100, 0.005


def from_both_views(
    forecast: Callable[[PastWeeks], Floats], past: PastWeeks, weight_if_weekly: float = RECENT_WEIGHT_WEEKLY
) -> Floats:
    """The weighted mean of the log quantiles [series, signal, week, quantile] from all of `past`, and from its end."""
    weight = np.where(past.is_daily, RECENT_WEIGHT_DAILY, weight_if_weekly)
    with np.errstate(invalid="ignore"):
        dwarfed = (offset_of(past.lead) / (mean(past.lead[:, -4:]) + 2) - 1).clip(min=0) ** 2
    weight += (1 - weight) * np.nan_to_num(dwarfed / (dwarfed + _DWARFED**2))
    everything, recent = forecast(past), forecast(past.recent_alone())
    return np.asarray(everything + weight[:, None, None, None] * (recent - everything))


def widened(log_quantiles: Floats, spread: Floats | float) -> Floats:
    median = log_quantiles[..., MEDIAN, None]
    return np.asarray((median + spread * (log_quantiles - median)).clip(min=0))


def best_spread(log_quantiles: Floats, counts: Floats) -> float:
    """Of the spreads whose WIS of the lead signal's log `counts` is as good as the lowest, the nearest to 1."""
    logs, truth = log_quantiles[:, LEAD, :SCORED_WEEKS], np.log1p(counts[:, LEAD, :SCORED_WEEKS, None])
    errors = (truth - widened(logs, spread) for spread in _SPREADS)
    scores = np.array([np.nanmean(error * (QUANTILES - (error < 0))) for error in errors])
    good = _SPREADS[scores <= scores.min() * (1 + _NOISE)]
    return float(good[np.abs(good - 1).argmin()])
