"""The step `backtest`: how forecasts from past origins fared."""

from collections.abc import Iterator, Mapping, Sequence, Set
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np
import pandas as pd

from tvparam.data.repair import repair_segments
from tvparam.data.repaired import RepairedRegion
from tvparam.estimation.states.outbreak import model_for
from tvparam.evaluation.backtest import (
    BacktestChunk,
    default_origins,
    monthly_origins,
    parse_origins,
    run_backtest,
)
from tvparam.evaluation.backtest_scores import (
    REFERENCE,
    observed_table,
    reported_values,
    score_tasks,
    summarise,
)
from tvparam.evaluation.same_season import with_earlier_seasons
from tvparam.evaluation.verdict import against_flat, head_to_head
from tvparam.forecasting.background import Backgrounds
from tvparam.forecasting.forecasters.user_defined import is_user_defined
from tvparam.forecasting.history import HISTORY_WEEKS
from tvparam.forecasting.neural.loading import Weights
from tvparam.forecasting.plan import ForecastPlan, MethodUsage
from tvparam.forecasting.quantile_table import QuantileForecast, forecast_table
from tvparam.notes.note import Note, remark, unique, warning
from tvparam.support.arrays import Days, Floats
from tvparam.support.checkpoints import Checkpoints
from tvparam.support.days import LONGEST_MONTH, SHORTEST_MONTH, WEEK
from tvparam.support.errors import InputError, Interrupted
from tvparam.workflows.inputs import Inputs, notes_of
from tvparam.workflows.methods import (
    checkpoints_of,
    fingerprint,
    methods_of,
    on_estimates,
    plan_of,
    resolved_settings,
    seen_outcome,
    training_ends,
    unused_by_methods,
    unused_without_rt,
    weights_of,
)
from tvparam.workflows.record import RegionNotes
from tvparam.workflows.request import Request
from tvparam.workflows.result_data import ResultData


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class BacktestData(ResultData):
    """What `backtest` finds."""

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
    from the origins that the method has not learnt. Then seasons, season_origins, season_ratio, season_coverage_90:
    the same for the origins at this time of earlier years.
    """
    seen: Mapping[str, pd.Timestamp]
    """The last day that each method has learnt, if an origin is before it."""
    submitted: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """With `hub`: each round's table, by its path."""
    left_out: pd.DataFrame | None = None
    """With `hub`: origin, location, region, reason, target."""
    targets_left_out: pd.DataFrame | None = None
    """With `hub`: origin, target, output_type, reason. The target is blank where an origin has no file."""

    @property
    def seen_until(self) -> pd.Timestamp | None:
        """The last day that a method has learnt, if an origin is before it."""
        return max(self.seen.values(), default=None)


def with_horizon(request: Request) -> Request:
    """`horizon`, without `horizons`, stands for each whole week before it and itself."""
    if "forecast.horizon" not in request.given or "backtest.horizons" in request.given:
        return request
    horizon, asked = request.settings.forecast.horizon, request.settings.backtest
    return request.with_settings(
        backtest=asked.model_copy(update={"horizons": (*range(WEEK, horizon, WEEK), horizon)})
    )


@contextmanager
def resumable(inputs: Inputs) -> Iterator[BacktestData]:
    """The backtest, taken up where an interrupted one stopped. Its checkpoints go when the block has saved it."""
    weights = weights_of(inputs.request)
    plan = backtest_plan(inputs, methods_of(inputs, "backtest", weights), weights)
    checkpoints = _checkpoints(inputs, plan)
    try:
        data = backtest_step(inputs, plan, checkpoints)
    except InputError as error:
        # Work on input that cannot be used will not be taken up again.
        if not isinstance(error, Interrupted):
            checkpoints.clear()
        raise
    yield data
    checkpoints.clear()


def _checkpoints(inputs: Inputs, plan: ForecastPlan) -> Checkpoints:
    """A user's own forecaster may have been edited since, so its forecasts are never taken from an earlier run."""
    if any(is_user_defined(method) for method in plan.methods):
        return Checkpoints()
    weights = (getattr(method, "weights", None) for method in plan.methods)
    drivers = [plan.mechanisms.checksum] if plan.mechanisms else []
    return checkpoints_of(inputs, [fingerprint(each) for each in weights if each], *drivers)


