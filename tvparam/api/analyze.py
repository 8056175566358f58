"""`analyze`: R0, equilibria and stability."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import pandas as pd

from tvparam.api._finish import finish
from tvparam.api._inputs import choose_model, headcount, unit_of
from tvparam.api._request import Config, Request, open_request
from tvparam.api.keywords.analysis import AnalyzeKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.record import NO_DRAWS, NO_REGIONS, Record
from tvparam.api.result import Drawings, Result
from tvparam.dynamics.analysis import Findings, analyse
from tvparam.reporting.output_folder import Content
from tvparam.reporting.tables import analysis as analysis_tables
from tvparam.reporting.tables.render import Section


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Analysis(Result):
    """The result of `analyze`."""

    findings: Findings
    equilibria: pd.DataFrame
    """kind, stability, gershgorin, and one column for each compartment, in the model's units."""
    elasticities: pd.DataFrame
    """parameter, value, elasticity: the percentage by which R0 changes when the parameter rises by 1%."""
    sweep: pd.DataFrame | None
    """parameter, value, r0, endemic_infected."""

    @property
    def r0(self) -> float:
        return self.findings.r0

    def as_json(self) -> dict[str, Any]:
        """Everything that was found, as `--json` prints it."""
        return analysis_tables.as_json(self.findings)

    def _summary(self) -> list[Section]:
        return analysis_tables.sections(self.findings, unit_of(self.findings.model))

    def _drawings(self, region: str) -> Drawings:
        from tvparam.reporting.figures import analysis as figures

        found = self.findings
        drawings = {"gershgorin": partial(figures.draw_discs, found)} if found.equilibria else {}
        drawings["elasticities"] = partial(figures.draw_elasticities, found)
        if found.response:
            drawings["sweep"] = partial(figures.draw_sweep, found.response, found.model)
        return drawings

    def _extra_files(self) -> Mapping[str, Content]:
        return {"analysis.json": f"{self._json()}\n".encode()}

    def _json(self) -> str:
        return json.dumps(self.as_json(), indent=2)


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
    result = analyze_from(request)
    return finish(replace(result, _plain_text=result._json) if options.get("json") else result, request)


def analyze_from(request: Request) -> Analysis:
    """The step of a config file. It reads no data."""
    settings = request.settings
    found = analyse(choose_model(request).without_data(), settings.analyze, population=headcount(settings))
    return Analysis(
        record=Record(
            command="analyze",
            settings=settings.without_passwords(),
            resolved={"model": settings.model or found.model.name},
            unused_options=NO_DRAWS | NO_REGIONS,
        ),
        findings=found,
        equilibria=analysis_tables.equilibria(found),
        elasticities=analysis_tables.elasticities(found),
        sweep=analysis_tables.sweep(found.response) if found.response else None,
    )
