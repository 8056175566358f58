"""`analyze`: R0, equilibria and stability."""

from dataclasses import dataclass, replace
from typing import Any, Unpack

from tvparam.api._finish import finish
from tvparam.api._request import Config, open_request
from tvparam.api.keywords.analysis import AnalyzeKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.result import Result
from tvparam.reporting.tables import analysis as analysis_tables
from tvparam.workflows.analyze import AnalysisData, analyze_step


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Analysis(AnalysisData, Result):
    """The result of `analyze`."""

    def as_json(self) -> dict[str, Any]:
        """Everything that was found, as `--json` prints it."""
        return analysis_tables.as_json(self.findings)


@with_keywords(AnalyzeKeywords)
def analyze(*, config: Config = None, **options: Unpack[AnalyzeKeywords]) -> Analysis:
    """Derive R0 as a formula and a number, its elasticities, and the equilibria with their stability.

    For example `analyze(model="seir-vaccination", set={"beta": 0.76}, sweep="theta")`.

    Parameters
    ----------
    config : path, optional
        A TOML file of settings, which the other keywords override.
    **options
        Those of `AnalyzeKeywords`.

    Returns
    -------
    Analysis
        With `r0`, and the tables `equilibria`, `elasticities` and `sweep`.
    """
    request = open_request("analyze", None, config, options)
    return replace(finish(Analysis, analyze_step(request), request), _is_plain=bool(options.get("json")))
