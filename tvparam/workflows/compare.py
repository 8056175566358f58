"""The step `compare`: constant against time-dependent rates."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tvparam.data.daily_grid import DailyGrid
from tvparam.data.repair import repair
from tvparam.data.snapshot import PublishedRegion, Snapshot
from tvparam.estimation.options import RenewalOptions
from tvparam.estimation.states.outbreak import FEWEST_DAYS, model_for, population_of, prepare
from tvparam.evaluation.comparison import RegionComparison, choose_origin, compare_region, last_days
from tvparam.forecasting.neural.local_network import LocalNetwork
from tvparam.forecasting.plan import ForecastPlan, MethodUsage
from tvparam.notes.note import Note, remark, unique
from tvparam.reading.archive import Archive
from tvparam.support.errors import InputError
from tvparam.workflows.inputs import Inputs, notes_of
from tvparam.workflows.methods import plan_of, resolved_settings, training_ends, unused_by_methods, weights_of
from tvparam.workflows.rates import STATE_SPACE_SETTINGS, RatePlan, joined_tables
from tvparam.workflows.record import RegionNotes
from tvparam.workflows.request import Request
from tvparam.workflows.result_data import ResultData, by_region
from tvparam.workflows.settings import Settings


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ComparisonData(ResultData):
    """What `compare` finds."""

    mape: pd.DataFrame
    """region, protocol, method, series, source, mape (percent), days, zeros."""
    mape_test_days: pd.DataFrame
    """The same for the one-step protocol on the days after the origin alone."""
    fit: pd.DataFrame
    """region, date, protocol, method, series, source, observed, fitted, in people."""
    constants: pd.DataFrame
    """region, protocol, method, parameter, value."""
    rate_curves: pd.DataFrame
    """region, date, protocol, method, parameter, value."""
    losses: pd.DataFrame
    """region, stage, epoch, loss."""
    origins: Mapping[str, pd.Timestamp]
    """Each region's last training day."""
    networks: Mapping[str, LocalNetwork]
    """Each region's single-series LSTM, for `weights=`."""
    learnt_until: Mapping[str, pd.Timestamp]
    """The last day that each pretrained method has learnt."""
    evidence: pd.DataFrame | None = None
    """region, parameter, verdict, log_bayes_factor, from the state-space estimator. In a run, the estimate has it."""

    @property
    def trained_until(self) -> pd.Timestamp | None:
        """The last day that a pretrained method has learnt."""
        return max(self.learnt_until.values(), default=None)


def compare_step(inputs: Inputs) -> ComparisonData:
    request, smoothing = inputs.request, inputs.settings.smoothing
    plan = plan_of(inputs, _methods(request), weights_of(request), horizon=0)  # Each region has its own.
    compared, failures = inputs.each_region(
        _Comparer(inputs.settings, plan, inputs.archive, tuple(inputs.snapshot.regions)), "Comparing"
    )
    parts = {region: part for region, (_, part) in compared.items()}
    usage = sum((part.usage for part in parts.values()), MethodUsage(settings_used=["smoothing", "lstm"]))
    unused_options = unused_by_methods(inputs.settings, usage) | smoothing.unused_options()
    if inputs.settings.compare.origin is None:
        del unused_options["lstm.train_share"]
    else:
        unused_options["lstm.train_share"] = remark("origin_is_given")
    asked = inputs.settings.compare
    resolved = resolved_settings(plan, usage, "compare") | {
        "compare.compared_days": asked.compared_days,
        "compare.one_step": asked.one_step,
    }
    if len(origins := {str(part.origin) for part in parts.values()}) == 1:
        resolved["compare.origin"] = origins.pop()
    weighed = _weighed(inputs, compared.keys())
    notes = {
        region: replace(own, notes=unique([*own.notes, *(weighed[region][1] if region in weighed else ())]))
        for region, (own, _) in compared.items()
    }
    unused_options["estimator"] = remark("compare_uses_both")
    for key in STATE_SPACE_SETTINGS:  # The evidence uses them, although no method does.
        unused_options.pop(key, None)
    if not weighed:
        keys = [*STATE_SPACE_SETTINGS, *RenewalOptions.model_fields]
        unused_options |= dict.fromkeys(keys, remark("only_for_state_space"))
    record = inputs.record("compare", notes, failures, resolved=resolved, unused_options=unused_options)
    names = next(iter(parts.values())).tables
    tables: dict[str, Any] = {
        name: by_region({r: part.tables[name] for r, part in parts.items()}) for name in names
    }
    return ComparisonData(
        record=record,
        origins={region: pd.Timestamp(part.origin) for region, part in parts.items()},
        learnt_until=training_ends(usage),
        networks={region: part.network for region, part in parts.items() if part.network},
        evidence=joined_tables({region: own for region, (own, _) in weighed.items()}).get("evidence"),
        **tables,
    )


