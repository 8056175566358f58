"""`estimate`: the daily rates and Rt, with bands."""

from dataclasses import dataclass
from typing import Unpack

from tvparam.api._finish import finish
from tvparam.api._request import Config, Data, open_request
from tvparam.api.keywords.commands import EstimateKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.result import Result
from tvparam.workflows.estimate import EstimateData, estimate_step
from tvparam.workflows.inputs import open_inputs


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Estimate(EstimateData, Result):
    """The result of `estimate`."""


@with_keywords(EstimateKeywords)
def estimate(data: Data = None, *, config: Config = None, **options: Unpack[EstimateKeywords]) -> Estimate:
    """Estimate Rt and the growth rate from the cases, and the model's daily rates, all with 90% bands.

    Parameters
    ----------
    data : DataFrame, path, URL or a list of them, optional
        Default: the config's data, or else the simulated example.
    config : path, optional
        A TOML file of settings, which the other keywords override.
    **options
        Those of `EstimateKeywords`.

    Returns
    -------
    Estimate
        With the tables `rates`, `headline`, `compartments` and `incidence`; `nowcast`, where counts are incomplete;
        and from the state-space estimator `parameters`, `evidence` and, with drivers, `effects`.
    """
    request = open_request("estimate", data, config, options)
    return finish(Estimate, estimate_step(open_inputs(request)), request)
