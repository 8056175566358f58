"""The generation time and the delay that a model's own periods imply."""

from collections.abc import Mapping

import numpy as np

from tvparam.dynamics.initial import susceptible
from tvparam.models.model import Model
from tvparam.support.arrays import Floats
from tvparam.support.delays import LONGEST

# So few are infected that the flows are linear in them.
_FEW = 1e-9


def days_until(model: Model, flows: Floats, values: Mapping[str, float]) -> Floats | None:
    """[day]: how the sum of `flows` [flow] that one infection brings about is spread over the days after it.

    That is the generation time for the flows of infection, and the delay for those that count cases. It is
    None if there is no such flow, or if it has not died down within a year.
    """
    healthy, infected = np.where(model.infected, 0, model.initial), np.flatnonzero(model.infected)
    healthy[susceptible(model)] += model.initial[infected].sum()
    few = _FEW * healthy.sum()
    with np.errstate(all="ignore"):
        base, *nudged = model.flow_array(
            np.vstack([healthy, healthy + few * np.eye(len(healthy))[infected]]), values
        )
    slopes = np.nan_to_num(np.array(nudged) - base).T / few
    change = model.stoichiometry[:, infected].T
    cohort, onward = (change * model.infections) @ slopes.sum(axis=1), (change * ~model.infections) @ slopes
    chances = np.zeros(LONGEST)
    for day in range(1, LONGEST):
        chances[day] = flows @ slopes @ cohort
        cohort = (cohort + onward @ cohort).clip(0)
    if not chances.sum() > 0 or chances[-1] > 1e-3 * chances.max():
        return None
    return np.asarray(chances / chances.sum())
