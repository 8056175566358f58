"""`forecast`: quantiles of the counts, the rates and Rt for the coming days."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tvparam.api.record import RegionNotes
from tvparam.api.result import Result
from tvparam.api.study import Config, Data, Study, open_study
from tvparam.evaluation.backtest_scores import observed_table
from tvparam.forecasting import local_network, pretrained
from tvparam.forecasting.cases import Case, open_case
from tvparam.forecasting.engine import Outcome, forecast_cases
from tvparam.forecasting.history import DAYS
from tvparam.forecasting.methods import Plan
from tvparam.forecasting.options import ForecastOptions
from tvparam.forecasting.sampling import device_named
from tvparam.forecasting.storage import read_metadata
from tvparam.forecasting.table import forecast_table
from tvparam.forecasting.targets import RT, WEEKLY, check_targets, rate_targets, usual_counts
from tvparam.reporting.tables import Section
from tvparam.support.arrays import Days, Floats
from tvparam.support.errors import InputError
from tvparam.support.parallel import Failure, spread
from tvparam.surveillance.series import Reports

_REGIONS_A_PIECE = 64
_BAND = {0.5: "median", 0.05: "lower", 0.95: "upper"}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Forecast(Result):
    forecasts: pd.DataFrame
    """region, origin, method, target, horizon, date, quantile, value."""
    observed: pd.DataFrame
    """region, date, target, value: the repaired counts of the weeks before the origin."""

    def bands(self) -> pd.DataFrame:
        """The median and the 90% band, one row for each region, method, target and horizon."""
        table, keys = self.forecasts, ["region", "origin", "method", "target", "horizon", "date"]
        columns = {name: table.loc[table["quantile"] == q, "value"].to_numpy() for q, name in _BAND.items()}
        return table.loc[table["quantile"] == 0.5, keys].assign(**columns).reset_index(drop=True)

    def summary(self) -> list[Section]:
        bands, asked = self.bands(), self.record.settings.forecast
        last = bands["horizon"] == asked.horizon
        shown = last if len(self.record.regions) > 1 else last | (bands["horizon"] % 7 == 0)
        headline = bands["target"].isin([*self.observed["target"].unique(), RT]) & ~bands["target"].isin(
            WEEKLY.values()
        )
        table = bands[shown & (headline | bool(asked.targets))].drop(columns="origin")
        note = "Counts are forecast as they will be reported. `tvparam backtest` shows how such forecasts fared here."
        return [Section("Forecast, with 90% bands", table, note)]


@dataclass(frozen=True)
class _RegionForecast:
    notes: RegionNotes
    outcome: Outcome
    observed: tuple[Days, dict[str, Floats]]


def forecast(data: Data = None, *, config: Config = None, **options: Any) -> Forecast:
    """Forecast each region from its last day, or from `until`.

    Beside the shared options: `horizon=28`, `targets=["weekly_cases", "Rt"]`, `methods=["lstm", "hold"]`,
    `weights="folder"`, `fine_tune=True` and `paths=400`.
    """
    return forecast_study(open_study(data, config, options, ["forecast"])).finished()


def forecast_study(study: Study) -> Forecast:
    plan, regions = plan_of(study, study.settings.forecast), list(study.dataset.regions.values())
    quick = all(method == "flat" or plan.is_batched(method) for method in plan.options.methods)
    size = _REGIONS_A_PIECE if quick else 1
    pieces = [regions[i : i + size] for i in range(0, len(regions), size)]
    found: dict[str, _RegionForecast | Failure] = {}
    results = spread(partial(_forecast_regions, plan), pieces, study.settings, label="Forecasting")
    for result, piece in zip(results, pieces, strict=True):
        found |= {
            reports.region: result if isinstance(result, Failure) else result[reports.region]
            for reports in piece
        }
    done = {region: result for region, result in found.items() if not isinstance(result, Failure)}
    failures = {region: result.reason for region, result in found.items() if isinstance(result, Failure)}
    forecasts = [forecast for result in done.values() for forecast in result.outcome.forecasts]
    return Forecast(
        record=study.record("forecast", {region: result.notes for region, result in done.items()}, failures),
        forecasts=forecast_table(forecasts, range(1, plan.options.horizon + 1)),
        observed=observed_table({region: result.observed for region, result in done.items()}),
    )


def plan_of(study: Study, options: ForecastOptions) -> Plan:
    settings = study.settings
    if not settings.scheduler:  # A cluster's workers may have a device that this machine lacks.
        device_named(settings.device)
    return Plan(
        options=options.model_copy(update={"targets": tuple(dict.fromkeys(options.targets))}),
        repair=settings,
        choice=study.choice,
        smoothing=settings.smoothing,
        local=settings.lstm,
        weights=load_weights(options.weights) if options.weights else None,
        seed=settings.seed,
        device=settings.device,
    )


def load_weights(folder: Path) -> pretrained.Pretrained | local_network.LocalNetwork:
    if read_metadata(folder)["kind"] == local_network.KIND:
        return local_network.load_local(folder)
    return pretrained.load_pretrained(folder)


def _forecast_regions(plan: Plan, regions: Sequence[Reports]) -> dict[str, _RegionForecast | Failure]:
    found: dict[str, _RegionForecast | Failure] = {}
    tasks = []
    for reports in regions:
        try:
            tasks.append(_task(plan, reports))
        except InputError as error:
            found[reports.region] = Failure(str(error))
    outcomes = forecast_cases(plan, tasks, range(1, plan.options.horizon + 1))
    return found | {
        case.series.region: _described(plan, case, names, o)
        for (case, names), o in zip(tasks, outcomes, strict=True)
    }


def _task(plan: Plan, reports: Reports) -> tuple[Case, tuple[str, ...]]:
    asked = plan.options.targets
    case = open_case(reports, plan.repair, plan.choice, targets=asked)
    check_targets(asked, case.design)
    plan.methods(case.design)
    return case, asked or (*usual_counts(case.design), *rate_targets(case.design))


def _described(plan: Plan, case: Case, targets: Sequence[str], outcome: Outcome) -> _RegionForecast | Failure:
    if not outcome.forecasts:
        return Failure(next(iter(outcome.failures.values())))
    failed = [f"{method} gave no forecast. {reason}" for method, reason in outcome.failures.items()]
    warnings = (*case.warnings(), *plan.warnings(case), *failed)
    notes = RegionNotes(case.design.model.name, case.series.repairs, tuple(case.assumptions()), warnings)
    past = {name: np.array(values[-DAYS:]) for name in targets if (values := case.past(name)) is not None}
    return _RegionForecast(notes, outcome, (case.series.dates[-DAYS:], past))
