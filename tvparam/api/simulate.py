"""`simulate`: a model run forward from its initial values."""

from dataclasses import dataclass
from typing import Unpack

from tvparam.api._finish import finish
from tvparam.api._request import Config, open_request
from tvparam.api.keywords.analysis import SimulateKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.result import Result
from tvparam.workflows.simulate import SimulationData, simulate_step


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Simulation(SimulationData, Result):
    """The result of `simulate`."""


@with_keywords(SimulateKeywords)
def simulate(*, config: Config = None, **options: Unpack[SimulateKeywords]) -> Simulation:
    """Run a model with constant parameters, or with some that change from a given day.

    For example `simulate(model="svir", days=300, change="rho=0@160")`. For batches and gradients use
    `simulate_tensors`.

    Parameters
    ----------
    config : path, optional
        A TOML file of settings, which the other keywords override.
    **options
        Those of `SimulateKeywords`.

    Returns
    -------
    Simulation
        With the table `trajectory`, in the model's units, or in people if `population` is given.
    """
    request = open_request("simulate", None, config, options)
    return finish(Simulation, simulate_step(request), request)
