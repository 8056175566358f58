"""`forecast`: quantiles of the counts, the rates and Rt for the coming days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd

from tvparam.api._finish import finish
from tvparam.api._inputs import Study, notes_of, study_of
from tvparam.api._methods import (
    forecast_methods,
    hub_files,
    idle_settings,
    idle_without_rt,
    plan_of,
    resolved_settings,
    weights_of,
)
from tvparam.api._request import Config, Data, open_request
from tvparam.api.keywords.commands import ForecastKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.record import RegionNotes, unique
from tvparam.api.result import Drawings, Result, rows_of
from tvparam.dynamics.reproduction import RT, RT_MODEL
from tvparam.estimation.nowcast.cut_short import cut_short_warning, days_cut_short
from tvparam.evaluation.backtest_scores import observed_table
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.forecaster import no_rates
from tvparam.forecasting.history import HISTORY_DAYS
from tvparam.forecasting.plan import ForecastPlan, MethodUsage
from tvparam.forecasting.predict import Outcome, forecast_contexts
from tvparam.forecasting.quantile_table import QuantileForecast, forecast_table
from tvparam.forecasting.scenarios.what_if import Questions, questions_of
from tvparam.forecasting.targets import rate_targets, usual_counts
from tvparam.reporting.output_folder import Content
from tvparam.reporting.tables.forecast import as_weeks, forecast_section, scenario_sections
from tvparam.reporting.tables.render import Section
from tvparam.reporting.tables.reproduction import model_rt_sentence
from tvparam.support.arrays import Days, Floats
from tvparam.support.errors import InputError
from tvparam.support.parallel import Failure, parallel_map
from tvparam.surveillance.series import Reports

_REGIONS_A_PIECE = 64
_BAND = {0.5: "median", 0.05: "lower", 0.95: "upper"}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Forecast(Result):
    """The result of `forecast`."""

    forecasts: pd.DataFrame
    """region, origin, method, target, horizon, date, quantile, value."""
    observed: pd.DataFrame
    """region, date, target, value: the repaired counts of the weeks before the origin."""
    reconstructed: Mapping[str, frozenset[str]]
    """Each region's compartments and columns that were not observed."""
    scenarios: pd.DataFrame | None = None
    """The columns of `forecasts`, and scenario."""
    averted: pd.DataFrame | None = None
    """region, method, scenario, quantity, baseline, with_change, averted, lower, upper."""
    capacity: pd.DataFrame | None = None
    """region, method, series, capacity, chance_over, rate, sureness, cut (percent), reachable."""

    _week_ends: Mapping[str, pd.Timestamp] = field(default_factory=dict)
    """The last report of each region that does not report daily."""

    def bands(self) -> pd.DataFrame:
        """The median and the 90% band, one row for each region, method, target and horizon."""
        table, keys = self.forecasts, ["region", "origin", "method", "target", "horizon", "date"]
        keys += ["measure"] if "measure" in table else []
        columns = {name: table.loc[table["quantile"] == q, "value"].to_numpy() for q, name in _BAND.items()}
        return table.loc[table["quantile"] == 0.5, keys].assign(**columns).reset_index(drop=True)

    def _summary(self) -> list[Section]:
        horizon = self.record.settings.forecast.horizon
        section = forecast_section(as_weeks(self.bands(), self._week_ends))
        return [
            replace(section, note="\n".join([section.note, *self._about_rt(section)]).strip()),
            *scenario_sections(self.averted, self.capacity, horizon),
        ]

    def _about_rt(self, section: Section) -> list[str]:
        """The generation time stands beside the Rt that is shown."""
        shown = "" if section.table is None else section.table.to_csv()
        stated = (line for notes in self.record.regions.values() for line in notes.assumptions)
        return [
            *unique(line for line in stated if line.startswith(f"{RT} assumes") and RT in shown),
            *[model_rt_sentence()] * (RT_MODEL in shown),
        ]

    def _drawings(self, region: str) -> Drawings:
        from tvparam.reporting.figures.forecast import draw_forecast

        tables = as_weeks(rows_of(self.forecasts, region), self._week_ends), rows_of(self.observed, region)
        fan = partial(draw_forecast, *tables, self.reconstructed[region])
        if self.scenarios is None or (scenarios := rows_of(self.scenarios, region)).empty:
            return {"forecast": fan}
        return {"forecast": fan, "scenarios": partial(fan, as_weeks(scenarios, self._week_ends))}

    def _extra_files(self) -> dict[str, Content]:
        return hub_files(self.forecasts, self.record)


