"""One worker's part of `forecast`: some regions' quantiles, notes and what-ifs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tvparam.api._inputs import notes_of
from tvparam.api._submission import Submission
from tvparam.api.record import RegionNotes
from tvparam.data.snapshot import PublishedRegion
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.forecaster import no_rates
from tvparam.forecasting.history import HISTORY_DAYS
from tvparam.forecasting.plan import ForecastPlan, MethodUsage
from tvparam.forecasting.predict import Outcome, forecast_contexts
from tvparam.forecasting.quantile_table import QuantileForecast
from tvparam.forecasting.scenarios.what_if import Questions
from tvparam.forecasting.targets import rate_targets, usual_counts
from tvparam.forecasting.threshold import Threshold
from tvparam.hubs.submission import LocationForecast
from tvparam.nowcast.completeness import is_unsettled
from tvparam.nowcast.cut_short import cut_short_warning, days_cut_short
from tvparam.support.arrays import Days, Floats
from tvparam.support.errors import InputError
from tvparam.support.parallel import Failure


@dataclass(frozen=True)
class RegionForecast:
    notes: RegionNotes
    forecasts: list[QuantileForecast]
    observed: tuple[Days, dict[str, Floats]]
    reconstructed: frozenset[str]
    usage: MethodUsage
    answers: dict[str, pd.DataFrame] | Failure
    submitted: LocationForecast | str = ""
    exceedance: pd.DataFrame | Failure | None = None
    incomplete_from: pd.Timestamp | None = None


def forecast_regions(
    plan: ForecastPlan,
    questions: Questions | None,
    submission: Submission | None,
    threshold: Threshold | None,
    regions: Sequence[PublishedRegion],
) -> dict[str, RegionForecast | Failure]:
    found: dict[str, RegionForecast | Failure] = {}
    tasks = []
    for reports in regions:
        try:
            context = plan.context(reports, submission.origin_of(reports) if submission else None)
            tasks.append(
                (
                    context,
                    plan.targets
                    or (*usual_counts(context.observed_model), *rate_targets(context.observed_model)),
                )
            )
        except InputError as error:
            found[reports.region] = Failure(str(error))
    keep_paths = bool(questions or threshold or (submission and submission.paths))
    outcomes = forecast_contexts(plan, tasks, range(1, plan.horizon + 1), keep_paths=keep_paths)
    for (context, targets), outcome in zip(tasks, outcomes, strict=True):
        if not outcome.forecasts:
            found[context.region] = Failure(next(iter(outcome.failures.values())))
            continue
        failed = [f"{method} gave no forecast. {reason}" for method, reason in outcome.failures.items()]
        cut_short = days_cut_short(context.series) if plan.renewal.reporting_delay is None else 0
        warnings = (
            *context.warnings(),
            *_incomplete(plan, context, cut_short),
            *plan.warnings(context),
            *failed,
        )
        assumptions = [
            *plan.rt_assumptions(context.observed_model, outcome.forecasts[0].targets),
            *context.assumptions(),
            *_completion(plan, context),
        ]
        past = {
            name: np.array(v[-HISTORY_DAYS:]) for name in targets if (v := context.observed(name)) is not None
        }
        found[context.region] = RegionForecast(
            notes_of([context.series], context.observed_model.model.name, assumptions, warnings),
            outcome.forecasts,
            (context.dates[-HISTORY_DAYS:], past),
            context.reconstructed(),
            plan.usage(context),
            _answer(plan, questions, context, targets, outcome) if questions else {},
            submission.forecast_of(context, outcome) if submission else "",
            _exceedance(threshold, context, outcome) if threshold else None,
            _incomplete_from(context, cut_short),
        )
    return found


def _exceedance(threshold: Threshold, context: ForecastContext, outcome: Outcome) -> pd.DataFrame | Failure:
    try:
        return threshold.chances(context, outcome.forecasts[0], outcome.first_paths)
    except InputError as error:
        return Failure(str(error))


def _incomplete_from(context: ForecastContext, cut_short: int) -> pd.Timestamp | None:
    series, completeness = context.series, context.background.completeness
    late = is_unsettled(*completeness.on_days(series)) if completeness else np.zeros(len(series.dates), bool)
    days = max(int(late.sum()), cut_short)
    return pd.Timestamp(series.dates[-days]) if days else None


def without_nowcast(plan: ForecastPlan) -> str:
    """The methods that do not complete the last counts. Without enough earlier releases, none can."""
    known = plan.backgrounds.revised or plan.backgrounds.delayed
    return ", ".join(method.name for method in plan.methods if not (method.uses_background and known))


def _completion(plan: ForecastPlan, context: ForecastContext) -> list[str]:
    completeness = context.background.completeness
    if completeness and (completeness.on_days(context.series)[0] == 1).all():
        return []
    names = ", ".join(
        method.name for method in plan.forecasters(context.observed_model) if method.uses_background
    )
    return (
        [f"For {names}, the last counts are completed by {completeness.source}."]
        if completeness and names
        else []
    )


def _incomplete(plan: ForecastPlan, context: ForecastContext, cut_short: int) -> list[str]:
    """Incomplete counts pull down a forecast that takes them as they are."""
    series, delay = context.series, plan.renewal.reporting_delay
    if cut_short:
        return [f"{cut_short_warning(series, cut_short)}. The forecast does not leave them out."]
    if delay is not None and delay.moments[0] > 0 and (names := without_nowcast(plan)):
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
    method = plan.forecasters(context.observed_model)[0].name
    if outcome.first_paths is None:
        return Failure(outcome.failures.get(method, no_rates(method)))
    try:
        return questions.answers(outcome.first_paths, context, method, targets)
    except InputError as error:
        return Failure(str(error))
