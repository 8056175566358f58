"""`flat`: the forecast hubs' baseline, the last value with a random walk around it."""

import numpy as np

from tvparam.data.paths import quantiles_of
from tvparam.data.roles import INCREASES
from tvparam.data.scale import significant
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.forecaster import QuantileForecaster
from tvparam.forecasting.targets import QUANTILES
from tvparam.support.arrays import Floats, Ints
from tvparam.support.days import WEEK, month_ends

_FLAT_PATHS = 4000


class Flat(QuantileForecaster):
    name = "flat"
    batched = True

    def lacks_seasons(self, context: ForecastContext) -> bool:
        return True

    def quantiles(self, context: ForecastContext, target: str, horizons: Ints, seed: int) -> Floats:
        # The hubs' baseline goes on from the last report as it stands.
        past = context.without_nowcast(target, context.past(target))
        rng = np.random.default_rng(context.key(seed))
        period = total.period if (total := context.period_targets.get(target)) else None
        most, whole = context.highest(target), not context.of_rates
        if period == "month":
            ends = context.dates == month_ends(context.dates)
            ends[-1] |= not ends.any()
            ahead = (context.origin + horizons).astype("datetime64[M]") - context.dates[ends][-1].astype(
                "datetime64[M]"
            )
            steps = ahead.astype(int).clip(min=1)
            return _around(
                np.full(len(steps), past[ends][-1]), past[ends][::-1], steps, rng, most=most, whole=whole
            )
        weekday = target in INCREASES.values() or period == "day"
        # A level or weekly sum stands still on silent days, so a lag under a week adds no step.
        days = horizons + (context.lag if weekday else context.lag // WEEK * WEEK)
        return flat_quantiles(past, days, rng, weekday=weekday, most=most, whole=whole)


def flat_quantiles(
    past: Floats, days: Ints, rng: np.random.Generator, *, weekday: bool, most: float, whole: bool = True
) -> Floats:
    """[day, quantile] of the forecast hubs' baseline, `days` after the end of `past`.

    The median is the last value; for a daily flow, the last on the same `weekday`. Around it lies a random
    walk whose weekly steps are drawn from all past weekly changes, with either sign.
    """
    last = past[(days - 1).astype(int) % WEEK - WEEK] if weekday else np.full(len(days), past[-1])
    return _around(last, past[::-WEEK], np.ceil(days / WEEK).astype(int), rng, most=most, whole=whole)


def _around(
    last: Floats, earlier: Floats, steps: Ints, rng: np.random.Generator, *, most: float, whole: bool
) -> Floats:
    """[horizon, quantile]: `last`, and a random walk of so many `steps` like the changes among the `earlier` values."""
    earlier = earlier[np.isfinite(earlier)]
    changes = np.diff(earlier) if len(earlier) > 1 else np.zeros(1)
    walks = rng.choice(np.append(changes, -changes), (steps.max(), _FLAT_PATHS // 2)).cumsum(axis=0)
    spreads = quantiles_of(np.concatenate([walks, -walks], axis=1), QUANTILES, whole=whole)
    values = ((last.round() if whole else last)[:, None] + spreads[steps - 1]).clip(0, most)
    return np.asarray(values) if whole else significant(values)
