"""How a constant fit is shown."""

from functools import partial

from tvparam.reporting.tables.render import Section
from tvparam.reporting.views.images import Drawings
from tvparam.reporting.views.view import View
from tvparam.workflows.fit import FitData
from tvparam.workflows.result_data import rows_of


class FitView(View[FitData]):
    def summary(self) -> list[Section]:
        options = self.record.settings.fit
        tables = {
            f"Constants by {options.method}, with {100 * options.level:g}% intervals": self.data.constants,
            "Daily flow for each active case": self.data.per_active_case,
            "Reproduction numbers (R0 is that of the disease-free state)": self.data.reproduction,
            "Goodness of fit (of days that the fit has seen; not forecast skill)": self.data.goodness,
        }
        return [
            Section(title, table.drop(columns="method", errors="ignore"))
            for title, table in tables.items()
            if table is not None and len(table)
        ]

    def drawings(self, region: str) -> Drawings:
        from tvparam.reporting.figures import fit as figures

        rows = rows_of(self.data.fit, region)
        drawings = {
            "fit": partial(figures.draw_fit, rows),
            "residuals": partial(figures.draw_residuals, rows),
        }
        if self.data.convergence is not None and len(history := rows_of(self.data.convergence, region)):
            drawings["convergence"] = partial(figures.draw_convergence, history)
        return drawings
