"""`tvparam fit`."""

from typing import Any

from tvparam.cli.dynamics_options import SOLVER
from tvparam.cli.execution import execute, pairs, show
from tvparam.cli.options import FILES, MODEL, READING, WORK, Data, option, shared

OWN = {
    "method": option(str, "least-squares (the default), swarm or flows.", metavar="NAME"),
    "free": option(list[str], "Estimate these parameters or initial values, and no others.", metavar="A,B"),
    "tie": option(list[str], "Make one parameter equal another. May be repeated.", metavar="NAME=OTHER"),
    "bounds": option(
        list[str], "Keep an estimate in a range. May be repeated.", "--bound", metavar="NAME=LOW:HIGH"
    ),
    "series": option(list[str], "Compare these columns. Default: those observed.", metavar="A,B"),
    "errors": option(str, "absolute, scaled, sqrt or log. Default: by the series.", metavar="NAME"),
    "level": option(float, "The confidence level. Default: 0.95.", metavar="SHARE"),
    "particles": option(int, "The size of the swarm. Default: 30.", metavar="N"),
    "iterations": option(int, "How often the swarm moves. Default: 200.", metavar="N"),
    "polish": option(bool, "Finish the swarm's search with least squares.", "--polish"),
}


@shared(OWN, SOLVER, READING, MODEL, WORK, FILES)
def command(data: Data = None, **options: Any) -> None:
    """Fit constant parameters, by least squares or particle swarm."""
    options["tie"] = pairs(options["tie"] or [], "--tie", "NAME=OTHER")
    options["bounds"] = pairs(options["bounds"] or [], "--bound", "NAME=LOW:HIGH")
    show(execute("fit", {"data": data, **options}))
