"""`seasonal`: the same weeks of earlier years."""

import math

import numpy as np

from tvparam.data.periods import Periods
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.forecaster import QuantileForecaster
from tvparam.forecasting.targets import NORMAL_QUANTILES
from tvparam.support.arrays import Days, Floats, Ints, window
from tvparam.support.days import WEEK, YEAR
from tvparam.support.errors import InputError

# The same weekday in up to ten earlier years, in days before a date.
_YEARS_BACK = WEEK * np.round(np.arange(1, 11) * YEAR / WEEK).astype(int)


# Gaps between a week and its earlier years are looked at over so many weeks.
_GAP_WEEKS = 156
# Before any are seen, so many weeks are imagined in which a gap of this size keeps this share each week.
_IMAGINED_WEEKS, _USUAL_GAP, _USUALLY_KEPT = 4, 0.7, 0.9


class Seasonal(QuantileForecaster):
    """The median of the same day in earlier years, moved by the part of today's gap from them that usually lasts.

    The band is log-normal, with the errors that this rule made in the last three years.
    """

    name = "seasonal"
    batched = True

    def quantiles(self, context: ForecastContext, target: str, horizons: Ints, seed: int) -> Floats:
        logs, days = np.log1p(_with_earlier_segments(context, target)), context.series.silent_days + horizons
        usual = _usual(logs, len(logs) - 1 + days)
        if np.isnan(usual).any():
            raise InputError("seasonal needs the same weeks of an earlier year. Give a year of data or more.")
        weeks = np.arange(len(logs) - 1, -1, -WEEK)[:_GAP_WEEKS]
        gaps = logs[weeks] - _usual(logs, weeks)
        kept, sd = np.array([_persistence(gaps, math.ceil(ahead / WEEK)) for ahead in days]).T[..., None]
        centre = usual[:, None] + kept * np.nan_to_num(gaps[0])
        scale, counts = (
            context.repaired.scale,
            np.expm1(centre + sd * NORMAL_QUANTILES).clip(0, context.population),
        )
        return scale.rounded(
            scale.from_counts(counts, _periods(context, target, context.origin + horizons).lengths[:, None])
        )


def _usual(logs: Floats, days: Ints) -> Floats:
    """The median of each of `days` in earlier years. Where no year has that week, its neighbours stand in."""
    then = days[:, None, None] + WEEK * np.array([0, -1, 1])[:, None] - _YEARS_BACK
    earlier = np.where((then >= 0) & (then < len(logs)), logs[then.clip(0, len(logs) - 1)], np.nan)
    same = _median(earlier[:, 0])
    return np.where(np.isnan(same), _median(earlier.reshape(len(days), -1)), same)


def _persistence(gaps: Floats, weeks: int) -> tuple[float, float]:
    """The share of a gap that is left after so many `weeks`, and the standard deviation of the rest."""
    later, earlier = gaps[:-weeks], gaps[weeks:]
    both, usual, imagined = (
        np.isfinite(later + earlier),
        _USUALLY_KEPT**weeks,
        _IMAGINED_WEEKS * _USUAL_GAP**2,
    )
    later, earlier = later[both], earlier[both]
    kept = float(np.clip((later @ earlier + imagined * usual) / (earlier @ earlier + imagined), 0, 1))
    if np.isnan(gaps[0]):
        kept = usual = 0
    errors = later - kept * earlier
    return kept, np.sqrt((errors @ errors + imagined * (1 - usual**2)) / (both.sum() + _IMAGINED_WEEKS))


def _periods(context: ForecastContext, target: str, days: Days) -> Periods:
    total = context.period_targets.get(target)
    return Periods.ending_on(days, total.period if total else "day")


def _with_earlier_segments(context: ForecastContext, target: str) -> Floats:
    """The target on each day, as effective counts. Cases reach back beyond a gap, as they were published."""
    values, total = context.past(target), context.period_targets.get(target)
    if (total.column if total else target) != "new_cases":
        return values
    count = max(len(values), _YEARS_BACK[-1] + _GAP_WEEKS * WEEK)
    periods = _periods(context, target, Periods.days(context.dates[-1], count).ends)
    values = context.repaired.scale.as_counts(window(values, len(values) - 1, count), periods.lengths)
    return np.where(np.isnan(values), context.background.published.counts_over(periods), values)


def _median(values: Floats) -> Floats:
    """Of the known values along the last axis; NaN without any."""
    ordered, known = np.sort(values, axis=-1), np.isfinite(values).sum(axis=-1, keepdims=True)
    middles = np.concatenate([(known - 1).clip(min=0) // 2, known // 2], axis=-1)
    return np.asarray(np.take_along_axis(ordered, middles, axis=-1).mean(axis=-1))
