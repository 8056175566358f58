"""`check`: what was recognised and repaired, and the cleaned table."""

from dataclasses import dataclass, replace
from typing import Unpack

from tvparam.api._finish import finish
from tvparam.api._request import Config, Data, open_request
from tvparam.api.keywords.commands import CheckKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.result import Result
from tvparam.workflows.check import CheckData, check_step
from tvparam.workflows.inputs import open_inputs


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Check(CheckData, Result):
    """The result of `check`."""


@with_keywords(CheckKeywords)
def check(data: Data = None, *, config: Config = None, **options: Unpack[CheckKeywords]) -> Check:
    """Read and repair the data as every other function does, and say what was done. No population is needed.

    Parameters
    ----------
    data : DataFrame, path, URL or a list of them, optional
        Default: the config's data, or else the simulated example.
    config : path, optional
        A TOML file of settings, which the other keywords override.
    **options
        Those of `CheckKeywords`.

    Returns
    -------
    Check
        With the tables `cleaned`, `repairs` and `regions`.
    """
    request = open_request("check", data, config, options)
    result = finish(Check, check_step(open_inputs(request), daily=bool(options.get("daily"))), request)
    return replace(result, _is_plain=bool(options.get("csv")))
