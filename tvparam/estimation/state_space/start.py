"""The first guess: an inversion of the smoothed reports.

The infections are read off the reports, the model's other flows carry them through the compartments, and the
transmission rates are those that would bring about these infections.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import expm

from tvparam.estimation.state_space.links import LOGIT
from tvparam.estimation.state_space.reports import Reports
from tvparam.estimation.state_space.selection import raised_infections
from tvparam.estimation.state_space.setup import IMMUNE, REPORTING_FRACTION, Point, Setup
from tvparam.estimation.state_space.shooting import FEWEST_PEOPLE
from tvparam.models import roles
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError

# The SD of the kernel that smooths the reports, in days.
_SMOOTHING = 6.0
# The course of one infection is followed for this many days.
_COURSE = 120
# The days before the start during which the first infections are taken to have been steady.
_SPIN_UP = 7
# The multiples of an uncertain share's prior SD that are tried.
_TRIALS = np.linspace(-2.5, 2.5, 61)
# A first guess leaves at least this share of the first susceptibles.
_LEAST_LEFT = 0.03
# The reports may exceed the susceptibles by this share of them before they count as impossible.
_EXCESS = 0.25


@dataclass(frozen=True)
class _Linear:
    """The model without its flows of infection, as a linear map from one day to the next."""

    onward: Floats
    """[compartment, compartment]."""
    entering: Floats
    """[flow of infection, compartment]: what one infection during a day has changed by its end."""
    born: Floats
    """[day, compartment]."""
    counted: Floats
    """[column, compartment]: what a person in each compartment adds to each column in a day."""


def first_guess(setup: Setup) -> Point:
    constants = np.zeros(setup.design.shape[-1])
    constants[: setup.effects.stop] = setup.prior[0]
    linear = _linear(setup, constants)
    of_cases, of_others = _infections(setup, linear)
    parts = _driven(setup, linear, of_cases, of_others)
    constants = _with_best_shares(setup, parts, of_cases + of_others, constants)
    fraction, immune = (setup.share(name, constants) for name in (REPORTING_FRACTION, IMMUNE))
    states = _states(setup, _mix(fraction, immune) @ parts, constants)
    knots = np.hstack([np.zeros((setup.grid.knots, len(setup.rates))), np.log(states[:: setup.grid.step])])
    return _with_transmission(setup, Point(knots, constants), states, of_cases / fraction + of_others)


def _linear(setup: Setup, constants: Floats) -> _Linear:
    model, equations = setup.model, setup.equations
    values = setup.values(setup.design @ constants)
    usual = {name: np.mean(value) for name, value in values.items()}
    state, others = setup.resting(0.0)[:, None] + FEWEST_PEOPLE / setup.unit, ~model.infections
    size = len(state)
    jacobian = equations.jacobian(state, usual, np.flatnonzero(others).tolist())[0, :, :size]
    change = jacobian[:size]
    is_map = model.description.time == "discrete"
    half = np.eye(size) if is_map else expm(change / 2)
    flows = equations.flows(np.repeat(state, setup.grid.days, axis=1), values)
    return _Linear(
        onward=np.eye(size) + change if is_map else half @ half,
        entering=model.stoichiometry[model.infections] @ half.T,
        born=flows[others].T @ model.stoichiometry[others] - (change @ state).T,
        counted=jacobian[size:] + equations.level_weights,
    )


def _infections(setup: Setup, linear: _Linear) -> tuple[Floats, Floats]:
    """[day, flow of infection], twice: those that are read from reported cases, and those from complete counts.

    Each flow is read from the column that is most its own, and among equals from the one that follows soonest.
    """
    model = setup.model
    cohorts = [linear.entering * roles.after_infection(model)]
    for _ in range(_COURSE - 1):
        cohorts.append(cohorts[-1] @ linear.onward.T)
    courses = np.array(cohorts) @ linear.counted.T
    courses[0] += setup.equations.flow_weights[:, model.infections].T
    totals = np.flatnonzero((setup.equations.level_weights * ~roles.passing(model)).any(axis=1))
    courses[..., totals] = np.diff(courses[..., totals], axis=0, prepend=0).clip(0)
    yields = courses.sum(axis=0) * [not r.stream.is_survey and r.counts.any() for r in setup.reports]
    lags = np.einsum("d,dfc->fc", np.arange(_COURSE) + 0.5, courses) / yields.clip(1e-12)
    if not (yields > 1e-9).any():
        raise InputError(
            f"None of the columns counts infected people in model {model.name}. Add such a column."
        )
    sources = (model.stoichiometry[model.infections] < 0) @ setup.resting(0.0) + 1e-6 * setup.size
    shares = sources / sources.sum()
    own = yields * shares[:, None] / (shares @ yields).clip(1e-12)
    daily_infections = np.zeros((2, setup.grid.days, len(shares)))
    for flow, share in enumerate(shares):
        score = own[flow].round(2) - lags[flow] / 1e4 if own[flow].any() else shares @ yields
        column = int(np.where(shares @ yields > 1e-9, score, -np.inf).argmax())
        reports = setup.reports[column]
        daily = _smoothed(setup, reports, lags[flow, column], is_total=column in totals)
        daily_infections[int(not reports.counts_cases), :, flow] = (
            daily * share / (shares @ yields)[column] / setup.unit
        )
    return daily_infections[0], daily_infections[1]


def _smoothed(setup: Setup, reports: Reports, lag: float, *, is_total: bool) -> Floats:
    """[day]: the smooth daily count, moved back by `lag` days and by the stream's own delay."""
    stream, grid = reports.stream, setup.grid
    is_flow = setup.model.observables[stream.column].is_flow
    spans = stream.last - stream.first + 1.0 if is_flow else np.ones(len(stream.last))
    times, daily = stream.last + 1 - spans / 2, (reports.counts + 0.1) / reports.factors.clip(0.3) / spans
    if is_total:
        times, daily = (times[1:] + times[:-1]) / 2, np.diff(daily).clip(0.01) / np.diff(times)
    lag += stream.mean_delay
    reach = np.arange(-3 * _SMOOTHING, 3 * _SMOOTHING + 1)
    kernel = np.exp(-((reach / _SMOOTHING) ** 2) / 2)
    days = np.arange(reach[0], grid.days + reach[-1]) - grid.lead + 0.5 + lag
    rough = np.interp(days, times, daily)
    # The square root keeps a single large report from spreading. The total is restored after it.
    smooth = np.convolve(np.sqrt(rough), kernel / kernel.sum(), "valid") ** 2
    return np.asarray(smooth * rough[len(reach) // 2 : -(len(reach) // 2)].sum() / smooth.sum())


def _driven(setup: Setup, linear: _Linear, of_cases: Floats, of_others: Floats) -> Floats:
    """[day + 1, part, compartment]: the parts of the state that `_mix` adds up."""
    passing = roles.passing(setup.model)
    added = np.zeros((setup.grid.days, 3, len(passing)))
    added[:, 0], added[:, 1] = of_others @ linear.entering, of_cases @ linear.entering
    state = np.zeros(added.shape[1:])
    for _ in range(_SPIN_UP):
        state = (state @ linear.onward.T + added[0]) * passing
    state[0] += setup.resting(0.0)
    if setup.facts.immune and setup.facts.immune.value != 0:
        state[2] = setup.resting(1.0) - setup.resting(0.0)
    added[:, 0] += linear.born
    states, onward = [state], linear.onward.T.copy()
    for today in added:
        states.append(states[-1] @ onward + today)
    return np.array(states)


def _mix(fraction: float, immune: float) -> Floats:
    return np.array([1, 1 / fraction, immune])


def _with_best_shares(setup: Setup, parts: Floats, infections: Floats, constants: Floats) -> Floats:
    """The uncertain shares that need the least change of transmission to explain the infections."""
    places = [place for name in (REPORTING_FRACTION, IMMUNE) if (place := setup.place(name)) is not None]
    if not places:
        return constants
    model, every = setup.model, slice(None, None, max(setup.grid.step, setup.grid.days // 300))
    susceptible = parts[:-1][every] @ roles.at_risk(model)
    new, infected = infections.sum(axis=1)[every], (parts[:-1, :2].sum(axis=1) @ model.infected)[every]
    force, weights = np.log(new / infected), np.sqrt(new) / np.sqrt(new).sum()
    steps = np.array(list(product(_TRIALS, repeat=len(places))))
    trials = np.tile(constants[: len(setup.constants)], (len(steps), 1))
    trials[:, places] += steps * setup.prior[1][places]
    fraction, immune = (
        np.full(len(steps), setup.share(name, constants)) if place is None else LOGIT.value(trials[:, place])
        for name, place in ((name, setup.place(name)) for name in (REPORTING_FRACTION, IMMUNE))
    )
    left = np.column_stack([np.ones(len(steps)), 1 / fraction, immune]) @ susceptible.T / setup.size
    rates = force - np.log(left.clip(1e-6))
    spread = (rates - (rates @ weights)[:, None]) ** 2 @ weights
    shortfall = (_LEAST_LEFT - left.min(axis=1) / left[:, 0]).clip(0)
    best = (10 * np.log(spread + 1e-3) + (steps**2).sum(axis=1) / 2 + 1e3 * shortfall).argmin()
    return np.concatenate([trials[best], constants[len(setup.constants) :]])


def _states(setup: Setup, states: Floats, constants: Floats) -> Floats:
    """The driven states, kept positive, and with each observed total starting where its reports do."""
    model, risk = setup.model, roles.at_risk(setup.model)
    left = states @ risk
    if left.min() < -_EXCESS * left[0]:
        fraction = setup.share(REPORTING_FRACTION, constants)
        raise InputError(
            f"With a reporting fraction of {fraction:.3g}, the reports imply more infections than there are "
            "susceptible people. Raise --reporting-fraction or --population, lower --immune, or refill the "
            "susceptibles with --immunity-days or --birth-rate."
        )
    states = np.maximum(states, FEWEST_PEOPLE / setup.unit + _LEAST_LEFT * risk * states[0])
    for reports, weights in zip(setup.reports, setup.equations.level_weights, strict=True):
        resting = weights * ~roles.passing(model) * ~risk
        if resting.any() and not reports.stream.is_survey:
            fraction = setup.share(REPORTING_FRACTION, constants) if reports.counts_cases else 1.0
            day = reports.stream.last[0] + setup.grid.lead + 1
            lacking = reports.counts[0] / fraction / setup.unit - states[day] @ weights
            states[:, resting.argmax()] += max(lacking, 0)
    return np.asarray(states)


def _with_transmission(setup: Setup, point: Point, states: Floats, infections: Floats) -> Point:
    """Scale each transmission rate so that its flows equal `infections` [day, flow of infection]."""
    grid, model = setup.grid, setup.model
    knots, constants = point.knots.copy(), point.constants.copy()
    middle = np.sqrt(states[:-1] * states[1:]).T
    flows = setup.equations.flows(middle, setup.values(setup.design @ constants))[model.infections]
    for name in setup.selection.driven:
        own, index = raised_infections(setup.equations, name)[model.infections], setup.rates.index(name)
        ratio = np.log(infections[:, own].sum(axis=1) / flows[own].sum(axis=0).clip(1e-300))
        level = float(np.median(ratio))
        knots[:, index] = np.interp(
            np.arange(grid.knots) * grid.step - 0.5, np.arange(grid.days), ratio - level
        )
        constants[index] += level
    return Point(knots, constants)
