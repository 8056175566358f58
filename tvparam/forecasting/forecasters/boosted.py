"""`boosted`: gradient-boosted quantiles on the inputs of `lstm`, trained on the user's own file up to the origin."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.counts.past_weeks import PastWeeks
from tvparam.forecasting.counts.signals import CASES, SIGNALS, WEEKS_AHEAD, lead_column
from tvparam.forecasting.forecaster import Forecaster, KnownData, MethodSettings
from tvparam.forecasting.forecasters.weekly_counts import WeeklyForecaster, modelled_columns
from tvparam.forecasting.targets import QUANTILES
from tvparam.forecasting.training.forest import Forest
from tvparam.forecasting.training.panels import panels_of_cases
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError

# At most so many regions of a file are learnt.
_MOST_REGIONS = 200


class Boosted(WeeklyForecaster):
    name = "boosted"

    def __init__(self, pool: bool = True, forests: Mapping[str, Forest] | None = None) -> None:
        self.pool, self.forests = pool, forests or {}

    @classmethod
    def from_settings(cls, settings: MethodSettings) -> Self:
        return cls(settings.forecast.pool)

    def at_origin(self, known: KnownData) -> Forecaster:
        """Each region gets the forest of its file, or without pooling its own."""
        forests: dict[str, Forest] = {}
        for names, members in known.families(pool=self.pool):
            rng = np.random.default_rng(known.seed)
            chosen = [members[index] for index in sorted(rng.permutation(len(members))[:_MOST_REGIONS])]
            panels = [panel for panel in panels_of_cases(chosen, known.repair) if panel.windows]
            forests |= dict.fromkeys(names, Forest(panels, rng))
        return Boosted(self.pool, forests)

    def log_quantiles(self, contexts: Sequence[ForecastContext], past: PastWeeks, seed: int) -> Floats:
        if lead_column(contexts[0].observed_model) != CASES:
            raise InputError(
                "boosted forecasts cases, and the model reads none. Choose another of --methods."
            )
        logs = np.zeros((len(past), len(SIGNALS), WEEKS_AHEAD, len(QUANTILES)))
        forests = [self.forests[context.region] for context in contexts]
        for forest in set(forests):
            rows = np.flatnonzero([own is forest for own in forests])
            logs[rows] = forest.log_quantiles(past.take(rows), modelled_columns(contexts[0], self.name))
        return logs
