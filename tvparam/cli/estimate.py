"""`tvparam estimate`."""

from typing import Any

from tvparam.cli.execution import execute, show
from tvparam.cli.options import FILES, MODEL, READING, SMOOTHING, WORK, Data, shared


@shared(READING, MODEL, SMOOTHING, WORK, FILES)
def command(data: Data = None, **options: Any) -> None:
    """Estimate the daily rates and Rt, with 90% bands."""
    show(execute("estimate", {"data": data, **options}))
