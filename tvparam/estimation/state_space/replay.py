"""Replay the past with other rates or drivers, once for each draw from the posterior.

A draw has the states at every knot. What the model's equations do not explain of the step between two knots is that
draw's chance, and the replay meets the same chance. So a replay without a change gives exactly the draw itself.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tvparam.estimation.state_space.posterior import Posterior
from tvparam.estimation.state_space.setup import REPORTING_FRACTION, Setup
from tvparam.estimation.state_space.shooting import one_day
from tvparam.support.arrays import Floats

# A replay takes at least this many steps in a day, since a change may make the model faster than it was.
_FEWEST_SUBSTEPS = 2


@dataclass(frozen=True, eq=False)
class Change:
    """Each array has a value for each of the problem's days."""

    multipliers: Mapping[str, Floats] = field(default_factory=dict)
    """Of the model's parameters."""
    drivers: Mapping[str, Floats] = field(default_factory=dict)
    """Their values in place of the real ones."""


@dataclass(frozen=True, eq=False)
class Replay:
    """Each array is [world, day, draw], in people. World 0 is the past as estimated, and world 1 has the change."""

    infections: Floats
    reports: Mapping[str, Floats]
    """The expected reports of each column that counts events."""


def replay(fit: Posterior, change: Change) -> Replay:
    setup, grid = fit.setup, fit.setup.grid
    constants = fit.centre.constants[:, None] + fit.deviations.constants
    knots = np.exp((fit.centre.knots[..., None] + fit.deviations.knots)[:, len(setup.rates) :])
    draws, values = constants.shape[1], _values(fit, constants, change)
    both = np.tile(constants, 2).T
    imported = np.array(
        [setup.imported(own, {n: v[:, run] for n, v in values.items()}) for run, own in enumerate(both)]
    ).T
    substeps = fit.substeps and max(fit.substeps, _FEWEST_SUBSTEPS)
    counted = np.vstack([setup.model.infections, setup.equations.flow_weights])
    state, daily = np.tile(knots[0], 2), np.empty((grid.days, len(counted), 2 * draws))
    for day in range(grid.days):
        state, flows = one_day(setup, state, {n: v[day] for n, v in values.items()}, imported[day], substeps)
        daily[day] = counted @ flows * setup.unit
        if (day + 1) % grid.step == 0:
            state = _with_chance(state, knots[(day + 1) // grid.step])
    fractions = np.array([setup.share(REPORTING_FRACTION, own) for own in both])
    reports = {
        each.stream.column: _delayed(daily[:, index], each.stream.delay)
        * (fractions if each.counts_cases else 1)
        for index, each in enumerate(setup.reports, 1)
        if counted[index].any()
    }

    def by_world(counts: Floats) -> Floats:
        return np.stack(np.hsplit(counts[fit.own_days], 2))

    return Replay(by_world(daily[:, 0]), {column: by_world(counts) for column, counts in reports.items()})


def _with_chance(state: Floats, drawn: Floats) -> Floats:
    """Both worlds' `state` [compartment, 2 × draw], after the chance that takes the first to the `drawn` knot.

    Among more people, chance is a smaller share.
    """
    plain, changed = np.hsplit(state, 2)
    luck = np.log(drawn / plain)
    return np.hstack([plain * np.exp(luck), changed * np.exp(luck * np.sqrt(plain / changed).clip(max=1))])


def _values(fit: Posterior, constants: Floats, change: Change) -> dict[str, Any]:
    """Each parameter as [day, 2 × draw]: the draws as they are, and then with the change."""
    setup = fit.setup
    free = fit.free[..., None] + fit.free_deviations
    moved = free.copy()
    for place, (name, real) in enumerate(setup.problem.drivers.items(), setup.effects.start):
        difference = _on_grid(setup, change.drivers.get(name, real) - real, 0.0)
        for rate in setup.selection.driven:
            moved[:, setup.rates.index(rate)] += difference[:, None] * constants[place]
    shape = (2, free.shape[-1], setup.grid.days)
    given = setup.values(np.array([free, moved]).transpose(0, 3, 1, 2))
    values = {name: np.broadcast_to(value, shape) for name, value in given.items()}
    for name, parameter in setup.model.parameters.items():
        leader = "" if name in setup.equations.estimated else parameter.follows or ""
        if factors := [change.multipliers[key] for key in (name, leader) if key in change.multipliers]:
            plain, changed = values[name]
            changed = changed * _on_grid(setup, np.prod(factors, axis=0), 1.0)
            # An estimate that is past a bound stays there, so that a factor of 1 changes nothing.
            low, high = np.minimum(parameter.bounds[0], plain), np.maximum(parameter.bounds[1], plain)
            values[name] = np.array([plain, changed.clip(low, high)])
    return {name: value.reshape(-1, setup.grid.days).T for name, value in values.items()}


def _on_grid(setup: Setup, daily: Floats, before: float) -> Floats:
    """Nothing is changed before the problem's first day."""
    padded = setup.grid.padded(daily)
    padded[: setup.grid.lead] = before
    return padded


def _delayed(daily: Floats, delay: Floats) -> Floats:
    """[day, run], by the day of report."""
    reported = np.zeros_like(daily)
    for days, share in enumerate(delay[: len(daily)]):
        reported[days:] += share * daily[: len(daily) - days]
    return reported
