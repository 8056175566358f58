"""`tvparam backtest`."""

from typing import Any

from tvparam.cli.execution import execute, show
from tvparam.cli.forecast import METHODS, NETWORK
from tvparam.cli.options import FILES, MODEL, READING, WORK, Data, option, shared

BACKTEST = {
    "origins": option(
        str, "The days to forecast from. Default: up to 26 weeks.", "--origins", metavar="FIRST:LAST:DAYS"
    ),
    "horizons": option(str, "Days ahead. Default: 7,14,21,28.", "--horizons", metavar="A,B"),
    "targets": option(
        str, "Default: active,weekly_cases,weekly_deaths, where known.", "--targets", metavar="A,B"
    ),
    "methods": option(str, f"{METHODS}. Default: lstm,hold,flat.", "--methods", metavar="A,B"),
}


@shared(BACKTEST, NETWORK, READING, MODEL, WORK, FILES)
def command(data: Data = None, **options: Any) -> None:
    """Score forecasts from past origins. If interrupted, the same command goes on where it stopped."""
    show(execute("backtest", {"data": data, **options}))
