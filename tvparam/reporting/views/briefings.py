"""Each region's briefing, gathered from the steps of a run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from tvparam.dynamics.reproduction import RT
from tvparam.estimation.incidence import in_seasons_from
from tvparam.evaluation.backtest_scores import REFERENCE
from tvparam.reporting.briefing.comparison import comparison_sentences
from tvparam.reporting.briefing.overview import rank
from tvparam.reporting.briefing.region import Briefing, Outlook
from tvparam.reporting.briefing.track_record import TrackRecord
from tvparam.reporting.tables.comparison import window_sentences
from tvparam.reporting.tables.forecast import scenario_sections
from tvparam.reporting.tables.rates import verdict_sentences
from tvparam.reporting.views.backtest import BacktestView
from tvparam.reporting.views.compare import ComparisonView
from tvparam.reporting.views.estimate import EstimateView
from tvparam.reporting.views.forecast import ForecastView
from tvparam.reporting.views.view import View
from tvparam.workflows.record import Record
from tvparam.workflows.result_data import split_by_region

# A region whose reports end so many days before the latest of all is not counted among the current ones.
_STALE_DAYS = {"day": 21, "week": 21}
_STALE_OTHERWISE = 70


def briefings_of(record: Record, steps: Mapping[str, View[Any]]) -> dict[str, Briefing]:
    """By region, the surest and fastest growth first."""
    latest = max(
        (notes.last_day for notes in record.regions.values() if notes.last_day), default=pd.Timestamp.min
    )
    briefings = {
        region: Briefing(
            region=region or f"Model {notes.model}",
            last_day=notes.last_day,
            is_stale=bool(
                notes.last_day
                and (latest - notes.last_day).days >= _STALE_DAYS.get(notes.period, _STALE_OTHERWISE)
            ),
            warnings=[str(note) for note in notes.main_warnings],
        )
        for region, notes in record.regions.items()
    }
    estimate, forecast, comparison = (steps.get(name) for name in ("estimate", "forecast", "compare"))
    if isinstance(estimate, EstimateView):
        for region, rt in split_by_region(
            estimate.data.rates[estimate.data.rates["parameter"] == RT]
        ).items():
            briefings[region] = replace(
                briefings[region], trend=estimate.trends[region], rt=rt, seasons=estimate.seasons.get(region)
            )
    if isinstance(forecast, ForecastView):
        averted, capacity = split_by_region(forecast.data.averted), split_by_region(forecast.data.capacity)
        for region, ahead in _with_track_records(forecast.outlooks, steps.get("backtest")).items():
            what_ifs = scenario_sections(
                averted.get(region), capacity.get(region), forecast.record.settings.forecast.horizon
            )
            seasons = briefings[region].seasons
            nowcast = seasons.last if seasons and ahead.leads_with(seasons.period) else None
            briefings[region] = replace(
                briefings[region], outlook=replace(ahead, nowcast=nowcast), what_ifs=what_ifs
            )
        for region, peak in forecast.peaks.items():
            # The estimate and the forecast each find a season's first month. A briefing must use only one.
            if seasons := briefings[region].seasons:
                seasons = replace(seasons, table=in_seasons_from(seasons.table, peak.row["first_day"].month))
            briefings[region] = replace(briefings[region], peak=peak, seasons=seasons)
    if isinstance(comparison, ComparisonView):
        fits = split_by_region(comparison.data.fit)
        for region, mape in split_by_region(record.with_measure(comparison.data.mape)).items():
            method = [each.last["method"] for each in [briefings[region].outlook] if each]
            window = window_sentences(comparison.record.resolved, fits[region])
            sentences = comparison_sentences(
                mape, comparison.data.origins[region], comparison.data.learnt_until, method
            )
            briefings[region] = replace(briefings[region], comparison=[*window, *sentences])
    for step in (step for step in (estimate, comparison) if isinstance(step, EstimateView | ComparisonView)):
        for region, evidence in split_by_region(step.data.evidence).items():
            verdicts = [*briefings[region].comparison, *verdict_sentences(evidence)]
            briefings[region] = replace(briefings[region], comparison=verdicts)
    return dict(sorted(briefings.items(), key=lambda item: rank(item[1])))


def _with_track_records(outlooks: Mapping[str, Outlook], backtest: View[Any] | None) -> Mapping[str, Outlook]:
    if not isinstance(backtest, BacktestView):
        return outlooks
    rows = {
        (row["region"], row["target"], row["method"]): row
        for row in backtest.data.against_flat.to_dict("records")
    }
    return {
        region: replace(
            ahead,
            track_record=TrackRecord(
                rows.get((region, ahead.targets[0], ahead.last["method"])),
                _why_unscored(ahead, backtest.data.seen),
            ),
        )
        for region, ahead in outlooks.items()
    }


def _why_unscored(ahead: Outlook, seen: Mapping[str, pd.Timestamp]) -> str:
    method = ahead.last["method"]
    if method == REFERENCE:
        return "this forecast is that flat line"
    if method in seen:
        return (
            f"{method} was trained on data up to {seen[method].date()}, so a score from an earlier origin "
            "is no evidence of skill"
        )
    return f"the backtest scored no forecast of {ahead.name} by {method}"
