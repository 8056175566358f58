"""The daily rates at which a model follows forecast counts: its equations, inverted along each path."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from tvparam.data.roles import INCREASES
from tvparam.dynamics.initial import susceptible
from tvparam.dynamics.simulator import Stepper
from tvparam.estimation.identifiability import ObservedModel, fixed_source, independent, sensitivity
from tvparam.forecasting.history import History
from tvparam.models.model import Observable
from tvparam.support.arrays import Floats

# Where transmission and other rates could both explain a count, the others move this much as readily.
_RELUCTANCE = 0.05
# No rate but those of transmission leaves its range of the last ten weeks by more than these factors, down and up.
_LOWEST, _HIGHEST = 0.5, 4
# In people squared: a rate that acts on less than this keeps its value.
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True, eq=False)
class Goal:
    """A sum of flows or of compartments, and its values [series, path, day] in people from day 0 on."""

    observable: Observable
    people: Floats


def goals_of(
    observed_model: ObservedModel, curves: Mapping[str, Floats], start: Floats, unit: Floats
) -> tuple[list[Goal], Floats]:
    """The goals that some rate can pursue, from the `curves` of some columns; and `start`, made to suit them.

    The first curve is the lead. If it is a flow that no rate moves, as the cases that leave a latent stage are,
    its source has to follow it a day ahead. A source that nobody counts is set to match on day 0.
    """
    model, goals, start = observed_model.model, [], start.copy()
    for place, (column, curve) in enumerate(curves.items()):
        if (observable := _observable(observed_model, column)) is None:
            continue
        source = fixed_source(observed_model, observable) if place == 0 else None
        if source is not None:
            index, outflow = source
            if model.compartments[index] in observed_model.upstream:
                needed = curve[..., 1] / unit[:, None] / outflow
                susceptibles = start[..., susceptible(model)]
                needed = np.minimum(needed, start[..., index] + susceptibles)
                susceptibles += start[..., index] - needed
                start[..., index] = needed
            people = (start[..., index] * unit[:, None])[..., None] * curve[..., 1:] / curve[..., 1:2]
            goals.append(Goal(model.observables[model.compartments[index]], people))
        else:
            goals.append(Goal(observable, curve))
    return independent(goals, sensitivity(observed_model, [goal.observable for goal in goals])), start


def _observable(observed_model: ObservedModel, column: str) -> Observable | None:
    """The model's count of `column`. One that has only the total has the flows that raise it."""
    model, total = (
        observed_model.model,
        next((total for total, new in INCREASES.items() if new == column), None),
    )
    if column in observed_model.columns:
        return model.observables[column]
    return (
        Observable(True, observed_model.flow_weights([model.observables[total]])[0])
        if total in observed_model.columns
        else None
    )


@np.errstate(all="ignore")
def invert(history: History, goals: Sequence[Goal], start: Floats, usual: Floats) -> Floats:
    """[series, path, day, rate]: the rates nearest to `usual`, of that shape, at which the model meets the goals.

    Each day's rates are solved for from that day's state, and the simulator takes the step. So where a rate
    meets its bound, the next days make up for it.
    """
    observed_model, model, (series, paths, days, _) = (
        history.observed_model,
        history.observed_model.model,
        usual.shape,
    )
    if not goals:
        return usual
    unit: Floats = np.repeat(history.unit, paths).astype(np.float32)
    wanted = [np.ascontiguousarray(goal.people.reshape(series * paths, -1).T, np.float32) for goal in goals]
    priors: Any = usual.transpose(2, 3, 0, 1).astype(np.float32, order="C").reshape(days, -1, series * paths)
    state: Floats = np.ascontiguousarray(start.reshape(series * paths, -1).T, np.float32)
    step, (low, high) = Stepper(model, state), _bounds(history, paths)
    equations = _Equations(observed_model, goals)
    for day, rates in enumerate(priors):
        changes = [
            people[day + 1] - (0 if goal.observable.is_flow else _sum(goal.observable.weights, state) * unit)
            for goal, people in zip(goals, wanted, strict=True)
        ]
        rates[:] = equations.nearest(state, rates, changes, unit).clip(low, high)
        state = step(state, model.values(observed_model.named(rates.T)))[0]
    return np.asarray(priors.transpose(2, 0, 1).reshape(usual.shape))


def _bounds(history: History, paths: int) -> Floats:
    """[2, rate, series × path]."""
    observed_model, past = history.observed_model, history.positive_rates
    near = np.stack([past.min(axis=1) * _LOWEST, past.max(axis=1) * _HIGHEST]).clip(*observed_model.bounds)
    bounds = np.where(observed_model.transmits, observed_model.bounds[:, None], near)
    return np.repeat(bounds.transpose(0, 2, 1), paths, axis=-1).astype(np.float32)


def _sum(weights: Floats, rows: Sequence[Floats] | Floats) -> Floats:
    return sum(
        (float(weights[i]) * rows[i] for i in np.flatnonzero(weights).tolist()), np.zeros((), np.float32)
    )


class _Equations:
    """The goals' daily changes, which are linear in the rates. The last axis of every array is series × path."""

    def __init__(self, observed_model: ObservedModel, goals: Sequence[Goal]) -> None:
        observables = [goal.observable for goal in goals]
        weights = observed_model.flow_weights(observables)
        used = np.abs(weights).sum(axis=0) > 0
        self.observed_model, self.weights, self.flows = (
            observed_model,
            weights[:, used],
            list(compress(observed_model.model.flows, used)),
        )
        self.terms = [
            (goal, flow, float(weight)) for (goal, flow), weight in np.ndenumerate(self.weights) if weight
        ]
        self.moving = np.flatnonzero(np.abs(sensitivity(observed_model, observables)).max(axis=0) > 1e-12)
        self.readiness = np.where(observed_model.transmits, 1, _RELUCTANCE).astype(np.float32)[
            self.moving, None
        ]

    def nearest(self, state: Floats, usual: Floats, changes: Sequence[Floats], unit: Floats) -> Floats:
        """[rate, ...]: the solution with the least relative change from `usual`, by Gram-Schmidt."""
        fixed = usual.copy()
        fixed[self.moving] = 0
        base, parts = self._changes(state, fixed) * unit, []
        for index in self.moving:
            fixed[index] = usual[index]
            parts.append(self._changes(state, fixed) * unit - base)
            fixed[index] = 0
        slopes, shift, basis = np.stack(parts, axis=1), np.zeros_like(usual[self.moving]), list[Floats]()
        for slope, offset, change in zip(slopes, base, changes, strict=True):
            direction = row = slope * self.readiness
            missing = change - offset - slope.sum(axis=0) - (row * shift).sum(axis=0)
            for earlier in basis:
                direction = direction - (row * earlier).sum(axis=0) * earlier
            length = np.sqrt((direction**2).sum(axis=0) + _NEGLIGIBLE)
            basis.append(direction / length)
            shift += basis[-1] * missing / length
        rates = usual.copy()
        rates[self.moving] *= 1 + self.readiness * (
            shift if np.isfinite(shift).all() else np.nan_to_num(shift)
        )
        return rates

    def _changes(self, state: Floats, rates: Floats) -> Floats:
        """[goal, ...], in the model's units."""
        model, changes = self.observed_model.model, np.zeros((len(self.weights), state.shape[1]), state.dtype)
        flows = model.evaluate(list(state), model.values(self.observed_model.named(rates.T)), self.flows)
        for goal, flow, weight in self.terms:
            changes[goal] += weight * flows[flow]
        return changes
