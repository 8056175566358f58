"""Rt along sample paths, by the same renewal equation as in `estimate`."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from tvparam.estimation.renewal.intervals import DEFAULT_DELAY, DEFAULT_GENERATION_TIME
from tvparam.forecasting.counts.curves import CURVE_PAST_DAYS
from tvparam.forecasting.history import History
from tvparam.forecasting.targets import even_scores
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK
from tvparam.support.delays import Delay

# The paths take turns at these means of an uncertain generation time: the deciles' middles of a normal
# distribution, in standard deviations, after the central one.
_SHIFTS = (0.0, -1.64, 1.64, -1.04, 1.04, -0.67, 0.67, -0.39, 0.39, -0.13, 0.13)
# Half an infection a week is added to the past days, so that a few chance cases do not set their shape.
_LEAST = 0.5 / WEEK
# Two cases a week are added to forecast cases, for the same reason. Chance in transmission gives log Rt this
# variance, over the cases of so many days.
_FEW_A_DAY, _UNEXPLAINED, _OFFSPRING_DAYS = 2 / WEEK, 0.5, 42


@dataclass(frozen=True, eq=False)
class Transmission:
    """What Rt needs beside the paths."""

    generation_time: Delay = DEFAULT_GENERATION_TIME
    local_share: Floats = field(default_factory=lambda: np.ones(1))
    """[series]: the share of recent cases that was not imported, which is taken to stay."""
    delay: Delay = DEFAULT_DELAY


@dataclass(frozen=True, eq=False)
class CaseCurves:
    """Cases that were forecast directly."""

    daily: Floats
    """[series, path, day]: their smooth curve, from `CURVE_PAST_DAYS` before day 0."""
    growth: Floats
    """[series]: their daily growth rate at the last report."""

    def rt(self, days: int, transmission: Transmission) -> Floats:
        """[series, path, day] from day 0. The infections are the cases, earlier by the mean delay.

        On day 0 the median is the Rt of the present growth, as in `estimate`. Within a week it goes over to that
        of the forecast cases. A few cases say little of Rt, so the band then widens as that of `estimate` does.
        """
        today, cases = CURVE_PAST_DAYS + round(transmission.delay.moments[0]), self.daily + _FEW_A_DAY
        ahead = cases[..., np.minimum(today + np.arange(days), cases.shape[-1] - 1)]
        rt, weights = (
            renewal_ratios(cases[..., :today], ahead, transmission),
            _generation(transmission.generation_time, 0.0),
        )
        present = transmission.local_share / (
            np.exp(-self.growth[:, None] * np.arange(len(weights))) * weights
        ).sum(axis=1)
        gap = (present + 1e-9) / (np.median(rt[..., 0], axis=1) + 1e-9)
        recent = self.daily[:, :, CURVE_PAST_DAYS - _OFFSPRING_DAYS : CURVE_PAST_DAYS].sum(axis=-1)
        chance = np.exp(np.sqrt(_UNEXPLAINED / (recent + 1)) * even_scores(rt.shape[1]))
        rt *= chance[..., None].astype(rt.dtype)
        rt[..., :WEEK] *= gap[:, None, None] ** (1 - np.arange(min(days, WEEK)) / WEEK)
        return rt


def renewal_rt(history: History, start: Floats, infections: Floats, transmission: Transmission) -> Floats:
    """[series, path, day] from the paths' `infections` [series, path, day] and their `start` states.

    The infections before the origin are the model's, at each week's rates. They are scaled to each path's own
    start, which differs from the reconstructed one by its share of the reporting noise.
    """
    observed_model, model, unit = history.observed_model, history.observed_model.model, history.unit[:, None]

    def at(states: Floats, rates: Floats) -> Floats:
        flows = np.nan_to_num(model.flow_array(states, model.values(observed_model.named(rates))))
        return np.asarray(flows @ model.infections * unit)

    weekly = history.positive_rates
    past = at(history.states[:, WEEK - 1 : -1], np.repeat(weekly, WEEK, axis=1)) + _LEAST
    scale = at(start.astype(float), weekly[:, -1:]) / (at(history.states[:, -1:], weekly[:, -1:]) + _LEAST)
    return renewal_ratios(scale[..., None] * past[:, None], infections * unit[..., None], transmission)


def renewal_ratios(past: Floats, ahead: Floats, transmission: Transmission) -> Floats:
    """Each day of `ahead` over the infectiousness of the days before it. Both are [series, path, day]."""
    days, ratios = ahead.shape[-1], np.empty_like(ahead)
    shifts = _SHIFTS if transmission.generation_time.mean_sd else _SHIFTS[:1]
    for turn, shift in enumerate(shifts):
        weights, paths = _generation(transmission.generation_time, shift), slice(turn, None, len(shifts))
        earlier = past[:, paths][..., np.arange(-len(weights), 0).clip(min=-past.shape[-1])]
        # [source day, day]: the weight of each earlier day's infections.
        lags = np.arange(days) - np.arange(-len(weights), days)[:, None]
        matrix = np.append(weights, 0)[np.where((lags > 0) & (lags < len(weights)), lags, -1)]
        pressure = np.concatenate([earlier, ahead[:, paths]], axis=-1) @ matrix
        ratios[:, paths] = ahead[:, paths] / pressure.clip(1e-9)
    return np.asarray(ratios * transmission.local_share[:, None, None].astype(ratios.dtype))


@lru_cache(maxsize=64)
def _generation(generation_time: Delay, shift: float) -> Floats:
    return generation_time.daily(first=1, shift=shift)
