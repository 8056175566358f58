"""`tvparam regress`."""

from typing import Any

from tvparam.cli.execution import execute, show
from tvparam.cli.options import FILES, READING, WORK, Data, option, shared

OWN = {
    "response": option(str, "What to explain. Default: new_cases.", metavar="TERM"),
    "predictors": option(
        list[str],
        "Columns, or diff(TERM), log(TERM), lag(TERM, ROWS). Default: the day's vaccinations and recoveries.",
        metavar="A,B",
    ),
    "level": option(float, "The level of the intervals and the tests. Default: 0.95.", metavar="SHARE"),
}


@shared(OWN, READING, WORK, FILES)
def command(data: Data = None, **options: Any) -> None:
    """Regress one column on others, with ANOVA and tests of the assumptions."""
    show(execute("regress", {"data": data, **options}))
