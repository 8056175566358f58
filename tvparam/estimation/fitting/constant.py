"""Fit constant parameters to one region's observed series."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tvparam.data.daily_grid import DailyGrid
from tvparam.dynamics.field import Field
from tvparam.dynamics.solution import first_step
from tvparam.dynamics.threshold import basic_number, number_at
from tvparam.estimation.fitting import diagnostics
from tvparam.estimation.fitting.data import SeriesToFit, fit_data, whole_outbreak, with_population
from tvparam.estimation.fitting.intervals import Covariance, sandwich_covariance
from tvparam.estimation.fitting.residuals import FlowResiduals, SeriesResiduals, flow_residuals, run_residuals
from tvparam.estimation.fitting.search import Optimum, needed_step, search
from tvparam.estimation.fitting.unknowns import choose_unknowns
from tvparam.estimation.options import FitOptions
from tvparam.estimation.states.outbreak import require_days
from tvparam.models.model import Model
from tvparam.notes.note import Note, assumption, unique, warning
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError

Interval = tuple[float, float, float]


@dataclass(frozen=True)
class ConstantFit:
    optimum: Optimum
    estimates: dict[str, Interval]
    """Value, lower and upper limit of each free or tied parameter, and of each estimated initial value."""
    reproduction: dict[str, Interval]
    """R0, and Rt on the first day."""
    assumptions: list[Note]
    warnings: list[Note]


def fit_constants(
    model: Model, series: DailyGrid, options: FitOptions, *, seed: int, infectious_days: float
) -> ConstantFit:
    problem = _problem(model, with_population(model, series), options, infectious_days)
    unknowns = problem.unknowns
    if problem.used.sum() <= len(unknowns.names):
        raise InputError(
            f"{series.region} has {problem.used.sum()} counts to compare, too few for {len(unknowns.names)} "
            "unknowns. Give more days, or fix parameters with --set."
        )
    optimum = search(problem, options, seed=seed)
    residuals, jacobian = optimum.problem.linearised(optimum.point)
    typical = np.maximum(optimum.point, unknowns.guess)
    uncertainty = sandwich_covariance(
        residuals, jacobian, problem.used.sum(axis=0), typical, optimum.problem.start_errors(optimum.point)
    )
    margins = np.array([uncertainty.margin(row, options.level) for row in np.eye(len(optimum.point))])
    numbers = _reproduction(optimum, uncertainty, options.level)
    finite = {name: interval for name, interval in numbers.items() if np.isfinite(interval[0])}
    endless = [warning("fit_endless_infection", name=name) for name in numbers if name not in finite]
    return ConstantFit(
        optimum,
        _estimates(optimum, margins),
        finite,
        _assumptions(optimum.problem, population_given=series.population is not None),
        [*_warnings(optimum, (residuals, jacobian), uncertainty, margins, options), *endless],
    )


def _problem(model: Model, series: DailyGrid, options: FitOptions, infectious_days: float) -> SeriesResiduals:
    unknowns = choose_unknowns(fit_data(model, series, infectious_days=infectious_days), options)
    if options.method != "flows":
        return run_residuals(unknowns, options, first_step(model, options))
    if options.series or options.step or options.solver == "rk4":
        raise InputError("The method flows simulates nothing. Leave out --series, --solver and --step.")
    require_days(series, WEEK, "The method flows")
    try:
        return flow_residuals(
            unknowns, options, whole_outbreak(model, series, infectious_days=infectious_days)
        )
    except InputError as error:
        raise InputError(
            f"{error} The method flows needs all that daily rates need; least-squares does not."
        ) from None


def _estimates(optimum: Optimum, margins: Floats) -> dict[str, Interval]:
    unknowns, point = optimum.problem.unknowns, optimum.point
    rows = np.array([point, point - margins, point + margins]).clip(*unknowns.bounds)
    named = dict(zip(unknowns.names, rows.T, strict=True))
    tied = {name: np.broadcast_to(row, 3) for name, row in unknowns.parameters(rows).items()}
    initial = unknowns.data.model.compartments
    return {f"{n}(0)" if n in initial else n: tuple(row.tolist()) for n, row in (named | tied).items()}


def _reproduction(optimum: Optimum, uncertainty: Covariance, level: float) -> dict[str, Interval]:
    unknowns, model = optimum.problem.unknowns, optimum.problem.unknowns.data.model

    def r0(point: Floats) -> float:
        return basic_number(model, unknowns.data.initial, unknowns.parameters(point))

    def first_rt(point: Floats) -> float:
        state = unknowns.initial(point)
        return number_at(Field(model, model.values(unknowns.parameters(point)), state), state)

    quantities = {"R0": r0, "Rt on the first day": first_rt}
    return {
        name: _delta_method(quantity, optimum, uncertainty, level) for name, quantity in quantities.items()
    }


def _delta_method(
    quantity: Callable[[Floats], float], optimum: Optimum, uncertainty: Covariance, level: float
) -> Interval:
    value, nudges = quantity(optimum.point), np.diag(optimum.problem.nudges(optimum.point) / 10)
    slopes = np.array([(quantity(optimum.point + nudge) - value) / nudge.sum() for nudge in nudges])
    margin = uncertainty.margin(slopes, level) if slopes.any() and np.isfinite(slopes).all() else np.nan
    return value, float(np.maximum(value - margin, 0)), value + margin


def _warnings(
    optimum: Optimum,
    linear: tuple[Floats, Floats],
    uncertainty: Covariance,
    margins: Floats,
    options: FitOptions,
) -> list[Note]:
    coarse = options.step and (needed := needed_step(optimum)) != optimum.problem.step
    step = [warning("fit_coarse_step", step=needed)] if coarse else []
    if not len(optimum.point):
        return [*step, warning("fit_nothing_estimated")]
    return [
        *step,
        *diagnostics.inseparable(optimum, uncertainty),
        *diagnostics.entangled(optimum, uncertainty, margins),
        *diagnostics.on_bounds(optimum, margins),
        *diagnostics.unfinished(optimum, *linear, uncertainty),
        *diagnostics.systematic(optimum, linear[0]),
    ]


def _assumptions(problem: SeriesResiduals, *, population_given: bool) -> list[Note]:
    unknowns, data = problem.unknowns, problem.unknowns.data
    model, estimated = data.model, {*unknowns.names, *unknowns.ties}
    named = {name for rate in model.flows.values() for name in rate.names} - estimated
    used = {parameter.follows or name for name, parameter in model.parameters.items() if name in named}
    fixed = [(name, value) for name, value in model.values().items() if name in used - estimated]
    notes = [assumption("fit_fixed", parameters=fixed)] if fixed else []
    notes += [assumption("fit_tied", name=name, other=other) for name, other in unknowns.ties.items()]
    if not population_given:
        notes.append(assumption("fit_model_population", population=data.series.population))
    notes.append(assumption("fit_compared", errors=problem.errors, series=problem.series))
    if isinstance(problem, FlowResiduals):
        rules = problem.outbreak.reconstructed.items()
        return [*notes, *(assumption("fit_reconstructed", name=name, rule=rule) for name, rule in rules)]
    if data.outbreak and data.outbreak.assumes_recovery:
        notes += unique(data.outbreak.series.assumed.values())
    return [*notes, assumption("fit_solver", step=problem.step), _first_day(data, estimated)]


def _first_day(data: SeriesToFit, estimated: set[str]) -> Note:
    model, compartments = data.model, []
    for name, people in zip(model.compartments, data.initial * data.unit, strict=True):
        if name not in estimated:
            source = "set" if name in model.fixed else "observed" if data.counts(name) else "reconstructed"
            compartments.append((name, people, source))
    return assumption("fit_first_day", compartments=compartments)
