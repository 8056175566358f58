"""`compare`: constant against time-dependent rates."""

from dataclasses import dataclass
from typing import Unpack

from tvparam.api._finish import finish
from tvparam.api._request import Config, Data, open_request
from tvparam.api.keywords.commands import CompareKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.result import Result
from tvparam.workflows.compare import ComparisonData, compare_step
from tvparam.workflows.inputs import open_inputs


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Comparison(ComparisonData, Result):
    """The result of `compare`."""


@with_keywords(CompareKeywords)
def compare(data: Data = None, *, config: Config = None, **options: Unpack[CompareKeywords]) -> Comparison:
    """Score constant and time-dependent rates under the `fit`, `one-step` and `forecast` protocols.

    Here `window` is the smoother's only beside `smoother`. By itself it is the LSTM's.

    Parameters
    ----------
    data : DataFrame, path, URL or a list of them, optional
        Default: the config's data, or else the simulated example.
    config : path, optional
        A TOML file of settings, which the other keywords override.
    **options
        Those of `CompareKeywords`.

    Returns
    -------
    Comparison
        With the tables `mape`, `mape_test_days`, `fit`, `constants`, `rate_curves` and `losses`.
    """
    request = open_request("compare", data, config, options)
    return finish(Comparison, compare_step(open_inputs(request)), request)
