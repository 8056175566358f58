"""`tvparam simulate`."""

from typing import Any

from tvparam.cli.dynamics_options import NO_DATA, SOLVER
from tvparam.cli.execution import execute, show
from tvparam.cli.options import FILES, option, shared

OWN = {
    "days": option(int, "How many days to run. Default: 180.", metavar="N"),
    "changes": option(
        list[str], "Change a parameter from a day on. May be repeated.", "--change", metavar="NAME=VALUE@DAY"
    ),
}


@shared(OWN, SOLVER, NO_DATA, FILES)
def command(**options: Any) -> None:
    """Run a model forward from its initial values."""
    show(execute("simulate", options))
