"""`forecast`: quantiles of the counts, the rates and Rt for the coming days."""

from dataclasses import dataclass
from typing import Unpack

from tvparam.api._finish import finish
from tvparam.api._request import Config, Data, open_request
from tvparam.api.keywords.commands import ForecastKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.result import Result
from tvparam.workflows.forecast import ForecastData, forecast_step
from tvparam.workflows.inputs import open_inputs


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Forecast(ForecastData, Result):
    """The result of `forecast`."""


@with_keywords(ForecastKeywords)
def forecast(data: Data = None, *, config: Config = None, **options: Unpack[ForecastKeywords]) -> Forecast:
    """Forecast the counts, the rates and Rt of each region, from its last day or from `until`.

    Parameters
    ----------
    data : DataFrame, path, URL or a list of them, optional
        Default: the config's data, or else the simulated example.
    config : path, optional
        A TOML file of settings, which the other keywords override.
    **options
        Those of `ForecastKeywords`.

    Returns
    -------
    Forecast
        With the tables `forecasts`, `observed` and `direction`, and where asked for `exceedance`, `scenarios`,
        `averted` and `capacity`. A series with seasons also gets `season_outlook`, `season_weeks` and
        `season_track_record`.
    """
    request = open_request("forecast", data, config, options)
    return finish(Forecast, forecast_step(open_inputs(request)), request)
