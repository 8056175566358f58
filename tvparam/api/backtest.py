"""`backtest`: how forecasts from past origins fared."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd

from tvparam.api._finish import finish
from tvparam.api._inputs import Inputs, notes_of, open_inputs
from tvparam.api._methods import (
    checkpoints_of,
    fingerprint,
    hub_files,
    plan_of,
    resolved_settings,
    training_ends,
    unused_by_methods,
    unused_without_rt,
    weights_of,
)
from tvparam.api._request import Config, Data, Request, open_request
from tvparam.api.keywords.commands import BacktestKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.record import RegionNotes
from tvparam.api.result import Drawings, Result, rows_of
from tvparam.data.daily_grid import DailyGrid
from tvparam.data.repair import repair_segments
from tvparam.estimation.states.outbreak import model_for
from tvparam.evaluation.backtest import BacktestChunk, default_origins, parse_origins, run_backtest
from tvparam.evaluation.backtest_scores import (
    REFERENCE,
    observed_table,
    reported_values,
    score_tasks,
    summarise,
)
from tvparam.evaluation.verdict import against_flat, head_to_head
from tvparam.forecasting.forecasters.user_defined import is_user_defined
from tvparam.forecasting.neural.loading import Weights
from tvparam.forecasting.plan import ForecastPlan, MethodUsage
from tvparam.forecasting.quantile_table import forecast_table
from tvparam.notes.note import unique
from tvparam.reporting.output_folder import Content
from tvparam.reporting.tables.comparison import seen_outcome, seen_warning
from tvparam.reporting.tables.forecast import target_name
from tvparam.reporting.tables.render import Section
from tvparam.reporting.tables.verdict import verdict_section
from tvparam.support.arrays import Days, Floats
from tvparam.support.checkpoints import Checkpoints
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError, Interrupted

_UNSCORED = "No forecast has a reported outcome to be scored against. Choose earlier --origins, or reported --targets."


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Backtest(Result):
    """The result of `backtest`."""

    forecasts: pd.DataFrame
    """region, origin, method, target, horizon, date, quantile, value."""
    scores: pd.DataFrame
    """method, target, horizon, n, mape, mae, wis, relative_wis, coverage_50, _90 and _95, relative_wis_log."""
    region_scores: pd.DataFrame
    """The same for each region."""
    observed: pd.DataFrame
    """region, date, target, value: the published counts against which the forecasts are scored."""
    verdict: pd.DataFrame
    """target, method, rival, origins, ratio, lower, upper: the best method's WIS over each rival's (95% interval)."""
    against_flat: pd.DataFrame
    """region, target, method, origins, first, last, ratio, lower, upper, coverage_90: summed WIS over that of `flat`,
    from the origins that the method has not learnt.
    """
    _seen: Mapping[str, pd.Timestamp]

    @property
    def seen_until(self) -> pd.Timestamp | None:
        """The last day that a method has learnt, if an origin is before it."""
        return max(self._seen.values(), default=None)

    @property
    def _what_was_seen(self) -> str:
        if any("releases" in account for account in self.record.recognised):
            return (
                "Each forecast saw the first release that reached its origin, and is scored against the last."
            )
        return (
            "Each forecast saw only the days up to its origin, but as the file now gives them: if they were revised "
            "since, forecasts made at the time would have done worse."
        )

    def _summary(self) -> list[Section]:
        note = (
            "Relative WIS under 1 beats the flat baseline. On log counts, small regions count as much as "
            f"large ones. {self._what_was_seen}"
        )
        table = self.scores.sort_values(["target", "horizon", "wis"])
        table = table.drop(columns=["mae", "wis", "coverage_50", "coverage_95"]).round({"mape": 1}).round(2)
        return [Section("Scores of past forecasts", table, f"{note}\n{seen_warning(self._seen)}")]

    def _brief(self) -> list[Section]:
        scores = self.scores[(self.scores["method"] != REFERENCE) | (self.scores["method"].nunique() == 1)]
        by = [scores["target"].map(lambda target: target_name(target, scores)), "method"]
        table = (
            scores.pivot_table("relative_wis", by, "horizon")
            .map("{:.2f}".format, na_action="ignore")
            .add_suffix(" days")
            .rename_axis(columns=None)
        )
        table["90% band held"] = scores.groupby(by)["coverage_90"].mean().map("{:.0%}".format)
        note = f"Under 1 beats a flat line. {self._what_was_seen}\n{seen_warning(self._seen)}"
        return [Section("Relative WIS of past forecasts", table.reset_index(), note), *self._conclusion()]

    def _conclusion(self) -> list[Section]:
        return [verdict_section(self.verdict, self._seen)] if len(self.verdict) else []

    def _drawings(self, region: str) -> Drawings:
        from tvparam.reporting.figures.forecast import draw_past_forecasts, draw_scores

        scores, observed = rows_of(self.region_scores, region), rows_of(self.observed, region)
        if scores.empty:
            return {}
        forecasts = rows_of(self.forecasts, region)
        return {
            "scores": partial(draw_scores, scores, f"{region}: scores of past forecasts"),
            "past-forecasts": partial(
                draw_past_forecasts, forecasts[forecasts["target"].isin(scores["target"])], observed
            ),
        }

    def _overall_drawings(self) -> Drawings:
        from tvparam.reporting.figures.forecast import draw_scores

        count = len(self.record.regions)
        if count == 1 or self.scores.empty:
            return {}
        return {
            "all-scores": partial(draw_scores, self.scores, f"{count:,} regions: scores of past forecasts")
        }

    def _extra_files(self) -> dict[str, Content]:
        return hub_files(self.forecasts, self.record)


@with_keywords(BacktestKeywords)
def backtest(data: Data = None, *, config: Config = None, **options: Unpack[BacktestKeywords]) -> Backtest:
    """Forecast from past origins with the reports up to each, and score against those that followed.

    With `out`, a run that was interrupted goes on where it stopped.

    Parameters
    ----------
    data : DataFrame, path, URL or a list of them, optional
        Default: the config's data, or else the simulated example.
    config : path, optional
        A TOML file of settings, which the other keywords override.
    **options
        Those of `BacktestKeywords`.

    Returns
    -------
    Backtest
        With the tables `scores`, `verdict`, `against_flat`, `region_scores`, `forecasts` and `observed`.
    """
    request = _with_horizon(open_request("backtest", data, config, options))
    inputs = open_inputs(request)
    plan = backtest_plan(inputs, request.methods("backtest"), weights_of(request))
    checkpoints = _checkpoints(inputs, plan)
    try:
        result = backtest_study(inputs, plan, checkpoints)
    except InputError as error:
        if not isinstance(
            error, Interrupted
        ):  # Work on input that cannot be used will not be taken up again.
            checkpoints.clear()
        raise
    result = finish(result, request)
    checkpoints.clear()
    return result


def _with_horizon(request: Request) -> Request:
    """`horizon`, without `horizons`, stands for each whole week before it and itself."""
    if "forecast.horizon" not in request.given or "backtest.horizons" in request.given:
        return request
    horizon, asked = request.settings.forecast.horizon, request.settings.backtest
    return request.with_settings(
        backtest=asked.model_copy(update={"horizons": (*range(WEEK, horizon, WEEK), horizon)})
    )


def _checkpoints(inputs: Inputs, plan: ForecastPlan) -> Checkpoints:
    """A user's own forecaster may have been edited since, so its forecasts are never taken from an earlier run."""
    if any(is_user_defined(method) for method in plan.methods):
        return Checkpoints()
    weights = (getattr(method, "weights", None) for method in plan.methods)
    return checkpoints_of(inputs, [fingerprint(each) for each in weights if each])