@dataclass(frozen=True)
class _RegionForecast:
    notes: RegionNotes
    forecasts: list[QuantileForecast]
    observed: tuple[Days, dict[str, Floats]]
    reconstructed: frozenset[str]
    usage: MethodUsage
    answers: dict[str, pd.DataFrame] | Failure


@with_keywords(ForecastKeywords)
def forecast(data: Data = None, *, config: Config = None, **options: Unpack[ForecastKeywords]) -> Forecast:
    """Forecast the counts, the rates and Rt of each region, from its last day or from `until`.

    Parameters
    ----------
    data : DataFrame, path, URL or a list of them, optional
        Default: the config's data, or else the simulated example.
    config : path, optional
        A TOML file of settings, which the other keywords override.
    **options
        Those of `ForecastKeywords`.

    Returns
    -------
    Forecast
        With the tables `forecasts` and `observed`; where asked for, `scenarios`, `averted` and `capacity`.
    """
    request = open_request("forecast", data, config, options)
    return finish(forecast_study(study_of(request)), request)


def forecast_study(study: Study) -> Forecast:
    settings, weights = study.settings, weights_of(study.request)
    horizon, regions = settings.forecast.horizon, list(study.dataset.regions.values())
    methods = forecast_methods(study.request, weights)
    plan = plan_of(study, methods, weights, horizon=horizon, targets=settings.forecast.targets)
    questions = questions_of(settings, horizon)
    plan = plan.at(study.history, study.dataset, None, study.dataset.regions)
    size = _REGIONS_A_PIECE if plan.is_quick and not questions else 1
    pieces = [regions[i : i + size] for i in range(0, len(regions), size)]
    found: dict[str, _RegionForecast | Failure] = {}
    results = parallel_map(partial(_forecast_regions, plan, questions), pieces, settings, label="Forecasting")
    for result, piece in zip(results, pieces, strict=True):
        found |= {r.region: result if isinstance(result, Failure) else result[r.region] for r in piece}
    done = {region: result for region, result in found.items() if not isinstance(result, Failure)}
    failures = {region: result.reason for region, result in found.items() if isinstance(result, Failure)}
    forecasts = [forecast for result in done.values() for forecast in result.forecasts]
    answers, warnings = _answers(done)
    if study.history.has_releases and (names := _without_nowcast(plan)):
        warnings.append(
            f"The file's counts are revised after release, and the last ones are taken as they are by {names}. If "
            "they usually rise, that forecast is too low."
        )
    usage = sum((result.usage for result in done.values()), MethodUsage())
    targets = unique(target for forecast in forecasts for target in forecast.targets)
    record = study.record(
        "forecast",
        {region: result.notes for region, result in done.items()},
        failures,
        warnings,
        resolved=resolved_settings(plan, usage, "forecast") | {"forecast.targets": targets},
        idle=idle_settings(settings, usage)
        | idle_without_rt(targets, usage)
        | ({} if settings.capacity else {"capacity_from": "it needs --capacity"}),
    )
    return Forecast(
        record=record,
        forecasts=record.with_measure(forecast_table(forecasts, range(1, horizon + 1))),
        reconstructed={region: result.reconstructed for region, result in done.items()},
        observed=record.with_measure(
            observed_table({region: result.observed for region, result in done.items()})
        ),
        scenarios=answers.get("scenarios"),
        _week_ends={
            region: pd.Timestamp(done[region].observed[0][-1])
            for region, notes in record.regions.items()
            if notes.period != "day"
        },
        averted=record.with_measure(answers["averted"]) if "averted" in answers else None,
        capacity=answers.get("capacity"),
    )


