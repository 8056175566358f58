"""`tvparam forecast`."""

from pathlib import Path
from typing import Any

from tvparam.cli.execution import execute, show
from tvparam.cli.options import FILES, MODEL, READING, WORK, Data, option, shared

METHODS = "lstm, lstm-local, hold, constant, constant-recent or flat"

NETWORK = {
    "weights": option(
        Path, "A folder from `tvparam train`. Default: the shipped weights.", "--weights", metavar="DIR"
    ),
    "fine_tune": option(bool, "Adapt the weights to each series first.", "--fine-tune"),
    "output_format": option(str, "csv, or hubverse to add model-output files.", "--format", metavar="NAME"),
}
FORECAST = {
    "horizon": option(int, "How many days ahead. Default: 28.", "--horizon", metavar="DAYS"),
    "targets": option(
        str, "Such as weekly_cases,Rt. Default: the counts, the rates and Rt.", "--targets", metavar="A,B"
    ),
    "methods": option(str, f"{METHODS}. Default: lstm.", "--methods", "--method", metavar="A,B"),
    "paths": option(int, "How many sample paths. Default: 400.", "--paths", metavar="N"),
    **NETWORK,
}
SCENARIOS = {
    "scenarios": option(
        list[str],
        "Such as 'beta down 30% from day 7'. May be repeated.",
        "--scenario",
        metavar="TEXT",
        panel="What if",
    ),
    "capacity": option(
        float,
        "Find the smallest cut in beta that keeps active cases under this.",
        "--capacity",
        metavar="N",
        panel="What if",
    ),
    "capacity_from": option(
        int,
        "The day on which that cut starts. Default: 0.",
        "--capacity-from",
        metavar="DAY",
        panel="What if",
    ),
}


@shared(FORECAST, SCENARIOS, READING, MODEL, WORK, FILES)
def command(data: Data = None, **options: Any) -> None:
    """Forecast the counts, the rates and Rt, with bands."""
    show(execute("forecast", {"data": data, **options}))
