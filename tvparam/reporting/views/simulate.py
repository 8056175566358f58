"""How a simulation is shown."""

from functools import partial

import pandas as pd

from tvparam.reporting.tables.render import Section
from tvparam.reporting.views.images import Drawings
from tvparam.reporting.views.view import View
from tvparam.workflows.simulate import SimulationData


class SimulationView(View[SimulationData]):
    def summary(self) -> list[Section]:
        states = self.data.trajectory.set_index("day")
        table = {"first": states.iloc[0], "lowest": states.min(), "lowest on day": states.idxmin()}
        table |= {"peak": states.max(), "peak on day": states.idxmax(), "last": states.iloc[-1]}
        rows = pd.DataFrame(table).reset_index(names="compartment")
        return [Section(f"Days 0 to {states.index[-1]:,}, in {self.data.unit}", rows)]

    def drawings(self, region: str) -> Drawings:
        from tvparam.reporting.figures.analysis import draw_trajectory

        changes = self.record.settings.simulate.changes
        return {
            "trajectory": partial(
                draw_trajectory, self.data.trajectory, self.data.model, self.data.unit, changes
            )
        }
