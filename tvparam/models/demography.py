"""Births, the loss of immunity and vaccination campaigns, added to any model as ordinary flows."""

import numpy as np

from tvparam.models import roles
from tvparam.models.description import Flow, Parameter
from tvparam.models.model import Model
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError

# The parameter for the births of one day, in the model's units.
BIRTHS = "daily_births"
# The parameter for the share of each living compartment that dies in one day.
TURNOVER = "daily_turnover"
# The parameter for the mean days of immunity.
IMMUNITY = "immunity_days"
# The parameter for the share of the people at risk whom a campaign protects in one day.
PROTECTION = "campaign_protection"
# The parameter for the infections that arrive from outside in one day, in the model's units.
IMPORTS = "daily_imports"


def has_births(model: Model) -> bool:
    return any(flow.source is None for flow in model.description.flows.values())


def has_waning(model: Model) -> bool:
    return bool(model.moves[roles.after_infection(model)][:, roles.at_risk(model)].any())


def with_births(model: Model, turnover: float, size: float) -> Model:
    """A copy in which a share `turnover` of a population of `size` is born and dies each day.

    The newborn are shared among the compartments at risk as the first state is.
    """
    if has_births(model):
        raise InputError(
            f"Model {model.name} has births of its own. Leave out --birth-rate and the births column, and "
            "change the model's own rate with --set."
        )
    flows = {
        f"birth_into_{name}": Flow.model_validate({"to": name, "rate": f"{share:.17g} * {BIRTHS}"})
        for name, share in zip(model.compartments, roles.shares_at_risk(model), strict=True)
        if share
    }
    flows |= {
        f"turnover_of_{name}": Flow.model_validate({"from": name, "rate": f"{TURNOVER} * {name}"})
        for name, is_dead in zip(model.compartments, roles.dead(model), strict=True)
        if not is_dead
    }
    return _extended(model, {BIRTHS: turnover * size, TURNOVER: turnover}, flows)


def with_waning(model: Model, days: float) -> Model:
    """A copy in which the immune return, after a mean of `days`, to the compartments that they came from."""
    if has_waning(model):
        raise InputError(
            f"In model {model.name}, recovered people already become susceptible again. Leave out "
            "--immunity-days, and change the model's own rate with --set."
        )
    _require_recovered(model, "--immunity-days")
    origins = roles.leads_to(model) * roles.immune(model) * roles.shares_at_risk(model)[:, None]
    names, flows = model.compartments, {}
    for target, source in zip(*np.nonzero(origins), strict=True):
        share = origins[target, source] / origins[:, source].sum()
        rate = f"{share:.17g} / {IMMUNITY} * {names[source]}"
        flows[f"waning_{names[source]}_to_{names[target]}"] = Flow.model_validate(
            {"from": names[source], "to": names[target], "rate": rate}
        )
    return _extended(model, {IMMUNITY: days}, flows)


def with_campaign(model: Model) -> Model:
    """A copy in which a campaign can move people from each compartment at risk to the recovered.

    The new flows come after the model's own.
    """
    names, recovered = model.compartments, roles.recovered(model)
    ends = (roles.leads_to(model) * recovered + recovered / 2).argmax(axis=1)
    flows = {
        f"campaign_in_{names[index]}": Flow.model_validate(
            {"from": names[index], "to": names[ends[index]], "rate": f"{PROTECTION} * {names[index]}"}
        )
        for index in np.flatnonzero(roles.at_risk(model))
    }
    return _extended(model, {PROTECTION: 0.0}, flows)


def with_imports(model: Model, daily: float) -> Model:
    """A copy with the parameter `IMPORTS`. No formula has it, so that the flows of infection stay the local ones."""
    return _extended(model, {IMPORTS: daily}, {})


def all_immune(model: Model) -> Floats:
    """[compartment]: how a population in which everybody has recovered is shared among the compartments."""
    _require_recovered(model, "--immune")
    ends = roles.leads_to(model) * roles.recovered(model)
    shares = roles.shares_at_risk(model) @ (ends / ends.sum(axis=1, keepdims=True).clip(1))
    return np.asarray(shares / shares.sum())


def _require_recovered(model: Model, option: str) -> None:
    if not roles.recovered(model).any():
        raise InputError(
            f"Model {model.name} has no compartment of recovered people, so {option} has no meaning for it. "
            "Leave it out, or add such a compartment."
        )


def _extended(model: Model, values: dict[str, float], flows: dict[str, Flow]) -> Model:
    old = model.description
    if taken := {*values, *flows} & {*old.compartments, *old.parameters, *old.flows}:
        raise InputError(f"Model {model.name} uses the name '{min(taken)}', which tvparam needs. Rename it.")
    parameters = old.parameters | {name: Parameter(value=value) for name, value in values.items()}
    return Model(old.model_copy(update={"parameters": parameters, "flows": old.flows | flows}), model.fixed)
