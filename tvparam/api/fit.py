"""`fit`: constant parameters, with confidence intervals."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import pandas as pd

from tvparam.api._finish import finish
from tvparam.api._inputs import notes_of, open_inputs
from tvparam.api._request import Config, Data, Request, open_request
from tvparam.api._settings import Settings
from tvparam.api.keywords.analysis import FitKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.record import NO_NETWORK, RegionNotes, solver_settings
from tvparam.api.result import Drawings, Result, by_region, rows_of
from tvparam.data.repair import repair
from tvparam.data.snapshot import PublishedRegion
from tvparam.estimation.fitting.constant import fit_constants
from tvparam.estimation.options import SwarmOptions
from tvparam.estimation.states.outbreak import model_for
from tvparam.models.catalog import ModelChoice
from tvparam.reporting.tables import fit as fit_tables
from tvparam.reporting.tables.render import Section


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fit(Result):
    """The result of `fit`."""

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

    def _summary(self) -> list[Section]:
        options = self.record.settings.fit
        tables = {
            f"Constants by {options.method}, with {100 * options.level:g}% intervals": self.constants,
            "Daily flow for each active case": self.per_active_case,
            "Reproduction numbers (R0 is that of the disease-free state)": self.reproduction,
            "Goodness of fit (of days that the fit has seen; not forecast skill)": self.goodness,
        }
        return [
            Section(title, table.drop(columns="method", errors="ignore"))
            for title, table in tables.items()
            if table is not None and len(table)
        ]

    def _drawings(self, region: str) -> Drawings:
        from tvparam.reporting.figures import fit as figures

        rows = rows_of(self.fit, region)
        drawings = {
            "fit": partial(figures.draw_fit, rows),
            "residuals": partial(figures.draw_residuals, rows),
        }
        if self.convergence is not None and len(history := rows_of(self.convergence, region)):
            drawings["convergence"] = partial(figures.draw_convergence, history)
        return drawings


@with_keywords(FitKeywords)
def fit(data: Data = None, *, config: Config = None, **options: Unpack[FitKeywords]) -> Fit:
    """Fit constant parameters to the observed series, by least squares or particle swarm.

    For example `fit(data, free=["beta", "I"], set={"gamma": 0.1}, bounds={"beta": (0, 2)})`.

    Parameters
    ----------
    data : DataFrame, path, URL or a list of them, optional
        Default: the config's data, or else the simulated example.
    config : path, optional
        A TOML file of settings, which the other keywords override.
    **options
        Those of `FitKeywords`.

    Returns
    -------
    Fit
        With the tables `constants`, `fit`, `goodness` and `reproduction`.
    """
    request = open_request("fit", data, config, options)
    return finish(fit_from(request), request)


def fit_from(request: Request) -> Fit:
    inputs, method = open_inputs(request), request.settings.fit.method
    found, failures = inputs.each_region(partial(_fit_region, request.settings, inputs.choice), "Fitting")
    swarm = [] if method == "swarm" else [*SwarmOptions.model_fields, "polish"]
    unused_options = NO_NETWORK | {f"fit.{key}": "it is a setting of --method swarm" for key in swarm}
    first, *others = (part.resolved for part in found.values()) if found else [{}]
    resolved = {path: value for path, value in first.items() if all(other[path] == value for other in others)}
    notes = {region: part.notes for region, part in found.items()}
    record = inputs.record("fit", notes, failures, resolved=resolved, unused_options=unused_options)
    names = {name for part in found.values() for name in part.tables}
    joined: dict[str, Any] = {
        n: by_region({r: part.tables[n] for r, part in found.items() if n in part.tables}) for n in names
    }
    return Fit(record=record, **joined)


@dataclass(frozen=True)
class _RegionFit:
    notes: RegionNotes
    tables: dict[str, pd.DataFrame]
    resolved: dict[str, Any]


def _fit_region(settings: Settings, choice: ModelChoice, reports: PublishedRegion) -> _RegionFit:
    series, options = repair(reports, settings), settings.fit
    model = model_for(choice, series)
    found = fit_constants(
        model, series, options, seed=settings.seed, infectious_days=settings.infectious_days
    )
    notes = notes_of([series], model.name, found.assumptions, found.warnings)
    problem = found.optimum.problem
    resolved = {"fit.errors": problem.errors, **solver_settings("fit", problem.step)}
    return _RegionFit(notes, fit_tables.tables(found, options.method, options.level), resolved)
