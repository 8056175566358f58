"""`backtest`: how forecasts from past origins fared."""

from dataclasses import dataclass
from typing import Unpack

from tvparam.api._finish import finish
from tvparam.api._request import Config, Data, open_request
from tvparam.api.keywords.commands import BacktestKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.result import Result
from tvparam.workflows.backtest import BacktestData, resumable, with_horizon
from tvparam.workflows.hub_backtest import with_hub_files
from tvparam.workflows.inputs import open_inputs


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Backtest(BacktestData, Result):
    """The result of `backtest`."""


@with_keywords(BacktestKeywords)
def backtest(data: Data = None, *, config: Config = None, **options: Unpack[BacktestKeywords]) -> Backtest:
    """Forecast from past origins with the reports up to each, and score against those that followed.

    With `out`, a run that was interrupted goes on where it stopped.

    Parameters
    ----------
    data : DataFrame, path, URL or a list of them, optional
        Default: the config's data, or else the simulated example.
    config : path, optional
        A TOML file of settings, which the other keywords override.
    **options
        Those of `BacktestKeywords`.

    Returns
    -------
    Backtest
        With the tables `scores`, `verdict`, `against_flat`, `region_scores`, `forecasts` and `observed`.
    """
    request = with_horizon(open_request("backtest", data, config, options))
    inputs = open_inputs(request)
    with resumable(inputs) as scored:
        return finish(Backtest, with_hub_files(inputs, scored), request)
