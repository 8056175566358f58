"""How well `lstm-local` forecasts the last block of its days, which it does not learn."""

import numpy as np
import torch

from tvparam.dynamics.simulator import simulate
from tvparam.estimation.inversion import FEWEST_PEOPLE
from tvparam.estimation.options import SmoothingOptions
from tvparam.estimation.rates.daily import estimate_rates
from tvparam.estimation.states.outbreak import Outbreak
from tvparam.forecasting.neural.local_network import LocalNetwork
from tvparam.support.days import WEEK

_DAYS_AHEAD, _MOST_ORIGINS = 2 * WEEK, 14


class LaterBlock:
    """Forecasts from origins in the block are scored on the infected compartments.

    The one-step loss would not do: centred smoothing lets it fall for as long as training goes on, while the
    forecasts get worse. For the same reason each origin's rates are smoothed with no later day.
    """

    def __init__(self, outbreak: Outbreak, smoothing: SmoothingOptions, share: float) -> None:
        last = len(outbreak.states) - 1
        self.outbreak, self.first = outbreak, last - max(round(share * last), 2)
        self.days = min(_DAYS_AHEAD, (last - self.first + 1) // 2)
        origins = np.unique(np.linspace(self.first, last - self.days, _MOST_ORIGINS).round().astype(int))
        self.histories = [
            torch.tensor(estimate_rates(outbreak.during(slice(origin + 1)), smoothing).estimate)
            for origin in origins
        ]
        self.starts = outbreak.states[origins]
        self.outcomes = outbreak.states[origins[:, None] + np.arange(1, self.days + 1)]
        self.shares = {name: share[origins - 1, None] for name, share in outbreak.shares.items()}

    def error(self, network: LocalNetwork) -> float:
        """The mean absolute log error."""
        outbreak, model = self.outbreak, self.outbreak.model
        rates = outbreak.observed_model.named(network.run_each_free(self.histories, self.days)) | self.shares
        with torch.no_grad():
            states = simulate(model, self.starts, rates, self.days).states.numpy()[:, 1:]
        floor = FEWEST_PEOPLE / outbreak.unit
        return float(
            np.abs(np.log((states.clip(0) + floor) / (self.outcomes + floor)))[..., model.infected].mean()
        )
