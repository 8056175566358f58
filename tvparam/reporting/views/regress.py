"""How a regression is shown."""

from functools import partial

from tvparam.notes.note import Note
from tvparam.reporting.tables.render import Section
from tvparam.reporting.views.images import Drawings
from tvparam.reporting.views.view import View
from tvparam.workflows.regress import RegressionData
from tvparam.workflows.result_data import rows_of


class RegressionView(View[RegressionData]):
    def summary(self) -> list[Section]:
        hidden = ["region"] if len(self.record.regions) == 1 else []
        stated = dict.fromkeys(line for notes in self.record.regions.values() for line in notes.assumptions)
        caution = "\n".join(["A coefficient is an association, not an effect.", *stated])
        return [
            Section(
                f"Regression of {self.data.response}", self.data.coefficients.drop(columns=hidden), caution
            ),
            Section("Analysis of variance", self.data.anova.drop(columns=hidden)),
            Section("Goodness of fit", self.data.goodness.drop(columns=hidden)),
            Section("Assumptions", self.data.diagnostics.drop(columns=hidden)),
        ]

    def stated(self) -> set[Note]:
        return {note for notes in self.record.regions.values() for note in notes.notes}

    def drawings(self, region: str) -> Drawings:
        from tvparam.reporting.figures.fit import draw_regression

        return {
            "regression": partial(draw_regression, rows_of(self.data.residuals, region), self.data.response)
        }
