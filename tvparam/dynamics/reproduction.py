"""The reproduction number at any state, by the next-generation matrix."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tvparam.models.model import Model
from tvparam.support.arrays import Floats

LONGEST_STAY = 365.0
_STEP = 1e-30


def reproduction_number(
    model: Model, states: Floats, rates: Mapping[str, Any], *, longest_stay: float = LONGEST_STAY
) -> Floats:
    """[...]: the spectral radius of F V⁻¹ at `states` [..., compartment]; each rate broadcasts with `...`.

    F is the Jacobian of new infections with respect to the infected compartments, and V that of all their
    other flows. At the disease-free state this is R0; along a trajectory it is Rt. Nobody stays in a
    compartment beyond `longest_stay` days, which keeps Rt finite on days without recoveries.
    """
    slopes = _flow_slopes(model, states, model.values(rates))
    change = model.stoichiometry[:, model.infected]
    new = slopes @ (change * model.infections[:, None])
    leaving = -slopes @ (change * ~model.infections[:, None])
    diagonal = np.arange(change.shape[1])
    leaving[..., diagonal, diagonal] = np.maximum(leaving[..., diagonal, diagonal], 1 / longest_stay)
    generations = np.linalg.solve(leaving, new)
    if np.count_nonzero(change[model.infections].any(axis=0)) == 1:  # Rank one: the trace is the radius.
        return np.asarray(np.abs(np.trace(generations, axis1=-2, axis2=-1)))
    return np.asarray(np.abs(np.linalg.eigvals(generations)).max(axis=-1))


def _flow_slopes(model: Model, states: Floats, values: Mapping[str, Any]) -> Floats:
    """[..., infected compartment, flow], exact to rounding by the complex-step method."""
    nudges = np.eye(len(model.compartments))[model.infected] * (_STEP * 1j)
    slopes = [model.flow_array(states + nudge, values).imag / _STEP for nudge in nudges]
    return np.nan_to_num(np.stack(slopes, axis=-2))
