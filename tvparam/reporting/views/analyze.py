"""How R0 and the equilibria are shown."""

import json
from collections.abc import Mapping
from functools import partial

from tvparam.reporting.output_folder import Content
from tvparam.reporting.tables import analysis as analysis_tables
from tvparam.reporting.tables.render import Section
from tvparam.reporting.views.images import Drawings
from tvparam.reporting.views.view import View
from tvparam.workflows.analyze import AnalysisData
from tvparam.workflows.inputs import unit_of


class AnalysisView(View[AnalysisData]):
    def summary(self) -> list[Section]:
        return analysis_tables.sections(self.data.findings, unit_of(self.data.findings.model))

    def drawings(self, region: str) -> Drawings:
        from tvparam.reporting.figures import analysis as figures

        findings = self.data.findings
        drawings = {"gershgorin": partial(figures.draw_discs, findings)} if findings.equilibria else {}
        drawings["elasticities"] = partial(figures.draw_elasticities, findings)
        if findings.response:
            drawings["sweep"] = partial(figures.draw_sweep, findings.response, findings.model)
        return drawings

    def extra_files(self) -> Mapping[str, Content]:
        return {"analysis.json": f"{self.plain_text()}\n".encode()}

    def plain_text(self) -> str:
        return json.dumps(analysis_tables.as_json(self.data.findings), indent=2)
