"""`forecast`: quantiles of the counts, the rates and Rt for the coming days."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Unpack

import pandas as pd

from tvparam.api._finish import finish
from tvparam.api._inputs import Inputs, open_inputs
from tvparam.api._methods import (
    forecast_methods,
    hub_files,
    plan_of,
    resolved_settings,
    unused_by_methods,
    unused_without_rt,
    weights_of,
)
from tvparam.api._region_forecasts import RegionForecast, forecast_regions, without_nowcast
from tvparam.api._request import Config, Data, open_request
from tvparam.api._submission import for_submission, submission_of
from tvparam.api.keywords.commands import ForecastKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.result import Drawings, Result, rows_of, split_by_region
from tvparam.dynamics.reproduction import RT, RT_MODEL
from tvparam.evaluation.backtest_scores import observed_table
from tvparam.forecasting.plan import MethodUsage
from tvparam.forecasting.quantile_table import forecast_table
from tvparam.forecasting.scenarios.what_if import questions_of
from tvparam.forecasting.threshold import Threshold
from tvparam.notes.note import unique
from tvparam.reporting.briefing.region import Outlook, threshold_sections
from tvparam.reporting.output_folder import Content
from tvparam.reporting.tables.files import write_submission
from tvparam.reporting.tables.forecast import (
    AS_REPORTED,
    as_weeks,
    forecast_section,
    headline_targets,
    outlook,
    scenario_sections,
    submission_section,
)
from tvparam.reporting.tables.render import Section
from tvparam.reporting.tables.reproduction import model_rt_sentence
from tvparam.support.errors import InputError
from tvparam.support.parallel import Failure, parallel_map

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

    exceedance: pd.DataFrame | None = None
    """With `threshold`: region, method, target, threshold, horizon, date, chance, chance_by."""
    left_out: pd.DataFrame | None = None
    """With `hub`: location, region, reason."""

    _submitted: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """With `hub`: the round's table, by its path."""
    _week_ends: Mapping[str, pd.Timestamp] = field(default_factory=dict)
    """The last report of each region that does not report daily."""

    _incomplete_from: Mapping[str, pd.Timestamp | None] = field(default_factory=dict)

    def bands(self) -> pd.DataFrame:
        """The median and the 90% band, one row for each region, method, target and horizon."""
        table, keys = self.forecasts, ["region", "origin", "method", "target", "horizon", "date"]
        keys += ["measure"] if "measure" in table else []
        columns = {name: table.loc[table["quantile"] == q, "value"].to_numpy() for q, name in _BAND.items()}
        return table.loc[table["quantile"] == 0.5, keys].assign(**columns).reset_index(drop=True)

    @cached_property
    def _outlooks(self) -> dict[str, Outlook]:
        bands, observed = as_weeks(self.bands(), self._week_ends), split_by_region(self.observed)
        exceedance = split_by_region(self.exceedance)
        return {
            region: Outlook(
                rows[rows["method"] == rows["method"].iloc[0]],
                observed.get(region, self.observed[:0]),
                self.reconstructed[region],
                exceedance.get(region),
            )
            for region, rows in split_by_region(bands).items()
        }

    def _brief(self) -> list[Section]:
        bands = as_weeks(self.bands(), self._week_ends)
        if len(self.record.regions) > 1:
            section = forecast_section(bands)
        else:
            (ahead,) = self._outlooks.values()
            targets = headline_targets(bands)
            table = ahead.table(targets) if bands["method"].nunique() == 1 else outlook(bands, targets)
            title = f"Forecast from {bands['origin'].iloc[0].date()}: median (90% band)"
            note = [line for line in self._about_rt(Section(table=table)) if line.startswith(f"{RT} assumes")]
            section = Section(title, table, "\n".join([AS_REPORTED, *note]))
        return [section, *self._answer_sections()]

    def _answer_sections(self) -> list[Section]:
        chances = [] if self.exceedance is None else threshold_sections(self._outlooks)
        return [
            *chances,
            *scenario_sections(self.averted, self.capacity, self.record.settings.forecast.horizon),
            *(submission_section(path, table, self.left_out) for path, table in self._submitted.items()),
        ]

    def _summary(self) -> list[Section]:
        section = forecast_section(as_weeks(self.bands(), self._week_ends))
        return [
            replace(section, note="\n".join([section.note, *self._about_rt(section)]).strip()),
            *self._answer_sections(),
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
        fan = partial(draw_forecast, *tables, self.reconstructed[region], self._incomplete_from.get(region))
        if self.scenarios is None or (scenarios := rows_of(self.scenarios, region)).empty:
            return {"forecast": fan}
        return {"forecast": fan, "scenarios": partial(fan, as_weeks(scenarios, self._week_ends))}

    def _extra_files(self) -> dict[str, Content]:
        submitted: dict[str, Content] = {
            path: partial(write_submission, table) for path, table in self._submitted.items()
        }
        return submitted or hub_files(self.forecasts, self.record)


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
        With the tables `forecasts` and `observed`, and where asked for `exceedance`, `scenarios`, `averted`
        and `capacity`.
    """
    request = open_request("forecast", data, config, options)
    return finish(forecast_study(open_inputs(request)), request)


def forecast_study(inputs: Inputs) -> Forecast:
    if submission := submission_of(inputs):
        inputs = replace(inputs, request=for_submission(inputs.request, submission))
    settings, weights = inputs.settings, weights_of(inputs.request)
    horizon, regions = settings.forecast.horizon, list(inputs.snapshot.regions.values())
    methods = forecast_methods(inputs.request, weights)
    plan = plan_of(inputs, methods, weights, horizon=horizon, targets=settings.forecast.targets)
    questions = questions_of(settings, horizon)
    threshold = None if settings.threshold is None else Threshold.parse(settings.threshold)
    if submission and len(plan.methods) > 1:
        raise InputError("A hub takes one model's forecasts in a file. Choose one of --methods.")
    plan = plan.at(inputs.history, inputs.snapshot, None, inputs.snapshot.regions)
    size = _REGIONS_A_PIECE if plan.is_quick and not questions else 1
    pieces = [regions[i : i + size] for i in range(0, len(regions), size)]
    found: dict[str, RegionForecast | Failure] = {}
    results = parallel_map(
        partial(forecast_regions, plan, questions, submission, threshold),
        pieces,
        settings,
        label="Forecasting",
    )
    for result, piece in zip(results, pieces, strict=True):
        found |= {r.region: result if isinstance(result, Failure) else result[r.region] for r in piece}
    done = {region: result for region, result in found.items() if not isinstance(result, Failure)}
    failures = {region: result.reason for region, result in found.items() if isinstance(result, Failure)}
    forecasts = [forecast for result in done.values() for forecast in result.forecasts]
    answers, warnings = _joined({region: result.answers for region, result in done.items()}, "scenarios")
    if threshold:
        chances = {
            r: e if isinstance(e := result.exceedance, Failure) else {"exceedance": e}
            for r, result in done.items()
        }
        tables, lacking = _joined(chances, "chance of passing the threshold")
        answers, warnings = answers | tables, warnings + lacking
    warnings += inputs.joint_fall(left_out=False)
    warnings += submission.warnings() if submission else []
    if inputs.history.has_releases and (names := without_nowcast(plan)):
        warnings.append(
            f"The file's counts are revised after release, and the last ones are taken as they are by {names}. If "
            "they usually rise, that forecast is too low."
        )
    usage = sum((result.usage for result in done.values()), MethodUsage())
    targets = unique(target for forecast in forecasts for target in forecast.targets)
    record = inputs.record(
        "forecast",
        {region: result.notes for region, result in done.items()},
        failures,
        warnings,
        resolved=resolved_settings(plan, usage, "forecast") | {"forecast.targets": targets},
        unused_options=unused_by_methods(settings, usage)
        | unused_without_rt(targets, usage)
        | ({} if settings.capacity else {"capacity_from": "it needs --capacity"}),
    )
    submitted, left_out = dict[str, pd.DataFrame](), None
    if submission:
        outcomes = {region: result.submitted for region, result in done.items()} | dict(record.failures)
        submitted, left_out = submission.finished(outcomes, usage.names[0], simulated=record.simulated)
    return Forecast(
        record=record,
        left_out=left_out,
        _submitted=submitted,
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
        exceedance=record.with_measure(answers["exceedance"]) if threshold else None,
        _incomplete_from={region: result.incomplete_from for region, result in done.items()},
    )


def _joined(
    found: Mapping[str, Mapping[str, Any] | Failure], what: str
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The regions' tables of each name joined, and a warning for each region that has none."""
    parts = [tables for tables in found.values() if not isinstance(tables, Failure)]
    failures = {region: each.reason for region, each in found.items() if isinstance(each, Failure)}
    if failures and not parts:
        raise InputError(next(iter(failures.values())))
    tables = {
        name: pd.concat([part[name] for part in parts], ignore_index=True) for name in next(iter(parts), {})
    }
    return tables, [f"{region}: no {what}. {reason}" for region, reason in failures.items()]
