"""`tvparam analyze`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from tvparam.cli.dynamics_options import NO_DATA
from tvparam.cli.execution import execute, show
from tvparam.cli.options import FILES, option, shared

if TYPE_CHECKING:
    from tvparam.api.analyze import Analysis

OWN = {
    "sweep": option(str, "Vary a parameter, and find where R0 = 1.", metavar="NAME[=LOW:HIGH:POINTS]"),
    "symbolic_seconds": option(float, "The time allowed for formulas. Default: 10.", metavar="SECONDS"),
    "as_json": option(bool, "Print JSON, and nothing else.", "--json"),
}
OUT = {"out": option(Path, "Save tables and figures here. Default: none.", metavar="DIR", panel="Files")}


@shared(OWN, NO_DATA, FILES | OUT)
def command(**options: Any) -> None:
    """Derive R0, the equilibria and their stability."""
    as_json = options.pop("as_json")
    result = cast("Analysis", execute("analyze", options, default_out=False))
    if as_json:
        print(json.dumps(result.as_json(), indent=2))
    else:
        show(result)