def _weighed(
    inputs: Inputs, regions: Collection[str]
) -> dict[str, tuple[dict[str, pd.DataFrame], list[Note]]]:
    """Each region's table of evidence and its warnings, unless the same run's estimate gives them."""
    if inputs.request.command == "run" and "estimate" in inputs.settings.steps:
        return {}
    weighed, _ = inputs.each_region(RatePlan.of(inputs, inputs.nowcasts()).evidence, "Weighing the evidence")
    return {region: weighed[region] for region in regions if region in weighed}


def _methods(request: Request) -> tuple[object, ...]:
    """In a run, the forecast's methods are compared too, unless the comparison's own are named."""
    methods = request.methods("compare")
    if request.names_methods("compare"):
        return methods
    if request.settings.compare.one_step is False:
        methods = tuple(method for method in methods if method != "lstm-local")
    if request.command == "run" and request.names_methods("forecast"):
        return (*methods, *request.methods("forecast"))
    return methods


@dataclass(frozen=True, eq=False)
class _Comparer:
    settings: Settings
    plan: ForecastPlan
    archive: Archive
    regions: tuple[str, ...]
    _latest: dict[np.datetime64, tuple[Snapshot, ForecastPlan]] = field(default_factory=dict)
    """What was known at the last region's origin, which is mostly the next one's too."""

    def __call__(self, reports: PublishedRegion) -> tuple[RegionNotes, RegionComparison]:
        settings, choice = self.settings, self.plan.choice
        repaired = repair(reports, settings)
        series = DailyGrid.of(repaired)
        population_of(series)
        prepared = partial(prepare, infectious_days=settings.infectious_days)
        whole = last_days(prepared(model_for(choice, repaired), series), settings.compare.compared_days)
        origin = choose_origin(whole, settings.lstm.train_share, settings.compare.origin)
        snapshot, plan = self._known_at(origin)
        then = plan.backgrounds.completed(snapshot.published_of(reports.region))
        known = repair(then, settings, until=origin)
        past = prepared(model_for(choice, known), DailyGrid.of(known))
        if past.model is not whole.model:  # The default model, too, is chosen from the days up to the origin.
            whole = last_days(prepared(past.model, series), settings.compare.compared_days)
        if settings.compare.compared_days:
            past = past.during(slice(int(np.searchsorted(past.series.dates, whole.series.dates[0])), None))
            if len(past.series.dates) < FEWEST_DAYS:
                raise InputError(
                    f"By {origin}, fewer than {FEWEST_DAYS} of the compared days were reported. Raise --compared-days."
                )
        background, one_step = (
            plan.backgrounds.of(then, settings.start),
            settings.compare.one_step is not False,
        )
        compared = compare_region(whole, past, origin, plan, background, known, one_step=one_step)
        return notes_of([repaired], whole.model.name, [*whole.assumptions(), *compared.notes]), compared

    def _known_at(self, origin: np.datetime64) -> tuple[Snapshot, ForecastPlan]:
        if origin not in self._latest:
            self._latest.clear()
            snapshot = self.archive.known_at(origin)
            self._latest[origin] = snapshot, self.plan.at(self.archive, snapshot, origin, self.regions)
        return self._latest[origin]
