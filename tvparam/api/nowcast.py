"""`nowcast`: what the latest, incomplete counts will come to."""

from dataclasses import dataclass
from typing import Unpack

from tvparam.api._finish import finish
from tvparam.api._request import Config, Data, open_request
from tvparam.api.keywords.nowcast import NowcastKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.result import Result
from tvparam.workflows.inputs import open_inputs
from tvparam.workflows.nowcast import NowcastData, nowcast_step


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Nowcast(NowcastData, Result):
    """The result of `nowcast`."""


@with_keywords(NowcastKeywords)
def nowcast(data: Data = None, *, config: Config = None, **options: Unpack[NowcastKeywords]) -> Nowcast:
    """Estimate what the latest counts will come to, from how earlier releases were revised.

    With `origins`, the nowcast of each of those releases is made from what was known then, and is scored against
    taking the report as final. Data without releases need `reporting_delay`.

    Parameters
    ----------
    data : DataFrame, path, URL or a list of them, optional
        Default: the config's data, or else the simulated weekly example.
    config : path, optional
        A TOML file of settings, which the other keywords override.
    **options
        Those of `NowcastKeywords`.

    Returns
    -------
    Nowcast
        With the tables `nowcasts`, `reports` and `delays`; and with `origins`, `scores` and `region_scores`.
    """
    request = open_request("nowcast", data, config, options)
    return finish(Nowcast, nowcast_step(open_inputs(request)), request)
