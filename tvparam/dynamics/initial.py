"""The state from which a model starts when there are no data."""

import numpy as np

from tvparam.models.model import Model
from tvparam.support.arrays import Flags, Floats
from tvparam.support.errors import InputError


def at_risk(model: Model) -> Flags:
    """The compartments from which people are infected."""
    return np.asarray((model.stoichiometry[model.infections] < 0).any(axis=0))


def susceptible(model: Model) -> int:
    """The largest of the compartments from which people are infected."""
    return int(np.where(at_risk(model), model.initial, -1).argmax())


def initial_state(model: Model, population: float | None = None) -> Floats:
    """The model's initial values. The susceptibles make room for those that the user has set.

    They fill a model in fractions up to 1, and one in counts up to `population`, unless set themselves.
    """
    state, pool = model.initial.copy(), susceptible(model)
    if model.description.units == "fractions":
        total = 1.0 if model.fixed & set(model.compartments) else None
    else:
        total = population and population / model.description.people_per_unit
    if total and model.compartments[pool] not in model.fixed:
        state[pool] += total - state.sum()
        if state[pool] < -1e-12 * total:
            raise InputError(
                f"The compartments other than {model.compartments[pool]} start with more than the whole "
                "population. Lower them with --set NAME=VALUE, or raise --population."
            )
    if not state.sum() > 0:
        raise InputError("Every compartment starts empty. Give one a value with --set NAME=VALUE.")
    return state.clip(0)
