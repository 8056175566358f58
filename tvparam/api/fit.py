"""`fit`: constant parameters, with confidence intervals."""

from dataclasses import dataclass
from typing import Unpack

from tvparam.api._finish import finish
from tvparam.api._request import Config, Data, open_request
from tvparam.api.keywords.analysis import FitKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.result import Result
from tvparam.workflows.fit import FitData, fit_step
from tvparam.workflows.inputs import open_inputs


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fit(FitData, Result):
    """The result of `fit`."""


@with_keywords(FitKeywords)
def fit(data: Data = None, *, config: Config = None, **options: Unpack[FitKeywords]) -> Fit:
    """Fit constant parameters to the observed series, by least squares or particle swarm.

    For example `fit(data, free=["beta", "I"], set={"gamma": 0.1}, bounds={"beta": (0, 2)})`.

    Parameters
    ----------
    data : DataFrame, path, URL or a list of them, optional
        Default: the config's data, or else the simulated example.
    config : path, optional
        A TOML file of settings, which the other keywords override.
    **options
        Those of `FitKeywords`.

    Returns
    -------
    Fit
        With the tables `constants`, `fit`, `goodness` and `reproduction`.
    """
    request = open_request("fit", data, config, options)
    return finish(Fit, fit_step(open_inputs(request)), request)
