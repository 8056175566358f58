"""From one region's forecast to its answer for each of a hub's targets."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from tvparam.data.paths import Paths, quantiles_of
from tvparam.data.periods import Periods
from tvparam.data.snapshot import PublishedRegion
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.forecasters.weekly_counts import WeeklyForecaster
from tvparam.forecasting.plan import ForecastPlan
from tvparam.forecasting.predict import Outcome
from tvparam.forecasting.seasons.peaks import may_hide_peak, peak_size, peak_week, with_gaps_bridged
from tvparam.forecasting.targets import QUANTILES
from tvparam.hubs.answers import Amounts, Answer, Chances
from tvparam.hubs.options import TrendRule
from tvparam.hubs.rounds import Round
from tvparam.hubs.trends import categories_of
from tvparam.hubs.units import conversion
from tvparam.support.arrays import Days, Floats
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError

# A peak's week has many possible values, and so needs more paths than the other targets do.
_SEASON_PATHS = 2000


@dataclass(frozen=True)
class LocationForecast:
    plan: ForecastPlan
    reports: PublishedRegion
    context: ForecastContext
    outcome: Outcome
    source: str
    """The name of tvparam's target that is submitted."""
    population: float | None

    def answer(self, hub_round: Round) -> Answer:
        """Raises an `InputError` with the reason, if this region has none for that target."""
        if hub_round.kind in ("peak size", "peak week"):
            return self._peak(hub_round)
        series = self.context.series
        days = (_days(hub_round.ends.values()) - series.dates[-1]).astype(int)
        if series.period != "day" and (series.period != "week" or (days % WEEK).any()):
            raise self._other_periods()
        return self._trend(hub_round, hub_round.trend) if hub_round.trend else self._series(hub_round)

    def _other_periods(self) -> InputError:
        series = self.context.series
        return InputError(
            f"Its reports are by {series.period}, the last ending on {series.dates[-1]}, and so not those of the hub."
        )

    def _series(self, hub_round: Round) -> Amounts:
        """The coming horizons have the forecast's own quantiles, and the past ones those of the nowcast."""
        ends, forecast = _days(hub_round.ends.values()), self.outcome.forecasts[0]
        ahead, draws = (ends - self.context.origin).astype(int), self._draws(ends)
        quantiles = quantiles_of(draws, QUANTILES, whole=self.context.repaired.scale.is_count)
        quantiles[ahead > 0] = forecast.values[forecast.targets.index(self.source)][ahead[ahead > 0] - 1]
        is_required = np.isin(list(hub_round.ends), list(hub_round.required_horizons))
        if np.isnan(quantiles[is_required]).any():
            raise InputError("It has no report for a past horizon that the hub requires.")
        if (
            not self._has_nowcast
        ):  # An optional past horizon would only repeat the report, as if it were certain.
            quantiles[(ahead <= 0) & ~is_required] = draws[(ahead <= 0) & ~is_required] = np.nan
        return self._in_hub_unit(hub_round, quantiles, None if self._ahead is None else draws)

    @property
    def _has_nowcast(self) -> bool:
        nowcast = self.context.background.nowcast
        return nowcast is not None and len(nowcast.cases) > 0 and self._is_of_cases

    def _trend(self, hub_round: Round, rule: TrendRule) -> Chances:
        if self._ahead is None:
            raise InputError(
                f"{self.outcome.forecasts[0].method} has no sample paths. Choose another of --methods."
            )
        if rule.per and not self.context.repaired.scale.is_count:
            raise InputError(
                "The limits of the trend are for counts and a population, and the data are a rate."
            )
        if rule.per and not self.population:
            raise InputError("The limits of the trend depend on the population. Give it with --population.")
        draws = self._draws(_days([hub_round.end_of(rule.baseline_horizon), *hub_round.ends.values()]))
        if np.isnan(draws).any():
            raise InputError("It has no report for the week with which the trend compares.")
        baseline, *later = self.context.repaired.scale.rounded(draws)
        drawn = [
            categories_of(values - baseline, rule, horizon, self.population)
            for horizon, values in zip(hub_round.ends, later, strict=True)
        ]
        return Chances.of_draws(rule.categories, drawn)

    def _peak(self, hub_round: Round) -> Answer:
        weeks = self._season(_days(hub_round.season))
        if may_hide_peak(weeks):
            weeks = with_gaps_bridged(weeks, np.random.default_rng(self.context.key(self.plan.seed)))
        if hub_round.kind == "peak week":
            return Chances.of_draws(list(map(str, hub_round.season)), [peak_week(weeks).drawn])
        return self._in_hub_unit(
            hub_round, peak_size(weeks, QUANTILES)[None], np.nanmax(weeks.draws, axis=1)[None]
        )

    def _in_hub_unit(self, hub_round: Round, quantiles: Floats, paths: Floats | None) -> Amounts:
        given, wanted = self.context.repaired.scale, hub_round.tasks[0].scale
        factor = conversion(given, wanted)
        scale = replace(wanted, cases_per_unit=given.cases_per_unit / factor)
        return Amounts(factor * quantiles, None if paths is None else factor * paths, scale)

    @cached_property
    def _ahead(self) -> Floats | None:
        """[day, path] from the day after the last report, which may lie before the origin."""
        if (paths := self.outcome.first_paths) is None:
            return None
        from_last_report = replace(paths, lag=0, horizon=paths.lag + paths.horizon)
        return np.asarray(
            from_last_report.targets([self.source])[self.source][0].detach().cpu().numpy().T, float
        )

    def _draws(self, ends: Days) -> Floats:
        """[end, path] of the periods that end on these days. Each path goes on from its own draw of the nowcast."""
        days = (ends - self.context.dates[-1]).astype(int)
        count = self.plan.settings.forecast.paths if self._ahead is None else self._ahead.shape[1]
        draws = np.full((len(ends), count), np.nan)
        if (days <= 0).any():
            draws[days <= 0] = self._reported(ends[days <= 0], count)
        if self._ahead is not None:
            draws[days > 0] = self._ahead[days[days > 0] - 1]
        return draws

    def _reported(self, ends: Days, count: int) -> Floats:
        """[end, path]: what the reports of past periods will come to. Only the cases have a nowcast."""
        context, total = self.context, self.context.period_targets.get(self.source)
        if self._is_of_cases:
            draws = context.final_counts(Periods.ending_on(ends, total.period if total else "day")).draws
            return np.asarray(draws[np.arange(count) % len(draws)].T)
        places = (ends - context.dates[0]).astype(int)
        reports = np.where(places >= 0, context.past(self.source)[places.clip(min=0)], np.nan)
        return reports[:, None].repeat(count, axis=1)

    @property
    def _is_of_cases(self) -> bool:
        total = self.context.period_targets.get(self.source)
        return (total.column if total else self.source) == "new_cases"

    def _season(self, ends: Days) -> Paths:
        """The weeks that end on these days. Of daily reports, an unfinished last week is not used."""
        weekday = int(ends[0].astype(int)) % WEEK
        if weekday not in self._seasons:
            self._seasons[weekday] = self._year_around(ends[0])
        year = self._seasons[weekday]
        if np.isnan(year.draws[0, year.periods.ends <= ends[0]]).all():
            raise InputError(f"Its reports begin after {ends[0]}, the first week of the season.")
        if not np.isin(ends, year.periods.ends).all():
            raise InputError(f"Its paths do not cover the weeks from {ends[0]} to {ends[-1]}.")
        return year[np.isin(year.periods.ends, ends)]

    @cached_property
    def _seasons(self) -> dict[int, Paths]:
        """By weekday, so that the peak's size and its week come from the same paths."""
        return {}

    def _year_around(self, week_end: np.datetime64) -> Paths:
        context, forecaster = self.context, self.plan.forecasters(self.context.observed_model)[0]
        if not isinstance(forecaster, WeeklyForecaster):
            raise InputError(f"{forecaster.name} has no paths through a season. Leave out --methods.")
        beyond = int((context.dates[-1] - week_end).astype(int)) % WEEK
        if context.series.period != "day" and (beyond or context.series.period != "week"):
            raise self._other_periods()
        if beyond:
            context = self.plan.context(self.reports, context.dates[-1] - beyond)
        (season,) = forecaster.season_paths([context], paths=_SEASON_PATHS, seed=self.plan.seed)
        return season.weeks


def _days(days: Iterable[date]) -> Days:
    return np.array(list(days), "datetime64[D]")
