"""The step `analyze`: R0, equilibria and stability."""

from dataclasses import dataclass

import pandas as pd

from tvparam.dynamics.analysis import Findings, analyse
from tvparam.dynamics.tables import elasticities_table, equilibria_table, sweep_table
from tvparam.workflows.inputs import choose_model, headcount
from tvparam.workflows.record import NO_DRAWS, NO_REGIONS, Record
from tvparam.workflows.request import Request
from tvparam.workflows.result_data import ResultData


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class AnalysisData(ResultData):
    """What `analyze` finds."""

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


def analyze_step(request: Request) -> AnalysisData:
    """The step of a config file. It reads no data."""
    settings = request.settings
    findings = analyse(choose_model(request).without_data(), settings.analyze, population=headcount(settings))
    return AnalysisData(
        record=Record(
            command="analyze",
            settings=settings.without_passwords(),
            resolved={"model": settings.model or findings.model.name},
            unused_options=NO_DRAWS | NO_REGIONS,
        ),
        findings=findings,
        equilibria=equilibria_table(findings),
        elasticities=elasticities_table(findings),
        sweep=sweep_table(findings.response) if findings.response else None,
    )