def backtest_plan(inputs: Inputs, methods: Sequence[object], weights: Weights | None) -> ForecastPlan:
    """The flat baseline always runs, since the relative scores need it."""
    asked = inputs.settings.backtest
    return plan_of(inputs, (*methods, REFERENCE), weights, horizon=max(asked.horizons), targets=asked.targets)


def backtest_study(
    inputs: Inputs, plan: ForecastPlan, checkpoints: Checkpoints | None = None, *, latest: int | None = None
) -> Backtest:
    """With `latest`, only that many of the default origins are used."""
    request, settings = inputs.request, inputs.settings
    horizons = sorted(set(settings.backtest.horizons))
    origins, outside = _origins(inputs, latest)
    chunks = run_backtest(
        plan,
        inputs.history,
        list(inputs.snapshot.regions),
        origins,
        horizons,
        workers=settings,
        checkpoints=checkpoints or Checkpoints(),
    )
    forecasts = [forecast for found in chunks.values() for forecast in found.forecasts]
    hidden = {REFERENCE} - set(settings.backtest.methods)
    notes, failures, values = _regions(inputs, chunks, hidden)
    inputs.require_results(notes, failures)
    observed = observed_table(values)
    tasks = score_tasks(forecasts, horizons, observed)
    scores, by_region = (summarise(tasks, [*by, "method", "target", "horizon"]) for by in ([], ["region"]))
    met = unique(warning for found in chunks.values() for warning in found.warnings)
    warnings = [
        *outside,
        *inputs.joint_fall(left_out=False),
        *(warning for warning in met if warning not in inputs.snapshot.notes),
    ]
    usage = sum((found.usage for found in chunks.values()), MethodUsage())
    usage = replace(usage, names=[name for name in usage.names if name not in hidden])
    resolved = resolved_settings(plan, usage, "backtest") | {
        "backtest.origins": origins.astype(str).tolist(),
        "backtest.targets": unique(target for forecast in forecasts for target in forecast.targets),
    }
    unused_options = unused_by_methods(settings, usage) | unused_without_rt(
        resolved["backtest.targets"], usage
    )
    if request.command == "run" or "backtest.horizons" in request.given:
        unused_options["forecast.horizon"] = "the backtest goes by --horizons"
    learnt = {
        (region, method): day
        for region, found in chunks.items()
        for method, day in found.usage.trained_until.items()
    }
    warnings += [_UNSCORED] * tasks.empty
    record = inputs.record(
        "backtest", notes, failures, warnings, resolved=resolved, unused_options=unused_options
    )
    return Backtest(
        record=record,
        forecasts=record.with_measure(
            forecast_table([f for f in forecasts if f.method not in hidden], horizons)
        ),
        scores=record.with_measure(scores[~scores["method"].isin(hidden)].reset_index(drop=True)),
        region_scores=record.with_measure(
            by_region[~by_region["method"].isin(hidden)].reset_index(drop=True)
        ),
        observed=record.with_measure(observed),
        verdict=record.with_measure(head_to_head(tasks)),
        against_flat=record.with_measure(against_flat(tasks, learnt)),
        _seen=seen_outcome(training_ends(usage), pd.Timestamp(origins[0])),
    )


