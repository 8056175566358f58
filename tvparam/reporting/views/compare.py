"""How the comparison is shown."""

from functools import partial

from tvparam.reporting.output_folder import Content, file_name
from tvparam.reporting.tables.comparison import (
    PROTOCOLS,
    brief_section,
    comparison_sections,
    constants_section,
    window_section,
)
from tvparam.reporting.tables.rates import evidence_sections
from tvparam.reporting.tables.render import Section
from tvparam.reporting.views.images import Drawings
from tvparam.reporting.views.view import View
from tvparam.workflows.compare import ComparisonData
from tvparam.workflows.result_data import rows_of


class ComparisonView(View[ComparisonData]):
    def summary(self) -> list[Section]:
        sections = comparison_sections(
            self.data.mape, self.data.mape_test_days, self.data.origins, self.data.learnt_until
        )
        return [
            *window_section(self.record.resolved, self.data.fit),
            *sections,
            *([constants_section(self.data.constants)] if len(self.data.origins) == 1 else []),
            *evidence_sections(self.data.evidence),
        ]

    def brief(self) -> list[Section]:
        return [
            *window_section(self.record.resolved, self.data.fit),
            brief_section(self.data.mape, self.data.origins, self.data.learnt_until),
            *evidence_sections(self.data.evidence),
        ]

    def drawings(self, region: str) -> Drawings:
        from tvparam.reporting.figures.comparison import draw_protocol
        from tvparam.reporting.figures.rates import draw_losses, draw_predictions

        fit, curves, origin = (
            rows_of(self.data.fit, region),
            rows_of(self.data.rate_curves, region),
            self.data.origins[region],
        )
        protocols = [name for name in PROTOCOLS if name != "one-step" or region in self.data.networks]
        return {
            **{f"compartments-{name}": partial(draw_protocol, fit, name, origin) for name in protocols},
            **{f"rates-{name}": partial(draw_predictions, curves, name, origin) for name in protocols[1:]},
            **(
                {"loss": partial(draw_losses, rows_of(self.data.losses, region))}
                if region in self.data.networks
                else {}
            ),
        }

    def extra_files(self) -> dict[str, Content]:
        files: dict[str, Content] = {}
        for region, network in self.data.networks.items():
            folder = f"weights/{file_name(region)}" if len(self.data.networks) > 1 else "weights"
            content = network.files(
                region=region, seed=self.record.settings.seed, simulated=self.record.simulated
            )
            files |= {f"{folder}/{name}": blob for name, blob in content.items()}
        return files
