"""The reproduction number at any state, by the next-generation matrix."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tvparam.models.model import Model
from tvparam.models.validation import TOTAL
from tvparam.support.arrays import Floats

# The names in tables. The first two come from incidence, and the last from this module.
RT, GROWTH_RATE, RT_MODEL = "Rt", "growth_rate", "Rt_model"
LONGEST_STAY = 365.0
# Far under the rounding of any state, and yet no product with it leaves single precision.
_STEP = 1e-18
_SMALLEST_PIVOT = 1e-30


def reproduction_number(
    model: Model, states: Floats, rates: Mapping[str, Any], *, longest_stay: float = LONGEST_STAY
) -> Floats:
    """[...]: the spectral radius of F V⁻¹ at `states` [..., compartment]; each rate broadcasts with `...`.

    F is the Jacobian of new infections with respect to the infected compartments, and V that of all their
    other flows. At the disease-free state this is R0; along a trajectory it is `Rt_model`. Nobody stays in a
    compartment beyond `longest_stay` days, which keeps it finite on days without recoveries.
    """
    new, leaving = _jacobians(model, states, model.values(rates))
    size = len(new)
    for index in range(size):
        leaving[index, index] = np.maximum(leaving[index, index], 1 / longest_stay)
    # Gauss-Jordan elimination on whole arrays. V is an M-matrix, so it needs no pivoting.
    system = np.concatenate([leaving, new], axis=1)
    for pivot in range(size):
        system[pivot] /= np.maximum(system[pivot, pivot], _SMALLEST_PIVOT)
        for row in set(range(size)) - {pivot}:
            system[row] -= system[row, pivot] * system[pivot]
    generations = np.moveaxis(system[:, size:], (0, 1), (-2, -1))
    entered = model.stoichiometry[model.infections][:, model.infected].any(axis=0)
    if entered.sum() == 1:  # The matrix has rank one, so its trace is its radius.
        return np.asarray(np.abs(np.trace(generations, axis1=-2, axis2=-1)))
    return np.asarray(np.abs(np.linalg.eigvals(generations)).max(axis=-1))


def _jacobians(model: Model, states: Floats, values: Mapping[str, Any]) -> tuple[Floats, Floats]:
    """F and V as [infected, infected, ...], exact to rounding by the complex-step method."""
    infected = np.flatnonzero(model.infected)
    shape = np.broadcast_shapes(states.shape[:-1], *map(np.shape, values.values()))
    kind = np.result_type(states, np.float32)
    new, leaving = np.zeros((2, len(infected), len(infected), *shape), kind)
    parts = [states[..., index].astype(kind) for index in range(states.shape[-1])]
    values = {**values, TOTAL: sum(parts)}  # One more case does not make the population larger.
    for column, index in enumerate(infected):
        nudged = [part + _STEP * 1j if other == index else part for other, part in enumerate(parts)]
        for flow, name in enumerate(model.flows):
            change = model.stoichiometry[flow, infected]
            if change.any() and model.compartments[index] in model.flows[name].names:
                with np.errstate(all="ignore"):
                    slope = np.imag(model.evaluate(nudged, values, [name])[0]) / _STEP
                matrix, sign = (new, 1) if model.infections[flow] else (leaving, -1)
                for row in np.flatnonzero(change):
                    matrix[row, column] += float(sign * change[row]) * slope
    return _finite(new), _finite(leaving)


def _finite(values: Floats) -> Floats:
    return values if np.isfinite(values).all() else np.nan_to_num(values, copy=False)
