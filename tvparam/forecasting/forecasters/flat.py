"""`flat`: the forecast hubs' baseline, the last value with a random walk around it."""

import numpy as np

from tvparam.data.roles import INCREASES
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.forecaster import QuantileForecaster
from tvparam.forecasting.targets import quantiles_of
from tvparam.support.arrays import Floats, Ints
from tvparam.support.days import WEEK

_FLAT_PATHS = 4000


class Flat(QuantileForecaster):
    name = "flat"
    batched = True

    def quantiles(self, context: ForecastContext, target: str, horizons: Ints, seed: int) -> Floats:
        weekday = target in INCREASES.values()
        # A level or weekly sum stands still on silent days, so a lag under a week adds no step.
        days = horizons + (context.lag if weekday else context.lag // WEEK * WEEK)
        rng = np.random.default_rng(context.key(seed))
        return flat_quantiles(context.past(target), days, rng, weekday=weekday, most=context.population)


def flat_quantiles(
    past: Floats, days: Ints, rng: np.random.Generator, *, weekday: bool, most: float
) -> Floats:
    """[day, quantile] of the forecast hubs' baseline, `days` after the end of `past`.

    The median is the last value; for a daily flow, the last on the same `weekday`. Around it lies a random
    walk whose weekly steps are drawn from all past weekly changes, with either sign.
    """
    weekly = past[::-WEEK][np.isfinite(past[::-WEEK])]
    changes = np.diff(weekly) if len(weekly) > 1 else np.zeros(1)
    weeks = np.ceil(days / WEEK).astype(int)
    walks = rng.choice(np.append(changes, -changes), (weeks.max(), _FLAT_PATHS // 2)).cumsum(axis=0)
    spreads = quantiles_of(np.concatenate([walks, -walks], axis=1), whole=True)
    last = past[(days - 1).astype(int) % WEEK - WEEK] if weekday else np.full(len(days), past[-1])
    return np.asarray((last.round()[:, None] + spreads[weeks - 1]).clip(0, most))
