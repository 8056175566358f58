"""The step `fit`: constant parameters, with confidence intervals."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from tvparam.data.daily_grid import DailyGrid
from tvparam.data.repair import repair
from tvparam.data.snapshot import PublishedRegion
from tvparam.estimation.fitting.constant import fit_constants
from tvparam.estimation.options import SwarmOptions
from tvparam.estimation.states.outbreak import model_for
from tvparam.models.catalog import ModelChoice
from tvparam.notes.note import remark
from tvparam.workflows import fit_tables
from tvparam.workflows.inputs import Inputs, notes_of
from tvparam.workflows.record import NO_NETWORK, RegionNotes, solver_settings
from tvparam.workflows.result_data import ResultData, by_region
from tvparam.workflows.settings import Settings


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FitData(ResultData):
    """What `fit` finds."""

    constants: pd.DataFrame
    """region, method, parameter, value, lower, upper. What the data do not determine has no limits."""
    fit: pd.DataFrame
    """region, date, protocol, method, series, source, observed, fitted, in people."""
    goodness: pd.DataFrame
    """region, method, series, counts, sum_of_squares, rmse, mape, autocorrelation."""
    reproduction: pd.DataFrame
    """region, method, quantity, value, lower, upper: R0, and Rt on the first day."""
    convergence: pd.DataFrame | None = None
    """region, iteration, sum_of_squares: the swarm's best so far."""
    per_active_case: pd.DataFrame | None = None
    """region, series, value, lower, upper: each daily flow for one active case, from the method `flows`."""


def fit_step(inputs: Inputs) -> FitData:
    method = inputs.settings.fit.method
    fitted, failures = inputs.each_region(partial(_fit_region, inputs.settings, inputs.choice), "Fitting")
    swarm = [] if method == "swarm" else [*SwarmOptions.model_fields, "polish"]
    unused_options = NO_NETWORK | {f"fit.{key}": remark("only_for_swarm") for key in swarm}
    first, *others = (part.resolved for part in fitted.values()) if fitted else [{}]
    resolved = {path: value for path, value in first.items() if all(other[path] == value for other in others)}
    notes = {region: part.notes for region, part in fitted.items()}
    record = inputs.record("fit", notes, failures, resolved=resolved, unused_options=unused_options)
    names = {name for part in fitted.values() for name in part.tables}
    joined: dict[str, Any] = {
        n: by_region({r: part.tables[n] for r, part in fitted.items() if n in part.tables}) for n in names
    }
    return FitData(record=record, **joined)


@dataclass(frozen=True)
class _RegionFit:
    notes: RegionNotes
    tables: dict[str, pd.DataFrame]
    resolved: dict[str, Any]


def _fit_region(settings: Settings, choice: ModelChoice, reports: PublishedRegion) -> _RegionFit:
    repaired, options = repair(reports, settings), settings.fit
    model = model_for(choice, repaired)
    fitted = fit_constants(
        model, DailyGrid.of(repaired), options, seed=settings.seed, infectious_days=settings.infectious_days
    )
    notes = notes_of([repaired], model.name, [*fitted.assumptions, *fitted.warnings])
    problem = fitted.optimum.problem
    resolved = {"fit.errors": problem.errors, **solver_settings("fit", problem.step)}
    return _RegionFit(notes, fit_tables.tables(fitted, options.method, options.level), resolved)
