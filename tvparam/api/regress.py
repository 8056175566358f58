"""`regress`: multiple linear regression."""

from dataclasses import dataclass
from typing import Unpack

from tvparam.api._finish import finish
from tvparam.api._request import Config, Data, open_request
from tvparam.api.keywords.analysis import RegressKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.result import Result
from tvparam.workflows.regress import RegressionData, regress_step


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Regression(RegressionData, Result):
    """The result of `regress`."""


@with_keywords(RegressKeywords)
def regress(data: Data = None, *, config: Config = None, **options: Unpack[RegressKeywords]) -> Regression:
    """Regress one column on others, and test the assumptions.

    For example `regress("cases.csv", response="new_cases", predictors=["lag(diff(vaccinated), 14)"])`.

    Parameters
    ----------
    data : DataFrame, path, URL or a list of them, optional
        Default: the config's data, or else the simulated example.
    config : path, optional
        A TOML file of settings, which the other keywords override.
    **options
        Those of `RegressKeywords`.

    Returns
    -------
    Regression
        With the tables `coefficients`, `anova`, `goodness`, `diagnostics` and `residuals`.
    """
    request = open_request("regress", data, config, options)
    return finish(Regression, regress_step(request), request)
