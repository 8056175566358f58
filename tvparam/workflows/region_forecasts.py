"""One worker's part of `forecast`: some regions' quantiles, notes and what-ifs."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tvparam.data.snapshot import PublishedRegion
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.direction import Direction
from tvparam.forecasting.forecaster import no_rates
from tvparam.forecasting.history import HISTORY_DAYS
from tvparam.forecasting.plan import ForecastPlan, MethodUsage
from tvparam.forecasting.predict import Outcome, forecast_contexts
from tvparam.forecasting.quantile_table import QuantileForecast
from tvparam.forecasting.scenarios.vaccination import borrowing_notes
from tvparam.forecasting.scenarios.what_if import Questions
from tvparam.forecasting.targets import rate_targets
from tvparam.forecasting.threshold import Threshold
from tvparam.hubs.submission import Answers, Submission
from tvparam.models.periods import period_warnings
from tvparam.notes.note import Note, warning
from tvparam.nowcasting.cut_short import cut_short_note, days_cut_short
from tvparam.nowcasting.final_counts import may_be_cut_short
from tvparam.support.arrays import Days, Floats
from tvparam.support.errors import InputError
from tvparam.support.parallel import Failure
from tvparam.workflows.inputs import notes_of
from tvparam.workflows.record import RegionNotes

# Beside a monthly forecast stand the reports of the last two years.
_MONTHLY_HISTORY_DAYS = 731


@dataclass(frozen=True)
class RegionForecast:
    notes: RegionNotes
    forecasts: list[QuantileForecast]
    observed: tuple[Days, dict[str, Floats]]
    reconstructed: frozenset[str]
    usage: MethodUsage
    answers: dict[str, pd.DataFrame] | Failure
    submitted: Answers = ""
    chances: dict[str, pd.DataFrame] | Failure = field(default_factory=dict)
    incomplete_from: pd.Timestamp | None = None
    direction: Direction | None = None


def forecast_regions(
    plan: ForecastPlan,
    questions: Questions | None,
    submission: Submission | None,
    threshold: Threshold | None,
    regions: Sequence[PublishedRegion],
) -> dict[str, RegionForecast | Failure]:
    results: dict[str, RegionForecast | Failure] = {}
    tasks, published = [], {reports.region: reports for reports in regions}
    for reports in regions:
        try:
            context = plan.context(reports, submission.origin_of(reports) if submission else None)
            tasks.append(
                (
                    context,
                    plan.targets or (*context.usual_targets(), *rate_targets(context.observed_model)),
                )
            )
        except InputError as error:
            results[reports.region] = Failure(str(error))
    keep_paths = bool(questions or threshold or (submission and submission.paths))
    outcomes = forecast_contexts(
        plan, tasks, range(1, plan.horizon + 1), keep_paths=keep_paths, with_direction=True
    )
    for (context, targets), outcome in zip(tasks, outcomes, strict=True):
        if not outcome.forecasts:
            results[context.region] = Failure(next(iter(outcome.failures.values())))
            continue
        failed = [
            warning("method_failed", method=method, reason=reason)
            for method, reason in outcome.failures.items()
        ]
        cut_short = (
            days_cut_short(context.repaired.cases) if may_be_cut_short(context.background.nowcast) else 0
        )
        notes = [
            *plan.rt_assumptions(context.observed_model, outcome.forecasts[0].targets),
            *plan.context_notes(context),
            *(nowcast.assumptions() if (nowcast := context.background.nowcast) else ()),
            *_incomplete(context, cut_short),
            *plan.warnings(context),
            *plan.horizon_warnings(context).values(),
            *(_scenario_notes(plan, context) if questions else ()),
            *failed,
        ]
        shown = slice(-_MONTHLY_HISTORY_DAYS if context.series.period == "month" else -HISTORY_DAYS, None)
        past = {name: np.array(v[shown]) for name in targets if (v := context.observed(name)) is not None}
        results[context.region] = RegionForecast(
            notes_of([context.repaired], context.observed_model.model.name, notes),
            outcome.forecasts,
            (context.dates[shown], past),
            context.reconstructed(),
            plan.usage(context),
            _answer(plan, questions, context, targets, outcome) if questions else {},
            submission.answers_of(plan, published[context.region], context, outcome) if submission else "",
            _exceedance(threshold, context, outcome) if threshold else {},
            _incomplete_from(context, cut_short),
            outcome.direction,
        )
    return results


def _exceedance(
    threshold: Threshold, context: ForecastContext, outcome: Outcome
) -> dict[str, pd.DataFrame] | Failure:
    try:
        return {"exceedance": threshold.chances(context, outcome.forecasts[0], outcome.first_paths)}
    except InputError as error:
        return Failure(str(error))


def _incomplete_from(context: ForecastContext, cut_short: int) -> pd.Timestamp | None:
    nowcast = context.background.nowcast
    firsts = [
        *(nowcast.unsettled.starts[:1] if nowcast else ()),
        *([context.dates[-cut_short]] * bool(cut_short)),
    ]
    return pd.Timestamp(min(firsts)) if firsts else None


def _incomplete(context: ForecastContext, cut_short: int) -> list[Note]:
    """Incomplete counts pull down a forecast that takes them as they are."""
    if not cut_short:
        return []
    return [warning("cut_short_is_forecast", seen=cut_short_note(context.repaired.periods, cut_short))]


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


def _scenario_notes(plan: ForecastPlan, context: ForecastContext) -> list[Note]:
    observed_model = context.observed_model
    is_left_out = any(note.code == "vaccination_left_out" for note in plan.warnings(context))
    return [
        *(() if is_left_out else borrowing_notes(observed_model)),
        *period_warnings(observed_model.model, plan.choice.generation_time),
    ]