def _origins(inputs: Inputs, latest: int | None) -> tuple[Days, list[str]]:
    """The origins, and a warning of those that were asked for and lie outside the data."""
    settings, asked = inputs.settings, inputs.settings.backtest
    days = [day for reports in inputs.snapshot.regions.values() for day in reports.dates[[0, -1]]]
    first = max(min(days), np.datetime64(settings.start or min(days), "D"))
    last = min(max(days), np.datetime64(settings.until or max(days), "D"))
    if asked.origins is None:
        return default_origins(first, last, asked.horizons)[-latest if latest else 0 :], []
    origins = parse_origins(asked.origins)
    inside = origins[(origins >= first) & (origins < last + WEEK)]
    if not len(inside):
        raise InputError(
            f"No origin from {origins[0]} to {origins[-1]} lies in the data, which run from {first} to {last}."
        )
    left_out = (
        f"{len(origins) - len(inside)} origins lie outside the data ({first} to {last}), and are left out."
    )
    return inside, [left_out] if len(inside) < len(origins) else []


def _regions(
    inputs: Inputs, chunks: Mapping[str, BacktestChunk], hidden: Set[str]
) -> tuple[dict[str, RegionNotes], dict[str, str], dict[str, tuple[Days, dict[str, Floats]]]]:
    """The notes of each region that has forecasts, the reason for each that has none, and the outcomes."""
    notes, failures, values = {}, {}, {}
    for region, found in chunks.items():
        if found.skipped and {f.method for f in found.forecasts} <= hidden:
            failures[region] = found.skipped[-1][1]
            continue
        try:
            segments = repair_segments(inputs.snapshot.regions[region], inputs.settings)
        except InputError as error:
            notes[region] = _notes(found, [], [f"Its forecasts are not scored. {error}"])
            continue
        targets = unique(target for forecast in found.forecasts for target in forecast.targets)
        values[region] = reported_values(segments, model_for(inputs.choice, segments[-1]), targets)
        notes[region] = _notes(found, segments, [])
    return notes, failures, values


def _notes(found: BacktestChunk, segments: Sequence[DailyGrid], warnings: Sequence[str]) -> RegionNotes:
    skipped = [
        f"{len(found.skipped)} forecast(s) are missing, the first from {day}: {why}"
        for day, why in found.skipped[:1]
    ]
    model = ", ".join(unique(found.models))
    if not segments:
        return RegionNotes(model, (), unique(found.assumptions), (*skipped, *warnings))
    return notes_of(segments, model, found.assumptions, (*skipped, *warnings))
