"""Every compartment on every day, from the columns at hand."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from tvparam.dynamics.initial import susceptible
from tvparam.dynamics.tracing import DailyLoop, Term, not_negative, weighted_sum
from tvparam.estimation.identifiability import ObservedModel
from tvparam.estimation.inversion import equations
from tvparam.estimation.smoothing.filters import weekly_mean
from tvparam.estimation.states.rules import (
    POPULATION,
    ReconstructionRules,
    members,
    reconstruction_rules,
    transient,
)
from tvparam.models.model import Model
from tvparam.support.arrays import Floats


def reconstruct(
    observed_model: ObservedModel,
    columns: Mapping[str, Floats],
    population: Floats | float,
    *,
    like: Floats | None = None,
    growth: float = 0.0,
) -> Floats:
    """[..., day, compartment] in the model's units, from `columns` [..., day] and `population` [...] in people.

    `rules.describe` states the rules. A day can depend on the four days after it, so for a forecast cut
    the columns at the origin first. The compartments that follow their own equation are taken from the states
    `like`, if those are given, which saves running them day by day. Otherwise they start in balance with an inflow
    that has been changing by `growth` a day.
    """
    model, rules = observed_model.model, reconstruction_rules(observed_model)
    people = np.asarray(population, dtype=float)[..., None]
    unit = model.people_per_unit(people)
    shape = np.broadcast_shapes(columns[observed_model.columns[0]].shape, people.shape)
    totals = {name: np.broadcast_to(columns[name] / unit, shape) for name in observed_model.columns}
    states = np.zeros((*shape, len(model.compartments)))
    for name, weights in zip(rules.levels, rules.weights, strict=True):
        states += totals[name][..., None] * weights
    outflow = model.flow_array(np.ones(len(model.compartments)), model.values())
    for name, column in observed_model.upstream.items():
        rate = outflow @ model.observables[column].weights
        states[..., model.compartments.index(name)] = weekly_mean(columns[column], ahead=1) / unit / rate
    totals[POPULATION] = np.broadcast_to(people / unit, shape)
    if like is not None:
        states[..., rules.integrated] = like[..., rules.integrated]
    elif rules.integrated.any():
        _start(
            model, rules, states[..., 0, :], {name: total[..., 0] for name, total in totals.items()}, growth
        )
        if (run := _integrated_alone(observed_model, states, totals)) is None:
            _integrate(observed_model, states, totals, unit)
        else:
            states[..., 1:, rules.integrated] = run
    _fill_remainders(model, rules, states, totals)
    return states


def _fill_remainders(
    model: Model, rules: ReconstructionRules, states: Floats, totals: Mapping[str, Floats]
) -> None:
    for index, column in rules.remainders.items():
        states[..., index] = 0
        states[..., index] = np.maximum(totals[column] - states @ members(model, column), 0)


def _start(
    model: Model, rules: ReconstructionRules, state: Floats, totals: Mapping[str, Floats], growth: float
) -> None:
    """Fill the first day of the integrated compartments."""
    passing = rules.integrated & transient(model)
    for _ in range(passing.sum()):
        _fill_remainders(model, rules, state, totals)
        for index in np.flatnonzero(passing).tolist():
            state[..., index] = 1
            flows = np.nan_to_num(model.flow_array(state, model.values()))
            inflow, outflow = (flows @ (sign * model.stoichiometry[:, index] > 0) for sign in (1, -1))
            state[..., index] = inflow / np.maximum(outflow + growth, outflow / 2).clip(1e-3)
    for index, column in rules.remainders.items():  # No more people than the column has counted so far.
        state[..., index] = 0
        inside = members(model, column) > 0
        room = np.maximum(totals[column] - state @ (inside & ~passing), 0)
        used = np.maximum(state @ (inside & passing), 1e-300)
        state[..., inside & passing] *= (np.minimum(room, used) / used)[..., None]
    _fill_remainders(model, rules, state, totals)
    resting, susceptibles = rules.integrated & ~passing, susceptible(model)
    shares = model.initial * resting / max(model.initial[resting].sum() + model.initial[susceptibles], 1e-300)
    state += state[..., susceptibles, None] * shares


def _integrated_alone(
    observed_model: ObservedModel, states: Floats, totals: Mapping[str, Floats]
) -> Floats | None:
    """[day, integrated compartment] on days 1 onwards, if this is one series that needs no rates solved for.

    That is the usual case, and on single numbers it takes a twentieth of the time of `_integrate`.
    """
    rules, days = reconstruction_rules(observed_model), states.shape[-2] - 1
    if rules.solved or not days or states[..., 0, 0].size != 1:
        return None
    table = states.reshape(days + 1, -1)
    sums = [totals[column].ravel()[:-1] for column in rules.remainders.values()]
    inputs = [*table[:-1, ~rules.integrated].T, *sums]
    return _daily_loop(observed_model).run(table[0, rules.integrated], inputs, days)


@lru_cache(maxsize=64)
def _daily_loop(observed_model: ObservedModel) -> DailyLoop:
    """A day of `_integrate`. The inputs are the other compartments, and then the total of each remainder."""
    model, rules = observed_model.model, reconstruction_rules(observed_model)
    change = model.stoichiometry[:, rules.integrated]
    touching = np.abs(change).sum(axis=1) > 0
    names = [name for name, used in zip(model.flows, touching, strict=True) if used]

    def day(integrated: list[Term], inputs: list[Term]) -> list[Term]:
        own, given = iter(integrated), iter(inputs)
        state: list[Any] = [next(own if is_integrated else given) for is_integrated in rules.integrated]
        for (index, column), total in zip(rules.remainders.items(), given, strict=True):
            others = members(model, column) * (np.arange(len(state)) != index)
            state[index] = not_negative(total - weighted_sum(others, state))
        flows = model.evaluate(state, model.values(), names)
        gains = [weighted_sum(weights, flows) for weights in change[touching].T]
        return [not_negative(held + gain) for held, gain in zip(integrated, gains, strict=True)]

    size = int(rules.integrated.sum())
    return DailyLoop(day, size, len(model.compartments) - size + len(rules.remainders))


def _integrate(
    observed_model: ObservedModel, states: Floats, totals: Mapping[str, Floats], unit: Floats
) -> None:
    model, rules = observed_model.model, reconstruction_rules(observed_model)
    change = model.stoichiometry[:, rules.integrated]
    touching = np.abs(change).sum(axis=1) > 0
    names = [name for name, used in zip(model.flows, touching, strict=True) if used]
    values, change = model.values(), change[touching]
    flows = np.empty((*states.shape[:-2], len(names)))
    for day in range(states.shape[-2] - 1):
        today = states[..., day, :]
        _fill_remainders(model, rules, today, {name: total[..., day] for name, total in totals.items()})
        if rules.solved:
            values = _raw_rates(observed_model, states, totals, unit, slice(day, day + 2))
        parts = [today[..., index] for index in range(today.shape[-1])]
        for index, flow in enumerate(model.evaluate(parts, values, names)):
            flows[..., index] = flow
        states[..., day + 1, rules.integrated] = np.maximum(today[..., rules.integrated] + flows @ change, 0)


def _raw_rates(
    observed_model: ObservedModel, states: Floats, totals: Mapping[str, Floats], unit: Floats, days: slice
) -> dict[str, Any]:
    """Every parameter between two `days`. Of the second day, the equations need only what the columns give."""
    pair, sums = states[..., days, :].copy(), {name: total[..., days] for name, total in totals.items()}
    _fill_remainders(observed_model.model, reconstruction_rules(observed_model), pair, sums)
    people = {name: values * unit for name, values in sums.items()}
    rates = equations(observed_model, pair, people, people[POPULATION][..., 0]).solve()[..., 0, :]
    return observed_model.model.values(observed_model.named(np.nan_to_num(rates)))
