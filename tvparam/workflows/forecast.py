"""The step `forecast`: quantiles of the counts, the rates and Rt for the coming days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import pandas as pd

from tvparam.estimation.averted import without_vague_answers
from tvparam.evaluation.backtest_scores import observed_table
from tvparam.forecasting.plan import ForecastPlan, MethodUsage
from tvparam.forecasting.quantile_table import forecast_table
from tvparam.forecasting.scenarios.what_if import questions_of
from tvparam.forecasting.threshold import Threshold
from tvparam.hubs.hub_file import HubRows
from tvparam.hubs.submission import Submission
from tvparam.notes.note import Note, remark, unique, warning
from tvparam.support.days import LONGEST_MONTH
from tvparam.support.errors import InputError
from tvparam.support.parallel import Failure, parallel_map
from tvparam.workflows.hub_round import hub_forecast
from tvparam.workflows.inputs import Inputs
from tvparam.workflows.methods import (
    forecast_methods,
    on_estimates,
    plan_of,
    resolved_settings,
    unused_by_methods,
    unused_without_rt,
    weights_of,
)
from tvparam.workflows.record import Record
from tvparam.workflows.region_forecasts import RegionForecast, forecast_regions
from tvparam.workflows.result_data import ResultData
from tvparam.workflows.season_outlook import season_tables

_REGIONS_A_PIECE = 64
_BAND = {0.5: "median", 0.05: "lower", 0.95: "upper"}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ForecastData(ResultData):
    """What `forecast` finds."""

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

    direction: pd.DataFrame | None = None
    """region, method, target, latest, date, chance_higher: whether the count on `date` will exceed the `latest` one."""
    exceedance: pd.DataFrame | None = None
    """With `threshold`: region, method, target, threshold, horizon, date, chance, chance_by."""
    season_outlook: pd.DataFrame | None = None
    """A row for each region that has seasons: the week and size of this season's peak, and the season's total."""
    season_weeks: pd.DataFrame | None = None
    """region, date, is_reported, median, lower, upper, chance_of_peak, and some paths: each week of that season."""
    season_track_record: pd.DataFrame | None = None
    """The outlook from this time of each earlier season, beside the peak that came."""
    left_out: pd.DataFrame | None = None
    """With `hub`: location, region, reason, target."""
    targets_left_out: pd.DataFrame | None = None
    """With `hub`: target, output_type, reason."""

    submitted: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """With `hub`: the round's table, by its path."""
    incomplete_from: Mapping[str, pd.Timestamp | None] = field(default_factory=dict)
    """The first day whose count is not yet complete, in each region that has one."""

    def bands(self) -> pd.DataFrame:
        """The median and the 90% band, one row for each region, method, target and horizon."""
        table, keys = self.forecasts, ["region", "origin", "method", "target", "horizon", "date"]
        keys += ["measure"] if "measure" in table else []
        columns = {name: table.loc[table["quantile"] == q, "value"].to_numpy() for q, name in _BAND.items()}
        return table.loc[table["quantile"] == 0.5, keys].assign(**columns).reset_index(drop=True)


def forecast_step(inputs: Inputs) -> ForecastData:
    if inputs.hub_data is None:
        return forecast_of_series(with_a_whole_month(inputs), None)[0]
    data, file = hub_forecast(inputs, forecast_of_series)
    submitted = {file.path: file.table}
    return replace(data, submitted=submitted, left_out=file.left_out, targets_left_out=file.targets_left_out)


def forecast_plan(inputs: Inputs) -> ForecastPlan:
    asked, weights = inputs.settings.forecast, weights_of(inputs.request)
    plan = plan_of(
        inputs, forecast_methods(inputs, weights), weights, horizon=asked.horizon, targets=asked.targets
    )
    return on_estimates(plan, inputs, looks_back=False)