def _answers(done: Mapping[str, _RegionForecast]) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The regions' what-if tables joined, and a warning for each region that has none."""
    parts = [result.answers for result in done.values() if not isinstance(result.answers, Failure)]
    failures = {region: r.answers.reason for region, r in done.items() if isinstance(r.answers, Failure)}
    if failures and not parts:
        raise InputError(next(iter(failures.values())))
    tables = {
        name: pd.concat([part[name] for part in parts], ignore_index=True) for name in next(iter(parts), {})
    }
    return tables, [f"{region}: no scenarios. {reason}" for region, reason in failures.items()]


def _forecast_regions(
    plan: ForecastPlan, questions: Questions | None, regions: Sequence[Reports]
) -> dict[str, _RegionForecast | Failure]:
    found: dict[str, _RegionForecast | Failure] = {}
    tasks = []
    for reports in regions:
        try:
            context = plan.context(reports)
            tasks.append(
                (context, plan.targets or (*usual_counts(context.design), *rate_targets(context.design)))
            )
        except InputError as error:
            found[reports.region] = Failure(str(error))
    outcomes = forecast_contexts(plan, tasks, range(1, plan.horizon + 1), keep_paths=questions is not None)
    for (context, targets), outcome in zip(tasks, outcomes, strict=True):
        if not outcome.forecasts:
            found[context.region] = Failure(next(iter(outcome.failures.values())))
            continue
        failed = [f"{method} gave no forecast. {reason}" for method, reason in outcome.failures.items()]
        warnings = (*context.warnings(), *_incomplete(plan, context), *plan.warnings(context), *failed)
        assumptions = [
            *plan.rt_assumptions(context.design, outcome.forecasts[0].targets),
            *context.assumptions(),
            *_completion(plan, context),
        ]
        past = {
            name: np.array(v[-HISTORY_DAYS:]) for name in targets if (v := context.observed(name)) is not None
        }
        found[context.region] = _RegionForecast(
            notes_of([context.series], context.design.model.name, assumptions, warnings),
            outcome.forecasts,
            (context.dates[-HISTORY_DAYS:], past),
            context.reconstructed(),
            plan.usage(context),
            _answer(plan, questions, context, targets, outcome) if questions else {},
        )
    return found


def _without_nowcast(plan: ForecastPlan) -> str:
    """The methods that do not complete the last counts. Without enough earlier releases, none can."""
    known = plan.backgrounds.revised or plan.backgrounds.delayed
    return ", ".join(method.name for method in plan.methods if not (method.uses_background and known))


def _completion(plan: ForecastPlan, context: ForecastContext) -> list[str]:
    completeness = context.background.completeness
    names = ", ".join(method.name for method in plan.forecasters(context.design) if method.uses_background)
    return (
        [f"For {names}, the last counts are completed by {completeness.source}."]
        if completeness and names
        else []
    )


def _incomplete(plan: ForecastPlan, context: ForecastContext) -> list[str]:
    """Incomplete counts pull down a forecast that takes them as they are."""
    series, delay = context.series, plan.renewal.reporting_delay
    if delay is None and (days := days_cut_short(series)):
        return [f"{cut_short_warning(series, days)}. The forecast does not leave them out."]
    if delay is not None and delay.moments[0] > 0 and (names := _without_nowcast(plan)):
        return [
            f"The last counts are incomplete, and are taken as they are by {names}. Leave them out with --until."
        ]
    return []


def _answer(
    plan: ForecastPlan,
    questions: Questions,
    context: ForecastContext,
    targets: tuple[str, ...],
    outcome: Outcome,
) -> dict[str, pd.DataFrame] | Failure:
    """The scenarios run on the first method's own sample paths."""
    method = plan.forecasters(context.design)[0].name
    if outcome.first_paths is None:
        return Failure(outcome.failures.get(method, no_rates(method)))
    try:
        return questions.answers(outcome.first_paths, context, method, targets)
    except InputError as error:
        return Failure(str(error))
