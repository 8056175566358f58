"""`tvparam run`."""

import shlex
from typing import Any

import typer

from tvparam.cli.execution import execute, say, show
from tvparam.cli.forecast import FORECAST, SCENARIOS
from tvparam.cli.options import FILES, MODEL, NETWORK, READING, SMOOTHING, WORK, Data, option, shared

STEPS = {"steps": option(str, "Default: estimate,compare,forecast,backtest.", "--steps", metavar="A,B")}


@shared(STEPS, FORECAST, SCENARIOS, READING, MODEL, SMOOTHING, NETWORK, WORK, FILES)
def command(context: typer.Context, data: Data = None, **options: Any) -> None:
    """Do the whole method: estimate, compare, forecast and backtest, and write report.html."""
    result = execute("run", {"data": data, "command_line": shlex.join(["tvparam", *context.obj]), **options})
    show(result)
    say(f"Open {result.record.settings.out}/report.html in a browser.")
