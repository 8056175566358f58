"""The vaccination that a built-in model has from its paper, which describes that paper's region alone."""

from collections.abc import Collection

import numpy as np

from tvparam.models import roles
from tvparam.models.catalog import builtin_names
from tvparam.models.model import Model

# The built-in models that have no flow of vaccination, but a parameter for the share of transmission that it prevents.
_PREVENTED_SHARE = {"sird-vaccination": "theta"}


def borrowed_rates(model: Model, columns: Collection[str]) -> list[str]:
    """The rates of vaccination and of its waning that a built-in model has from its paper, and not from the user.

    There are none if the data count the vaccinated, or if the user has set the rate of vaccination.
    """
    if model.name not in builtin_names() or "vaccinated" in columns:
        return []
    steps = model.stoichiometry
    between_uninfected = ~steps[:, model.infected].any(axis=1) & (np.abs(steps).sum(axis=1) == 2)
    vaccinal = between_uninfected & steps[:, roles.at_risk(model)].any(axis=1)
    named = {
        name
        for rate, chosen in zip(model.flows.values(), vaccinal, strict=True)
        if chosen
        for name in rate.names
    }
    rates = [name for name in model.parameters if name in named or name == _PREVENTED_SHARE.get(model.name)]
    return [] if model.fixed & set(rates) else rates
