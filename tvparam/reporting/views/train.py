"""How trained weights are shown."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from tvparam.reporting.output_folder import Content
from tvparam.reporting.tables.render import Section
from tvparam.reporting.views.images import Drawings
from tvparam.reporting.views.view import View
from tvparam.workflows.train import TrainingData


class TrainingView(View[TrainingData]):
    def overall_drawings(self) -> Drawings:
        from tvparam.reporting.figures.training import draw_training

        return {
            "losses": partial(
                draw_training, self.data.losses, self.data.name, self.data.weights.about["steps"]
            )
        }

    def extra_files(self) -> Mapping[str, Content]:
        return self.data.weights.files()

    def summary(self) -> list[Section]:
        about = self.data.weights.about
        facts = {
            name: about[name]
            for name in ("name", "model", "regions", "first_day", "last_day", "validation_from", "steps")
        }
        table = pd.DataFrame(
            [facts | {"members": len(self.data.weights.members), "spread": self.data.weights.spread}]
        )
        return [
            Section(
                "Trained weights", table, "To judge them, backtest with --weights on origins after last_day."
            )
        ]
