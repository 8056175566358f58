"""The part that each compartment and each column plays, as it follows from a model's flows."""

import numpy as np

from tvparam.models.model import Model
from tvparam.support.arrays import Flags, Floats

# These standard columns count people who were once reported as cases.
_FORMER_CASES = ("confirmed", "recovered", "new_recovered")


def at_risk(model: Model) -> Flags:
    """The compartments from which people are infected."""
    return np.asarray((model.stoichiometry[model.infections] < 0).any(axis=0))


def after_infection(model: Model) -> Flags:
    """The infected compartments, and those that people reach from them before they are at risk again."""
    return model.reachable(model.infected, avoiding=at_risk(model))


def dead(model: Model) -> Flags:
    """The compartments that the columns of deaths count. Failing such a column, one that is called D."""
    is_dead = np.zeros(len(model.compartments), bool)
    for column in {"deaths", "new_deaths"} & model.observables.keys():
        seen = model.observables[column]
        is_dead |= (seen.weights @ model.stoichiometry if seen.is_flow else seen.weights) > 0
    return (is_dead if is_dead.any() else np.isin(model.compartments, ["D"])) & ~model.moves.any(axis=1)


def passing(model: Model) -> Flags:
    """The compartments through which an infection passes on its way to its outcome."""
    later = after_infection(model)
    return np.asarray(model.infected | (later & model.moves[:, later].any(axis=1)))


def recovered(model: Model) -> Flags:
    """The compartments in which the survivors of an infection end."""
    return after_infection(model) & ~passing(model) & ~dead(model)


def immune(model: Model) -> Flags:
    """The compartments whose people can lose their immunity."""
    listed = model.description.immune
    return np.isin(model.compartments, listed) if listed else recovered(model)


def leads_to(model: Model) -> Flags:
    """[compartment, compartment]: whether infection can take people from the first to the second."""
    risk, reached = at_risk(model), np.zeros_like(model.moves)
    for index in np.flatnonzero(risk):
        reached[index] = model.reachable(model.moves[index] & model.infected, avoiding=risk)
    return reached


def shares_at_risk(model: Model) -> Floats:
    """[compartment]: how a population in which nobody is immune is shared among the compartments at risk."""
    risk = at_risk(model)
    sizes = risk * (model.initial if model.initial[risk].any() else 1.0)
    return np.asarray(sizes / sizes.sum())


def enters_infection(model: Model, column: str) -> bool:
    """Whether `column` counts people in the infected compartments, or people who enter them."""
    seen = model.observables[column]
    entered = (seen.weights @ (model.stoichiometry > 0) if seen.is_flow else seen.weights) > 0
    return column == "new_cases" or bool(entered.any() and model.infected[entered].all())


def counts_cases(model: Model, column: str) -> bool:
    """Whether the reporting fraction applies to `column`. It does not to admissions, beds and deaths.

    Nor does it where the model has a second flow beside the column's own, for those who are not reported.
    """
    if (listed := model.description.underreported) is not None:
        return column in listed
    seen, steps = model.observables[column], model.stoichiometry
    if seen.is_flow and (steps[seen.weights > 0][:, None] == steps[seen.weights == 0]).all(axis=-1).any():
        return False
    return column in _FORMER_CASES or enters_infection(model, column)