def backtest_plan(inputs: Inputs, methods: Sequence[object], weights: Weights | None) -> ForecastPlan:
    """The flat baseline always runs, since the relative scores need it."""
    asked = inputs.settings.backtest
    horizon = max(asked.horizons)
    if inputs.is_monthly and SHORTEST_MONTH <= horizon < LONGEST_MONTH:  # Four weeks stand for any month.
        horizon = LONGEST_MONTH
    plan = plan_of(inputs, (*methods, REFERENCE), weights, horizon=horizon, targets=asked.targets)
    return on_estimates(plan, inputs, looks_back=True)


def backtest_step(
    inputs: Inputs,
    plan: ForecastPlan,
    checkpoints: Checkpoints | None = None,
    *,
    latest: int | None = None,
    earlier_seasons: bool = False,
) -> BacktestData:
    """With `latest`, only that many of the default origins are used.

    With `earlier_seasons`, the default origins take in the same part of those.
    """
    request, settings = inputs.request, inputs.settings
    horizons = sorted(set(settings.backtest.horizons))
    origins, outside = _origins(inputs, plan.horizon, latest)
    first, last = _span(inputs)
    if earlier_seasons and settings.backtest.origins is None and not inputs.is_monthly:
        origins = with_earlier_seasons(origins, last, _first_fair_origin(inputs, plan, first))
    chunks = run_backtest(
        plan,
        inputs.archive,
        list(inputs.snapshot.regions),
        origins,
        horizons,
        workers=settings,
        checkpoints=checkpoints or Checkpoints(),
    )
    forecasts = [forecast for chunk in chunks.values() for forecast in chunk.forecasts]
    hidden = {REFERENCE} - set(settings.backtest.methods)
    notes, failures, values = _regions(inputs, chunks, hidden)
    inputs.require_results(notes, failures)
    observed = observed_table(values)
    scored, unscored = _in_todays_unit(inputs, forecasts)
    tasks = score_tasks(scored, observed, {region: own.scale for region, own in notes.items()})
    scores, by_region = (summarise(tasks, [*by, "method", "target", "horizon"]) for by in ([], ["region"]))
    met = unique(
        note for chunk in chunks.values() for note in chunk.warnings if note not in inputs.snapshot.notes
    )
    if not request.names_methods("backtest"):  # The usual rivals are there to be beaten, and need no advice.
        first_method = plan.methods[0].name
        met = tuple(
            note
            for note in met
            if note.code != "horizon_without_seasons" or note.values["method"] == first_method
        )
    warnings = [*outside, *unscored, *inputs.joint_fall(left_out=False), *met]
    usage = sum((chunk.usage for chunk in chunks.values()), MethodUsage())
    usage = replace(usage, names=[name for name in usage.names if name not in hidden])
    resolved = resolved_settings(plan, usage, "backtest") | {
        "backtest.origins": origins.astype(str).tolist(),
        "backtest.targets": unique(target for forecast in forecasts for target in forecast.targets),
    }
    unused_options = unused_by_methods(settings, usage) | unused_without_rt(
        resolved["backtest.targets"],
        usage,
        sets_periods=inputs.choice.sets_periods(own.model for own in notes.values()),
    )
    if request.command == "run" or "backtest.horizons" in request.given:
        unused_options["forecast.horizon"] = remark("backtest_has_horizons")
    learnt = {
        (region, method): day
        for region, chunk in chunks.items()
        for method, day in chunk.usage.trained_until.items()
    }
    warnings += [warning("nothing_is_scored")] * tasks.empty
    record = inputs.record(
        "backtest", notes, failures, warnings, resolved=resolved, unused_options=unused_options
    )
    return BacktestData(
        record=record,
        forecasts=record.with_measure(forecast_table([f for f in forecasts if f.method not in hidden])),
        scores=record.with_measure(scores[~scores["method"].isin(hidden)].reset_index(drop=True)),
        region_scores=record.with_measure(
            by_region[~by_region["method"].isin(hidden)].reset_index(drop=True)
        ),
        observed=record.with_measure(observed),
        verdict=record.with_measure(head_to_head(tasks)),
        against_flat=record.with_measure(against_flat(tasks, learnt, last)),
        seen=seen_outcome(training_ends(usage), pd.Timestamp(origins[0])),
    )


