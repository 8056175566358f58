"""`seasonal`: the same weeks or months of earlier years."""

from dataclasses import dataclass

import numpy as np

from tvparam.data.periods import Periods
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.forecaster import QuantileForecaster
from tvparam.forecasting.targets import NORMAL_QUANTILES
from tvparam.support.arrays import Days, Floats, Ints, window
from tvparam.support.days import WEEK, YEAR, month_ends
from tvparam.support.errors import InputError

# So many earlier years are looked at.
_YEARS = 10
# Gaps between a period and its earlier years are looked at over so many years.
_GAP_YEARS = 3
# Before any gaps are seen, so many are imagined, of this size.
_IMAGINED_GAPS = 4
_USUAL_GAP = 0.7
# An imagined gap keeps this share of itself each week.
_USUALLY_KEPT = 0.9


@dataclass(frozen=True, eq=False)
class _Calendar:
    """How a series that has a value for each day, or for each month, is read."""

    step: int
    """The entries from one period to the next."""
    years_back: Ints
    """The entries back to the same period in each earlier year."""
    weeks: float
    """The length of a period."""
    periods_a_year: int


# A year is a whole number of weeks here, so that the weekday stays the same.
_BY_DAY = _Calendar(WEEK, WEEK * np.round(np.arange(1, _YEARS + 1) * YEAR / WEEK).astype(int), 1, 52)
_BY_MONTH = _Calendar(1, 12 * np.arange(1, _YEARS + 1), YEAR / 12 / WEEK, 12)


class Seasonal(QuantileForecaster):
    """The median of the same time in earlier years, moved by the part of today's gap from them that usually lasts.

    The band is log-normal, with the errors that this rule made in the last three years.
    """

    name = "seasonal"
    batched = True

    def quantiles(self, context: ForecastContext, target: str, horizons: Ints, seed: int) -> Floats:
        values, days = _with_earlier_segments(context, target), context.origin + horizons
        calendar, ahead = _BY_DAY, context.series.silent_days + horizons
        if (total := context.period_targets.get(target)) and total.period == "month":
            dates = Periods.days(context.dates[-1], len(values)).ends
            ends = dates == month_ends(dates)
            calendar, values = _BY_MONTH, values[ends]
            ahead = (days.astype("datetime64[M]") - dates[ends][-1].astype("datetime64[M]")).astype(int)
        scale, counts = (
            context.repaired.scale,
            _forecast(np.log1p(values), ahead, calendar).clip(0, context.population),
        )
        return scale.rounded(scale.from_counts(counts, _periods(context, target, days).lengths[:, None]))


def _forecast(logs: Floats, ahead: Ints, calendar: _Calendar) -> Floats:
    """[horizon, quantile] of the counts, so many entries `ahead` of the last of `logs`."""
    usual = _usual(logs, len(logs) - 1 + ahead, calendar)
    if np.isnan(usual).any():
        raise InputError("seasonal needs the same weeks of an earlier year. Give a year of data or more.")
    recent = np.arange(len(logs) - 1, -1, -calendar.step)[: _GAP_YEARS * calendar.periods_a_year]
    gaps = logs[recent] - _usual(logs, recent, calendar)
    steps = -(-ahead // calendar.step)
    kept, sd = np.array([_persistence(gaps, count, calendar) for count in steps.tolist()]).T[..., None]
    return np.asarray(np.expm1(usual[:, None] + kept * np.nan_to_num(gaps[0]) + sd * NORMAL_QUANTILES))


def _usual(logs: Floats, entries: Ints, calendar: _Calendar) -> Floats:
    """The median of each of `entries` in earlier years. Where no year has that period, its neighbours stand in."""
    then = entries[:, None, None] + calendar.step * np.array([0, -1, 1])[:, None] - calendar.years_back
    earlier = np.where((then >= 0) & (then < len(logs)), logs[then.clip(0, len(logs) - 1)], np.nan)
    same = _median(earlier[:, 0])
    return np.where(np.isnan(same), _median(earlier.reshape(len(entries), -1)), same)


def _persistence(gaps: Floats, periods: int, calendar: _Calendar) -> tuple[float, float]:
    """The share of a gap that is left after so many `periods`, and the standard deviation of the rest."""
    later, earlier = gaps[:-periods], gaps[periods:]
    both, imagined = np.isfinite(later + earlier), _IMAGINED_GAPS * _USUAL_GAP**2
    later, earlier, usual = later[both], earlier[both], _USUALLY_KEPT ** (periods * calendar.weeks)
    kept = float(np.clip((later @ earlier + imagined * usual) / (earlier @ earlier + imagined), 0, 1))
    if np.isnan(gaps[0]):
        kept = usual = 0
    errors = later - kept * earlier
    return kept, np.sqrt((errors @ errors + imagined * (1 - usual**2)) / (both.sum() + _IMAGINED_GAPS))


def _periods(context: ForecastContext, target: str, days: Days) -> Periods:
    total = context.period_targets.get(target)
    return Periods.ending_on(days, total.period if total else "day")


def _with_earlier_segments(context: ForecastContext, target: str) -> Floats:
    """The target on each day, as effective counts. Cases reach back beyond a gap, as they were published."""
    values, total = context.past(target), context.period_targets.get(target)
    if (total.column if total else target) != "new_cases":
        return values
    count = max(len(values), int((_YEARS + _GAP_YEARS) * YEAR) + 1)
    periods = _periods(context, target, Periods.days(context.dates[-1], count).ends)
    values = context.repaired.scale.as_counts(window(values, len(values) - 1, count), periods.lengths)
    return np.where(np.isnan(values), context.background.published.counts_over(periods), values)


def _median(values: Floats) -> Floats:
    """Of the known values along the last axis; NaN without any."""
    ordered, known = np.sort(values, axis=-1), np.isfinite(values).sum(axis=-1, keepdims=True)
    middles = np.concatenate([(known - 1).clip(min=0) // 2, known // 2], axis=-1)
    return np.asarray(np.take_along_axis(ordered, middles, axis=-1).mean(axis=-1))
