"""`tvparam compare`."""

from typing import Any

from tvparam.cli.execution import execute, show
from tvparam.cli.options import FILES, MODEL, NETWORK, READING, SMOOTHING, WORK, Data, shared


@shared(READING, MODEL, SMOOTHING, NETWORK, WORK, FILES)
def command(data: Data = None, **options: Any) -> None:
    """Compare constant with time-dependent rates: as fits, one day ahead, and as forecasts."""
    show(execute("compare", {"data": data, **options}))
