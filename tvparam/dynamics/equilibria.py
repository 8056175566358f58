"""Disease-free and endemic equilibria, by Newton's method from many starts."""

from dataclasses import dataclass

import numpy as np

from tvparam.dynamics.field import Field
from tvparam.dynamics.initial import at_risk, susceptible
from tvparam.models.model import Model
from tvparam.support.arrays import Flags, Floats

ITERATIONS = 80
NEGLIGIBLE = 1e-13


@dataclass(frozen=True)
class DiseaseFree:
    equilibrium: Floats | None
    """None if the uninfected population never comes to rest, or infection arrives from outside."""
    reference: Floats
    """Where R0 is taken: the equilibrium or, if it is missing or empty, the start without infection."""

    @property
    def is_reference(self) -> bool:
        return self.reference is self.equilibrium


def healthy(model: Model) -> Flags:
    """The compartments that people can be in without anybody ever being infected."""
    roots = at_risk(model) & (model.initial > 0)
    roots[susceptible(model)] = True
    roots |= (model.stoichiometry[model.stoichiometry.sum(axis=1) > 0] > 0).any(axis=0)
    roots |= ~model.reachable(model.infected, avoiding=np.zeros_like(roots))
    return model.reachable(roots & ~model.infected, avoiding=model.infected)


def before_infection(model: Model, state: Floats) -> Floats:
    """`state` with everybody who has been infected back in the compartments that they can have come from."""
    kept = healthy(model)
    weights, result = at_risk(model) * (state + 1e-300) * kept, state * kept
    own = np.eye(len(state), dtype=bool)
    leads = np.array([model.reachable(row, avoiding=kept) for row in own]) * weights[:, None]
    for index in np.flatnonzero(~kept):
        shares = leads[:, index] if leads[:, index].any() else weights
        result += state[index] * (shares / shares.sum())
    return result


def disease_free(field: Field) -> DiseaseFree:
    """The state in which the population settles when nobody is, or has been, infected."""
    model = field.model
    start, inside = before_infection(model, field.start), healthy(model) & ~field.tallies
    starts = np.outer([1, 1e3, 1e6], start * inside)
    rests = _distinct(_rests(field, starts, start, inside, endemic=False))
    attracting = [state for state in rests if _attracts(field, state, inside)]
    equilibrium = next(iter(attracting or rests), None)
    return DiseaseFree(equilibrium, attracting[0] if attracting and attracting[0].any() else start)


def endemic(field: Field, free: DiseaseFree, *, starts: int = 64) -> list[Floats]:
    """The equilibria with infection that Newton's method finds, the most infected first."""
    inside, size = ~field.tallies, len(field.start)
    count = min(starts, max(4000 // size**2, 4))
    states = 10 ** np.random.default_rng(0).uniform(-4, 0, (count, size)) * inside
    states[0] = inside
    states *= free.reference.sum() / states.sum(axis=1, keepdims=True)
    rests = _distinct(_rests(field, states, field.start, inside, endemic=True))
    return sorted(rests, key=lambda state: -float(state @ field.model.infected))


def _rests(field: Field, states: Floats, start: Floats, inside: Flags, *, endemic: bool) -> list[Floats]:
    """Where Newton's method takes `states`, keeping the sums that `start` has and the flows conserve."""
    conserved, scale = field.conserved(inside), start.sum()
    states, moving = states.copy(), np.ones(len(states), dtype=bool)
    with np.errstate(all="ignore"):
        for _ in range(ITERATIONS):
            now = states[moving][:, inside]
            values, slopes = _equations(field, states[moving], inside, endemic=endemic)
            values = np.concatenate([values, (now - start[inside]) @ conserved.T], axis=-1)
            slopes = np.concatenate([slopes, np.tile(conserved, (len(now), 1, 1))], axis=-2)
            size = np.abs(slopes).max(axis=-1, keepdims=True) + 1e-300
            step = np.linalg.pinv(np.nan_to_num(slopes / size), rcond=1e-14) @ (values[..., None] / size)
            new = np.maximum(now - np.nan_to_num(step[..., 0]), now / 20 if endemic else 0).clip(0, 1e100)
            states[np.ix_(moving, inside)] = new
            moving[moving] = (np.abs(new - now) > 1e-13 * new + 1e-3 * NEGLIGIBLE * scale).any(axis=-1)
            if not moving.any():
                break
        states[states < NEGLIGIBLE * scale] = 0
        good = _at_rest(field, states)
        good &= (np.abs((states - start)[:, inside] @ conserved.T) < 1e-9 * scale).all(axis=-1)
    return list(states[good & (states @ field.model.infected > 0 if endemic else True)])


def _equations(field: Field, states: Floats, inside: Flags, *, endemic: bool) -> tuple[Floats, Floats]:
    """f and its Jacobian. Dividing the infected rows by all the infected removes the disease-free roots."""
    values, slopes, ill = field(states), field.jacobian(states), field.model.infected
    if endemic:
        growth = values * ill / (states @ ill)[:, None]
        slopes = slopes - growth[..., None] * ill
    return values[:, inside], slopes[:, inside][..., inside]


def _at_rest(field: Field, states: Floats) -> Flags:
    net, turnover = np.abs(field(states)), field.turnover(states)
    empty = ~states.any(axis=-1, keepdims=True)  # A rate that divides by N is 0/0 there.
    resting = (net <= 1e-9 * turnover) | field.tallies | (empty & _stays_empty(field))
    return np.asarray(resting.all(axis=-1))


def _stays_empty(field: Field) -> bool:
    return not np.nan_to_num(field.flows(np.zeros_like(field.start))).any()


def occupied(field: Field, state: Floats) -> Floats:
    """`state`; or, if it is empty, its limit along the uninfected start, where one can divide by N."""
    return state if state.any() else 1e-30 * before_infection(field.model, field.start)


def _attracts(field: Field, state: Floats, inside: Flags) -> bool:
    slopes = np.nan_to_num(field.jacobian(occupied(field, state))[np.ix_(inside, inside)])
    return bool(np.linalg.eigvals(slopes).real.max(initial=0) <= 1e-10 * np.abs(slopes).max(initial=0))


def _distinct(states: list[Floats]) -> list[Floats]:
    kept: list[Floats] = []
    for state in states:
        if not any(np.allclose(state, other, rtol=1e-5, atol=1e-11 * state.sum()) for other in kept):
            kept.append(state)
    return kept
