"""The commands. Their options are declared in `api/keywords/`."""

import io
import shlex
import sys
from typing import Any

import typer

from tvparam.cli.execution import execute, say, show
from tvparam.cli.options import Data, with_options


@with_options
def run(context: typer.Context, data: Data = None, **options: Any) -> None:
    """Do the whole method: estimate, compare, forecast and backtest, and write report.html."""
    show(execute("run", {"data": data, "command_line": shlex.join(["tvparam", *context.obj]), **options}))


@with_options
def check(data: Data = None, **options: Any) -> None:
    """Show what was recognised in the data, and what was repaired."""
    from tvparam.api.result import printed

    result = execute("check", {"data": data, **options}, default_out=False)
    if not options["csv"]:
        show(result)
        return
    say(printed(result))
    if isinstance(sys.stdout, io.TextIOWrapper):  # A CSV file is UTF-8, whatever the terminal's code page.
        sys.stdout.reconfigure(encoding="utf-8")
    print(result, end="")


@with_options
def nowcast(data: Data = None, **options: Any) -> None:
    """Estimate what the latest, incomplete counts will come to. --origins scores earlier nowcasts."""
    show(execute("nowcast", {"data": data, **options}))


@with_options
def estimate(data: Data = None, **options: Any) -> None:
    """Estimate the daily rates and Rt, with 90% bands."""
    show(execute("estimate", {"data": data, **options}))


@with_options
def compare(data: Data = None, **options: Any) -> None:
    """Compare constant with time-dependent rates: as fits, one day ahead, and as forecasts."""
    show(execute("compare", {"data": data, **options}))


@with_options
def forecast(data: Data = None, **options: Any) -> None:
    """Forecast the counts, the rates and Rt, with bands."""
    show(execute("forecast", {"data": data, **options}))


@with_options
def backtest(data: Data = None, **options: Any) -> None:
    """Score forecasts from past origins. If interrupted, the same command goes on where it stopped."""
    show(execute("backtest", {"data": data, **options}))


@with_options
def train(data: Data = None, **options: Any) -> None:
    """Train forecasting weights on many regions. If interrupted, the same command resumes."""
    show(execute("train", {"data": data, **options}))


@with_options
def fit(data: Data = None, **options: Any) -> None:
    """Fit constant parameters, by least squares or particle swarm."""
    show(execute("fit", {"data": data, **options}))


@with_options
def simulate(**options: Any) -> None:
    """Run a model forward from its initial values."""
    show(execute("simulate", options))


@with_options
def analyze(**options: Any) -> None:
    """Derive R0, the equilibria and their stability."""
    result = execute("analyze", options, default_out=False)
    if options["json"]:
        print(result)
    else:
        show(result)


@with_options
def regress(data: Data = None, **options: Any) -> None:
    """Regress one column on others, with ANOVA and tests of the assumptions."""
    show(execute("regress", {"data": data, **options}))
