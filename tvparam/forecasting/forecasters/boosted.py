"""`boosted`: gradient-boosted quantiles on the inputs of `lstm`, trained on the user's own file up to the origin."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Self

import numpy as np

from tvparam.data.repair import repair_segments
from tvparam.data.snapshot import PublishedRegion
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.counts.past_weeks import PastWeeks
from tvparam.forecasting.counts.signals import CASES, SIGNALS, WEEKS_AHEAD, lead_column
from tvparam.forecasting.forecaster import Forecaster, KnownData, MethodSettings
from tvparam.forecasting.forecasters.weekly_counts import WeeklyForecaster, modelled_columns
from tvparam.forecasting.targets import QUANTILES
from tvparam.forecasting.training.forest import Forest
from tvparam.forecasting.training.panels import Panel, TrainingRegion, panels_of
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
        members: dict[str, list[PublishedRegion]] = defaultdict(list)
        for name, reports in sorted(known.regions.items()):
            members[reports.source if self.pool else name].append(reports)

        @cache
        def forest(key: str) -> Forest:
            rng = np.random.default_rng(known.seed)
            return Forest(_panels(members[key], known, rng), rng)

        keys = {name: reports.source if self.pool else name for name, reports in known.wanted.items()}
        return Boosted(self.pool, {name: forest(key) for name, key in keys.items()})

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


def _panels(members: Sequence[PublishedRegion], known: KnownData, rng: np.random.Generator) -> list[Panel]:
    regions = []
    for index in sorted(rng.permutation(len(members))[:_MOST_REGIONS]):
        with suppress(InputError):  # The forecast of such a region says what is wrong with it.
            segments = [s for s in repair_segments(members[index], known.repair) if CASES in s.signals]
            regions += [TrainingRegion(segments, members[index].cases.since(known.repair.start))] * bool(
                segments
            )
    return [panel for panel in panels_of(regions) if panel.windows]
