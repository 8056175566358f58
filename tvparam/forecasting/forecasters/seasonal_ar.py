"""`seasonal-ar`: the seasonal autoregression that forecasts monthly reports. No network takes part."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import torch
from torch import Tensor

from tvparam.data.periods import Periods, without_negatives
from tvparam.data.signal import Signal
from tvparam.data.snapshot import PublishedRegion
from tvparam.estimation.identifiability import ObservedModel
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.counts.past_weeks import past_weeks
from tvparam.forecasting.counts.signals import CASES, LEAD, lead_column
from tvparam.forecasting.forecaster import Forecaster, KnownData, MethodSettings
from tvparam.forecasting.forecasters.local_lstm import LocalLSTM
from tvparam.forecasting.forecasters.weekly_counts import (
    exhaustion_notes,
    modelled_columns,
    paths_along,
    weeks_drawn,
)
from tvparam.forecasting.months.anomalies import MONTHS_A_YEAR
from tvparam.forecasting.months.paths import daily_flow, daily_level, monthly_paths
from tvparam.forecasting.months.regression import MonthlyRegression
from tvparam.forecasting.sample_paths import SamplePaths, draws, simulated_days
from tvparam.notes.note import Note, assumption, warning
from tvparam.support.arrays import Floats
from tvparam.support.days import LONGEST_MONTH, WEEK, YEAR, month_ends
from tvparam.support.errors import InputError

# So many of the last months, and so many regions of a file, are learnt.
_MONTHS = 20 * MONTHS_A_YEAR
_MOST_REGIONS = 200
# With fewer months, the seasonal pattern has never been put to the test.
_MONTHS_FOR_A_PATTERN = 2 * MONTHS_A_YEAR
_MEAN_MONTH = YEAR / MONTHS_A_YEAR
# A zero among larger counts than this is a missing report, and not chance.
_FEW_CASES = 3
# The correlation of the surprises in another column with those in the cases.
_WITH_CASES = 0.7


@dataclass(frozen=True, eq=False)
class _Fit:
    months: Periods
    regression: MonthlyRegression


class SeasonalAR(Forecaster):
    name = "seasonal-ar"
    batched = True
    uses_background = True
    settings_used: Collection[str] = ("forecast.paths", "forecast.pool")

    def __init__(self, settings: MethodSettings, fits: Mapping[str, _Fit] | None = None) -> None:
        self.settings, self.fits = settings, fits or {}

    @classmethod
    def from_settings(cls, settings: MethodSettings) -> Self:
        return cls(settings)

    def for_design(self, observed_model: ObservedModel) -> Forecaster:
        return self if lead_column(observed_model) else LocalLSTM(self.settings, replaces_lstm=True)

    def at_origin(self, known: KnownData) -> Forecaster:
        """The regions of a file share the fit of their cases."""
        fits: dict[str, _Fit] = {}
        for names, members in known.families(pool=self.settings.forecast.pool):
            if len(cases := _monthly_cases(members, known)) > 1:
                months = _months_to(max(each.periods.ends[-1] for each in cases))
                chosen = cases[:: -(-len(cases) // _MOST_REGIONS)]
                logs = np.array([_logs(each, months) for each in chosen])
                fits |= dict.fromkeys(names, _Fit(months, MonthlyRegression(logs)))
        return SeasonalAR(self.settings, fits)

    def sample(
        self, contexts: Sequence[ForecastContext], *, horizon: int, paths: int, seed: int
    ) -> SamplePaths:
        for context in (each for each in contexts if each.repaired.periods.name != "month"):
            raise InputError(
                f"{self.name} forecasts monthly reports, and those of {context.region} are not monthly. "
                "Choose lstm or seasonal in --methods."
            )
        days = simulated_days(contexts[0].lag, horizon)
        weeks, columns = weeks_drawn(days), modelled_columns(contexts[0], self.name)
        daily = {
            column: np.array(
                [self._days(each, signal, column, weeks * WEEK, paths, seed) for each in contexts]
            )
            for signal, column in columns.items()
        }
        weekly = {
            column: _by_week(values, contexts[0].repaired.signals[column]) for column, values in daily.items()
        }

        def reported(column: str) -> Tensor | None:
            return torch.tensor(daily[column][..., :days], dtype=torch.float32) if column in daily else None

        run = paths_along(contexts, past_weeks(contexts), columns, weekly, horizon=horizon, seed=seed)
        return replace(run, given=reported)

    def _days(
        self, context: ForecastContext, signal: int, column: str, days: int, paths: int, seed: int
    ) -> Floats:
        """[path, day] of a column, for so many `days` after the last report."""
        reports, last = context.repaired.signals[column].as_counts(), context.repaired.last_day
        # One more month is drawn, since the last days of a month lead towards the next.
        months = Periods.months(last, last + days + 2 * LONGEST_MONTH)
        keys, paths = [context.key(seed)], paths + paths % 2
        surprises = draws(keys, LEAD, len(months), paths).numpy()
        if signal != LEAD:
            own = draws(keys, signal, len(months), paths).numpy()
            surprises = _WITH_CASES * surprises + np.sqrt(1 - _WITH_CASES**2) * own
        (counts,) = monthly_paths(self._log_quantiles(context, column, len(months)), surprises)
        counts = _with_zeros(counts, reports.values)
        if reports.scale.kind == "level":
            return daily_level(counts, reports.values[-1], months)[:, :days]
        before = reports.values[-1] / reports.periods.lengths[-1]
        return daily_flow(counts * months.lengths / _MEAN_MONTH, before, months)[:, :days]

    def _log_quantiles(self, context: ForecastContext, column: str, months: int) -> Floats:
        """[1, month, quantile]. A column that has no shared fit is fitted alone."""
        fit, last = self.fits.get(context.region) if column == CASES else None, context.repaired.last_day
        if fit and last <= fit.months.ends[-1]:
            return fit.regression.log_quantiles(_own_logs(context, column, fit.months), months)
        logs = _own_logs(context, column, _months_to(last))
        return MonthlyRegression(logs).log_quantiles(logs, months)

    def warnings(self, context: ForecastContext, horizon: int) -> list[Note]:
        if context.repaired.periods.name != "month":
            return []
        column = modelled_columns(context, self.name)[LEAD]
        known = np.isfinite(_own_logs(context, column, _months_to(context.repaired.last_day))).sum()
        short = [warning("few_months", method=self.name, months=_MONTHS_FOR_A_PATTERN)]
        return [
            assumption("monthly_rule", method=self.name),
            *short * bool(known < _MONTHS_FOR_A_PATTERN),
            *exhaustion_notes(context, self.name),
        ]


def _monthly_cases(members: Sequence[PublishedRegion], known: KnownData) -> list[Signal]:
    monthly = (known.backgrounds.completed(reports) for reports in members if reports.period == "month")
    cases = (reports.cases.since(known.repair.start) for reports in monthly)
    return [each for each in cases if len(each)]


def _months_to(last: np.datetime64) -> Periods:
    end = month_ends(np.array([last]))[0]
    return Periods.months(end - _MONTHS * LONGEST_MONTH, end)[-_MONTHS:]


def _logs(signal: Signal, months: Periods) -> Floats:
    """[month] of log(count + 1). A flow is that of a month of average length, so that February is no dip."""
    counts = without_negatives(signal.as_counts().over(months))
    return np.log1p(counts if signal.scale.kind == "level" else counts * _MEAN_MONTH / months.lengths)


def _own_logs(context: ForecastContext, column: str, months: Periods) -> Floats:
    """[1, month]: the repaired months. Cases reach back beyond a gap, as they were published."""
    logs = _logs(context.repaired.signals[column], months)
    if column == CASES and len(context.background.published):
        is_earlier = months.ends < context.repaired.first_day
        logs = np.where(is_earlier, _logs(context.background.published, months), logs)
    return logs[None]


def _with_zeros(counts: Floats, reported: Floats) -> Floats:
    """Where zeros have been reported, a draw under half of the smallest other value is one. A rate is not rounded."""
    positive = reported[reported > 0]
    if len(positive) in (0, len(reported)):
        return counts
    return np.where(counts < min(positive.min(), _FEW_CASES) / 2, 0, counts)


def _by_week(daily: Floats, signal: Signal) -> Floats:
    weeks = daily.reshape(*daily.shape[:-1], -1, WEEK)
    return weeks[..., -1] if signal.scale.kind == "level" else np.asarray(weeks.sum(axis=-1))