def _in_todays_unit(
    inputs: Inputs, forecasts: Sequence[QuantileForecast]
) -> tuple[list[QuantileForecast], list[Note]]:
    """A forecast from before a change of unit cannot be scored against today's values."""
    changes = {
        name: change.last for name, own in inputs.snapshot.regions.items() if (change := own.unit_change)
    }
    earlier = [
        each.region in changes and each.origin <= np.datetime64(changes[each.region]) for each in forecasts
    ]
    regions = unique(each.region for each in compress(forecasts, earlier))
    scored = [each for each, is_earlier in zip(forecasts, earlier, strict=True) if not is_earlier]
    return scored, [warning("old_unit_not_scored", regions=regions)] * bool(regions)


def _span(inputs: Inputs) -> tuple[np.datetime64, np.datetime64]:
    """The first and the last day of the data."""
    settings = inputs.settings
    days = [day for reports in inputs.snapshot.regions.values() for day in reports.dates[[0, -1]]]
    first = max(min(days), np.datetime64(settings.start or min(days), "D"))
    return first, min(max(days), np.datetime64(settings.until or max(days), "D"))


def _first_fair_origin(inputs: Inputs, plan: ForecastPlan, first: np.datetime64) -> np.datetime64:
    """The first day with enough weeks before it, whose outcomes no method has learnt."""
    learnt = [method.trained_until for method in plan.methods]
    # The first region says what kind of reports these are. If it cannot be forecast, any kind counts.
    with suppress(InputError):
        plain = replace(plan, mechanisms=None, backgrounds=Backgrounds(disease=plan.renewal.disease))
        context = plain.context(next(iter(inputs.snapshot.regions.values())))
        learnt = [method.learnt_until(context) for method in plan.methods]
    return max([first + HISTORY_WEEKS * WEEK, *(day for day in learnt if day is not None)])


def _origins(inputs: Inputs, horizon: int, latest: int | None) -> tuple[Days, list[Note]]:
    """The origins, and a warning of those that were asked for and lie outside the data."""
    (first, last), asked = _span(inputs), inputs.settings.backtest
    if asked.origins is None:
        by_month = horizon >= SHORTEST_MONTH and all(
            each.period == "month" for each in inputs.snapshot.regions.values()
        )
        origins = (
            monthly_origins(first, last, horizon)
            if by_month
            else default_origins(first, last, asked.horizons)
        )
        return origins[-latest if latest else 0 :], []
    origins = parse_origins(asked.origins)
    inside = origins[(origins >= first) & (origins < last + WEEK)]
    if not len(inside):
        raise InputError(
            f"No origin from {origins[0]} to {origins[-1]} lies in the data, which run from {first} to {last}."
        )
    left_out = warning("origins_outside_data", count=len(origins) - len(inside), first=first, last=last)
    return inside, [left_out] if len(inside) < len(origins) else []


def _regions(
    inputs: Inputs, chunks: Mapping[str, BacktestChunk], hidden: Set[str]
) -> tuple[dict[str, RegionNotes], dict[str, str], dict[str, tuple[Days, dict[str, Floats]]]]:
    """The notes of each region that has forecasts, the reason for each that has none, and the outcomes."""
    notes, failures, values = {}, {}, {}
    for region, chunk in chunks.items():
        if chunk.skipped and {f.method for f in chunk.forecasts} <= hidden:
            failures[region] = chunk.skipped[-1][1]
            continue
        try:
            segments = repair_segments(inputs.snapshot.regions[region], inputs.settings)
        except InputError as error:
            notes[region] = _notes(chunk, [], [warning("region_not_scored", reason=error)])
            continue
        targets = unique(target for forecast in chunk.forecasts for target in forecast.targets)
        values[region] = reported_values(segments, model_for(inputs.choice, segments[-1]), targets)
        notes[region] = _notes(chunk, segments, [])
    return notes, failures, values


def _notes(chunk: BacktestChunk, segments: Sequence[RepairedRegion], warnings: Sequence[Note]) -> RegionNotes:
    skipped = [
        warning("forecasts_missing", count=len(chunk.skipped), first=day, reason=why)
        for day, why in chunk.skipped[:1]
    ]
    model, notes = ", ".join(unique(chunk.models)), unique([*chunk.assumptions, *skipped, *warnings])
    return notes_of(segments, model, notes) if segments else RegionNotes(model, notes=notes)
