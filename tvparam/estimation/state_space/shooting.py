"""Run the model through every interval at once, each from its own first state, and differentiate the runs."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tvparam.estimation.state_space.setup import Point, Setup
from tvparam.support.arrays import Floats

# No compartment holds fewer people than this, so that its log exists.
FEWEST_PEOPLE = 1e-3
# A step is shortened until no compartment loses more than this share of itself in it.
_FASTEST = 0.8
_MOST_SUBSTEPS = 8


@dataclass(frozen=True)
class Runs:
    """The first two axes are the interval and its day."""

    states: Floats
    """[interval, day + 1, compartment]."""
    flows: Floats
    """[interval, day, flow]."""
    columns: Floats
    """[interval, day, column]: each observed flow during the day, or each observed level at its end."""


@dataclass(frozen=True)
class Slopes:
    """Derivatives by an interval's inputs: its first log state, then each day's parameters on their links' scales."""

    last_state: Floats
    """[interval, compartment, input]."""
    columns: Floats
    """[interval, day, column, input]."""
    chance: Floats
    """[interval, compartment, compartment]: the covariance of the last state if every flow is a Poisson count."""


def substeps_for(setup: Setup, point: Point) -> int:
    """The steps in a day that keep the midpoint rule stable. A difference equation has none."""
    if setup.model.description.time == "discrete":
        return 0
    values = setup.values(setup.free_parameters(point.knots, point.constants))
    states = np.exp(setup.grid.by_day(point.knots[:, len(setup.rates) :])).T
    jacobian = setup.equations.jacobian(states, values)
    fastest = -np.einsum("tii->ti", jacobian[:, : len(states), : len(states)]).min()
    return min(max(math.ceil(fastest / _FASTEST), 1), _MOST_SUBSTEPS)


def one_day(
    setup: Setup, state: Floats, today: dict[str, Any], imported: Floats, substeps: int
) -> tuple[Floats, Floats]:
    """The next `state` [compartment, run] and the day's flows [flow, run]. `imported` is [run]."""
    equations, total = setup.equations, np.zeros(1)
    change, floor = setup.model.stoichiometry.T, FEWEST_PEOPLE / setup.unit
    arriving = equations.import_shares[:, None] * imported
    for _ in range(substeps or 1):
        moved = equations.flows(state, today) + arriving
        if substeps:
            middle = np.maximum(state + change @ moved / (2 * substeps), floor)
            moved = (equations.flows(middle, today) + arriving) / substeps
        state, total = np.maximum(state + change @ moved, floor), total + moved
    return state, total


def run(setup: Setup, point: Point, values: dict[str, Any], substeps: int) -> Runs:
    grid, equations = setup.grid, setup.equations
    imported = setup.imported(point.constants, values)
    states, flows = [np.exp(point.knots[:-1, len(setup.rates) :].T)], []
    for day in range(grid.step):
        today = {name: v[day :: grid.step] if isinstance(v, np.ndarray) else v for name, v in values.items()}
        state, moved = one_day(setup, states[-1], today, imported[day :: grid.step], substeps)
        states.append(state)
        flows.append(moved)
    by_state, by_flow = (np.ascontiguousarray(np.transpose(part, (2, 0, 1))) for part in (states, flows))
    columns = by_flow @ equations.flow_weights.T + by_state[:, 1:] @ equations.level_weights.T
    return Runs(by_state, by_flow, columns)


def differentiate(setup: Setup, runs: Runs, values: dict[str, Any], substeps: int) -> Slopes:
    intervals, step, size = runs.states[:, 1:].shape
    count = len(setup.equations.estimated)
    daily = _daily_slopes(setup, runs, values, substeps).reshape(intervals, step, -1, size + count)
    state = np.zeros((intervals, size, size + step * count))
    state[:, range(size), range(size)] = runs.states[:, 0]
    columns = np.empty((intervals, step, len(setup.reports), state.shape[-1]))
    stoichiometry, chance = setup.model.stoichiometry, np.zeros((intervals, size, size))
    pairs = (stoichiometry[:, :, None] * stoichiometry[:, None]).reshape(-1, size * size)
    halves = (np.abs(runs.flows) @ (pairs / (2 * setup.unit))).reshape(intervals, step, size, size)
    for day in range(step):
        onward = daily[:, day, :, :size] @ state
        onward[..., size + day * count : size + (day + 1) * count] += daily[:, day, :, size:]
        state, columns[:, day] = onward[:, :size], onward[:, size:]
        carried = daily[:, day, :size, :size]
        chance = carried @ (chance + halves[:, day]) @ np.ascontiguousarray(carried.mT) + halves[:, day]
    return Slopes(state, columns, chance)


def _daily_slopes(setup: Setup, runs: Runs, values: dict[str, Any], substeps: int) -> Floats:
    """[day, compartment + column, compartment + parameter]: the derivative of one day's step.

    The equations are linearised once for each day, at its middle.
    """
    size = runs.states.shape[-1]
    middle = (runs.states[:, :-1] + runs.states[:, 1:]) / 2 if substeps else runs.states[:, :-1]
    slopes = setup.equations.jacobian(middle.reshape(-1, size).T, values)
    for index, constant in enumerate(setup.constants[: len(setup.equations.estimated)]):
        slopes[..., size + index] *= constant.link.slope(values[constant.name])[:, None]
    if substeps:
        slopes /= substeps
        slopes += slopes[..., :size] @ slopes[:, :size] / 2
    whole_day = slopes
    for _ in range(substeps - 1):
        whole_day = whole_day + slopes + slopes[..., :size] @ whole_day[:, :size]
    whole_day[:, range(size), range(size)] += 1
    if (levels := setup.equations.level_weights).any():
        whole_day[:, size:] += levels @ whole_day[:, :size]
    return whole_day
