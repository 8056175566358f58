"""Fit constant parameters to one region's observed series."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tvparam.data.daily_grid import DailyGrid
from tvparam.dynamics.field import Field
from tvparam.dynamics.solution import first_step, solver_name
from tvparam.dynamics.threshold import basic_number, number_at
from tvparam.estimation.fitting import diagnostics
from tvparam.estimation.fitting.data import FitData, fit_data, whole_outbreak, with_population
from tvparam.estimation.fitting.intervals import Covariance, sandwich_covariance
from tvparam.estimation.fitting.residuals import FlowResiduals, SeriesResiduals, flow_residuals, run_residuals
from tvparam.estimation.fitting.search import Optimum, needed_step, search
from tvparam.estimation.fitting.unknowns import choose_unknowns
from tvparam.estimation.options import FitOptions
from tvparam.estimation.states.outbreak import require_days
from tvparam.models.model import Model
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
    assumptions: list[str]
    warnings: list[str]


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
    found = search(problem, options, seed=seed)
    residuals, jacobian = found.problem.linearised(found.point)
    typical = np.maximum(found.point, unknowns.guess)
    uncertainty = sandwich_covariance(
        residuals, jacobian, problem.used.sum(axis=0), typical, found.problem.start_errors(found.point)
    )
    margins = np.array([uncertainty.margin(row, options.level) for row in np.eye(len(found.point))])
    numbers = _reproduction(found, uncertainty, options.level)
    finite = {name: interval for name, interval in numbers.items() if np.isfinite(interval[0])}
    endless = [
        f"{name} is left out: at these rates nobody stops being infected."
        for name in numbers
        if name not in finite
    ]
    return ConstantFit(
        found,
        _estimates(found, margins),
        finite,
        _assumptions(found.problem, population_given=series.population is not None),
        [*_warnings(found, (residuals, jacobian), uncertainty, margins, options), *endless],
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


def _estimates(found: Optimum, margins: Floats) -> dict[str, Interval]:
    unknowns, point = found.problem.unknowns, found.point
    rows = np.array([point, point - margins, point + margins]).clip(*unknowns.bounds)
    named = dict(zip(unknowns.names, rows.T, strict=True))
    tied = {name: np.broadcast_to(row, 3) for name, row in unknowns.parameters(rows).items()}
    initial = unknowns.data.model.compartments
    return {f"{n}(0)" if n in initial else n: tuple(row.tolist()) for n, row in (named | tied).items()}


def _reproduction(found: Optimum, uncertainty: Covariance, level: float) -> dict[str, Interval]:
    unknowns, model = found.problem.unknowns, found.problem.unknowns.data.model

    def r0(point: Floats) -> float:
        return basic_number(model, unknowns.data.initial, unknowns.parameters(point))

    def first_rt(point: Floats) -> float:
        state = unknowns.initial(point)
        return number_at(Field(model, model.values(unknowns.parameters(point)), state), state)

    quantities = {"R0": r0, "Rt on the first day": first_rt}
    return {name: _delta_method(quantity, found, uncertainty, level) for name, quantity in quantities.items()}


def _delta_method(
    quantity: Callable[[Floats], float], found: Optimum, uncertainty: Covariance, level: float
) -> Interval:
    value, nudges = quantity(found.point), np.diag(found.problem.nudges(found.point) / 10)
    slopes = np.array([(quantity(found.point + nudge) - value) / nudge.sum() for nudge in nudges])
    margin = uncertainty.margin(slopes, level) if slopes.any() and np.isfinite(slopes).all() else np.nan
    return value, float(np.maximum(value - margin, 0)), value + margin


def _warnings(
    found: Optimum,
    linear: tuple[Floats, Floats],
    uncertainty: Covariance,
    margins: Floats,
    options: FitOptions,
) -> list[str]:
    coarse = options.step and (needed := needed_step(found)) != found.problem.step
    step = [f"The step is coarse enough to change the fit. Use --step {needed:g}."] if coarse else []
    if not len(found.point):
        return [*step, "Every parameter is fixed, so nothing was estimated: the given values were scored."]
    return [
        *step,
        *diagnostics.inseparable(found, uncertainty),
        *diagnostics.entangled(found, uncertainty, margins),
        *diagnostics.on_bounds(found, margins),
        *diagnostics.unfinished(found, *linear, uncertainty),
        *diagnostics.systematic(found, linear[0]),
    ]


def _assumptions(problem: SeriesResiduals, *, population_given: bool) -> list[str]:
    unknowns, data = problem.unknowns, problem.unknowns.data
    model, estimated = data.model, {*unknowns.names, *unknowns.ties}
    named = {name for rate in model.flows.values() for name in rate.names} - estimated
    used = {parameter.follows or name for name, parameter in model.parameters.items() if name in named}
    fixed = [f"{name} = {value:g}" for name, value in model.values().items() if name in used - estimated]
    lines = [f"Fixed, and settable with --set: {'; '.join(fixed)}."] if fixed else []
    lines += [f"{name} is tied to {other}." for name, other in unknowns.ties.items()]
    if not population_given:
        lines.append(f"The population is the model's, {data.series.population:,.0f}. --population sets it.")
    lines.append(f"Compared, with {problem.errors} errors: {', '.join(problem.series)}.")
    if isinstance(problem, FlowResiduals):
        rules = problem.outbreak.reconstructed.items()
        return [*lines, *(f"{name} is reconstructed: {rule.rstrip('.')}." for name, rule in rules)]
    lines += dict.fromkeys(
        data.outbreak.series.assumed.values() if data.outbreak and data.outbreak.assumes_recovery else ()
    )
    return [*lines, f"Solved by {solver_name(problem.step)}.", _first_day(data, estimated)]


def _first_day(data: FitData, estimated: set[str]) -> str:
    model, parts = data.model, []
    for name, people in zip(model.compartments, data.initial * data.unit, strict=True):
        if name not in estimated:
            source = "set" if name in model.fixed else "observed" if data.counts(name) else "reconstructed"
            parts.append(f"{name} = {people:,.0f} ({source})")
    return f"The first day, in people (--free estimates a value): {', '.join(parts)}."