def forecast_of_series(inputs: Inputs, submission: Submission | None) -> tuple[ForecastData, HubRows]:
    """The forecast of one archive, and with a `submission` its rows for the hub."""
    plan = forecast_plan(inputs)
    if submission and len(plan.methods) > 1:
        raise InputError("A hub takes one model's forecasts in a file. Choose one of --methods.")
    plan = plan.at(inputs.archive, inputs.snapshot, None, inputs.snapshot.regions)
    done, failures = _each_region(inputs, plan, submission)
    answers, notes = _joined({region: part.answers for region, part in done.items()}, "no_scenarios")
    chances, lacking = _joined({region: part.chances for region, part in done.items()}, "no_exceedance")
    if "averted" in answers:
        answers["averted"], vague = without_vague_answers(answers["averted"])
        notes += vague
    notes += [*lacking, *inputs.joint_fall(left_out=False), *(submission.warnings() if submission else [])]
    if inputs.archive.has_releases and not plan.backgrounds.nowcasts:
        notes.append(warning("revisions_are_ignored", methods=[method.name for method in plan.methods]))
    seasons, on_seasons = ({}, []) if submission else season_tables(inputs, plan, list(done))
    usage = sum((part.usage for part in done.values()), MethodUsage())
    record = _record(inputs, plan, usage, done, failures, [*notes, *on_seasons])
    submitted = {region: part.submitted for region, part in done.items()}
    data = ForecastData(
        record=record,
        forecasts=record.with_measure(
            forecast_table([each for part in done.values() for each in part.forecasts])
        ),
        observed=record.with_measure(
            observed_table({region: part.observed for region, part in done.items()})
        ),
        reconstructed={region: part.reconstructed for region, part in done.items()},
        scenarios=record.with_unit(answers["scenarios"]) if "scenarios" in answers else None,
        averted=record.with_measure(answers["averted"]) if "averted" in answers else None,
        capacity=answers.get("capacity"),
        direction=_direction_table(done),
        exceedance=record.with_measure(chances["exceedance"]) if chances else None,
        season_outlook=record.with_measure(seasons["outlook"]) if seasons else None,
        season_weeks=record.with_measure(seasons["weeks"]) if seasons else None,
        season_track_record=record.with_measure(seasons["track_record"])
        if "track_record" in seasons
        else None,
        incomplete_from={region: part.incomplete_from for region, part in done.items()},
    )
    return data, submission.rows(submitted | record.failures) if submission else HubRows()


def _direction_table(done: Mapping[str, RegionForecast]) -> pd.DataFrame | None:
    rows = [{"region": region, **vars(part.direction)} for region, part in done.items() if part.direction]
    return pd.DataFrame(rows) if rows else None


def with_a_whole_month(inputs: Inputs) -> Inputs:
    """For monthly reports, the default horizon reaches the end of the next month."""
    asked = inputs.settings.forecast
    if "horizon" in asked.model_fields_set or not inputs.is_monthly:
        return inputs
    return inputs.with_settings(forecast=asked.model_copy(update={"horizon": LONGEST_MONTH}))


def _each_region(
    inputs: Inputs, plan: ForecastPlan, submission: Submission | None
) -> tuple[dict[str, RegionForecast], dict[str, str]]:
    """The forecast of each region, and the reason for each region that has none."""
    settings, regions = inputs.settings, list(inputs.snapshot.regions.values())
    questions = questions_of(settings, plan.horizon)
    threshold = None if settings.threshold is None else Threshold.parse(settings.threshold)
    size = _REGIONS_A_PIECE if plan.is_quick and not questions else 1
    pieces = [regions[first : first + size] for first in range(0, len(regions), size)]
    work, done, failures = partial(forecast_regions, plan, questions, submission, threshold), {}, {}
    for result, piece in zip(parallel_map(work, pieces, settings, label="Forecasting"), pieces, strict=True):
        for name in (published.region for published in piece):
            outcome = result if isinstance(result, Failure) else result[name]
            if isinstance(outcome, Failure):
                failures[name] = outcome.reason
            else:
                done[name] = outcome
    return done, failures


def _record(
    inputs: Inputs,
    plan: ForecastPlan,
    usage: MethodUsage,
    done: Mapping[str, RegionForecast],
    failures: Mapping[str, str],
    notes: Sequence[Note],
) -> Record:
    targets = unique(target for part in done.values() for each in part.forecasts for target in each.targets)
    unused = unused_by_methods(inputs.settings, usage) | unused_without_rt(
        targets, usage, sets_periods=inputs.choice.sets_periods(part.notes.model for part in done.values())
    )
    if not inputs.settings.capacity:
        unused["capacity_from"] = remark("needs_option", option="--capacity")
    resolved = resolved_settings(plan, usage, "forecast") | {"forecast.targets": targets}
    regions = {region: part.notes for region, part in done.items()}
    return inputs.record("forecast", regions, failures, notes, resolved=resolved, unused_options=unused)


def _joined(
    of_regions: Mapping[str, Mapping[str, pd.DataFrame] | Failure], code: str
) -> tuple[dict[str, pd.DataFrame], list[Note]]:
    """The regions' tables of each name joined, and the warning of that `code` for each region that has none."""
    parts = [tables for tables in of_regions.values() if not isinstance(tables, Failure)]
    failures = {region: each.reason for region, each in of_regions.items() if isinstance(each, Failure)}
    if failures and not parts:
        raise InputError(next(iter(failures.values())))
    tables = {
        name: pd.concat([part[name] for part in parts], ignore_index=True) for name in next(iter(parts), {})
    }
    return tables, [warning(code, region=region, reason=reason) for region, reason in failures.items()]
