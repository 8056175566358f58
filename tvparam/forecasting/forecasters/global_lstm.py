"""`lstm`: the ensemble that has learnt from many diseases and regions."""

from collections.abc import Collection, Mapping, Sequence
from copy import copy
from functools import partial
from typing import Self

import numpy as np

from tvparam.estimation.identifiability import ObservedModel
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.counts.blend import blended
from tvparam.forecasting.counts.hedging import widened
from tvparam.forecasting.counts.past_errors import NO_STRETCH, stretches_at
from tvparam.forecasting.counts.past_weeks import PastWeeks
from tvparam.forecasting.counts.signals import lead_column
from tvparam.forecasting.forecaster import Forecaster, KnownData, MethodSettings
from tvparam.forecasting.forecasters.local_lstm import LocalLSTM
from tvparam.forecasting.forecasters.rate_lstm import too_short_to_tune
from tvparam.forecasting.forecasters.weekly_counts import WeeklyForecaster
from tvparam.forecasting.neural.count_ensemble import CountEnsemble
from tvparam.forecasting.neural.loading import shipped
from tvparam.notes.note import Note
from tvparam.support.arrays import Floats


class GlobalLSTM(WeeklyForecaster):
    """Without `weights`, it takes the shipped ones, and adapts their forecast to the file.

    A user's weights were calibrated on the user's data, so their forecast stays as it is.
    """

    name = "lstm"
    settings_used: Collection[str] = (*WeeklyForecaster.settings_used, "forecast.fine_tune", "device")

    def __init__(self, settings: MethodSettings, weights: CountEnsemble | None = None) -> None:
        self.settings, self.weights, self.batched = settings, weights, not settings.forecast.fine_tune
        self.name, self.trained_until = self._weights.name, self._weights.last_day
        self.stretches: Mapping[str, Floats] = {}
        """By region, [signal, week]: how much wider its bands are for the past errors in its file."""

    @classmethod
    def from_settings(cls, settings: MethodSettings) -> Self:
        return cls(settings)

    @property
    def _weights(self) -> CountEnsemble:
        return self.weights or shipped()

    def for_design(self, observed_model: ObservedModel) -> Forecaster:
        if not self.weights and lead_column(observed_model) is None:
            return LocalLSTM(self.settings, replaces_lstm=True)
        self._weights.require(observed_model)
        return self

    def at_origin(self, known: KnownData) -> Forecaster:
        if self.weights:
            return self
        forecast, today = partial(blended, shipped(), device=self.settings.device), copy(self)
        today.stretches = stretches_at(known, forecast, pool=self.settings.forecast.pool)
        return today

    def learnt_until(self, context: ForecastContext) -> np.datetime64 | None:
        return self._weights.learnt_until(context.background.disease, daily=context.series.period == "day")

    def log_quantiles(self, contexts: Sequence[ForecastContext], past: PastWeeks, seed: int) -> Floats:
        weights, device = self._weights, self.settings.device
        if self.settings.forecast.fine_tune and not too_short_to_tune(self.settings, contexts[0]):
            # Training needs SciPy, which a plain forecast does without.
            from tvparam.forecasting.training.count_task import CountTask
            from tvparam.forecasting.training.ensemble_training import TUNING, fine_tune
            from tvparam.forecasting.training.panels import TrainingRegion, panels_of

            task = CountTask(panels_of([TrainingRegion.of(contexts)]), TUNING, seed)
            tuned = fine_tune(weights.members, task, seed=seed, device=device)
            weights = type(weights)(tuned, weights.spread, weights.about)
        if self.weights:
            return weights.log_quantiles(past, seed=seed, device=device)
        stretches = np.array([self.stretches.get(context.region, NO_STRETCH) for context in contexts])
        return widened(blended(weights, past, device=device), stretches[..., None])

    def warnings(self, context: ForecastContext, horizon: int) -> list[Note]:
        return super().warnings(context, horizon) + too_short_to_tune(self.settings, context)
