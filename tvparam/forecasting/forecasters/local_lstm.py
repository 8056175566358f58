"""`lstm-local`: the paper's network, trained on the one series and running free."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from tvparam.estimation.rates.daily import estimate_rates
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.forecaster import Forecaster, MethodSettings
from tvparam.forecasting.forecasters.random_walk import paths_from_rates
from tvparam.forecasting.neural.local_network import LocalNetwork
from tvparam.forecasting.sample_paths import SamplePaths, simulated_days
from tvparam.forecasting.training.local_training import forecast_rates, train_local
from tvparam.notes.note import Note, warning


class LocalLSTM(Forecaster):
    """Without `weights`, a network is trained for each forecast.

    `replaces_lstm` says that it forecasts only because the many-region network can read none of the columns.
    """

    name = "lstm-local"

    def __init__(
        self, settings: MethodSettings, weights: LocalNetwork | None = None, *, replaces_lstm: bool = False
    ) -> None:
        self.settings, self.weights, self.replaces_lstm = settings, weights, replaces_lstm
        self.name = weights.name if weights else self.name
        self.trained_until = np.datetime64(weights.last_day) if weights else None
        self.settings_used = ("forecast.paths", "smoothing", *(() if weights else ("lstm",)))

    @classmethod
    def from_settings(cls, settings: MethodSettings) -> Self:
        return cls(settings)

    def sample(
        self, contexts: Sequence[ForecastContext], *, horizon: int, paths: int, seed: int
    ) -> SamplePaths:
        (context,) = contexts
        outbreak = context.outbreak
        past = estimate_rates(outbreak, self.settings.smoothing).estimate
        network = (
            self.weights
            or train_local(
                outbreak, past, self.settings.lstm, seed=seed, smoothing=self.settings.smoothing
            ).network
        )
        ahead = forecast_rates(network, outbreak, past, simulated_days(context.lag, horizon) + 1)
        shares = {name: share[-1] for name, share in outbreak.shares.items()}
        rates, start = context.observed_model.named(ahead[None]) | shares, outbreak.states[-1:]
        return paths_from_rates(contexts, rates, horizon=horizon, paths=paths, seed=seed, start=start)

    def lacks_seasons(self, context: ForecastContext) -> bool:
        return True

    def warnings(self, context: ForecastContext, horizon: int) -> list[Note]:
        return [warning("local_lstm_stands_in")] * self.replaces_lstm
