"""`lstm-local`: the paper's network, which learns one series of daily rates."""

from collections.abc import Sequence
from copy import deepcopy
from itertools import pairwise
from pathlib import Path

import torch
from torch import Tensor, nn

from tvparam.forecasting.neural.seeding import PrivateWeights, seeded
from tvparam.forecasting.options import LocalOptions
from tvparam.forecasting.weights_io import mismatched, read_weights, weight_files

KIND = "lstm-local"
# A twentieth of a rate's mean is added before its logarithm is taken, so that a rate of zero is no outlier.
_MEAN_OVER_FLOOR = 20
# What weights did that were saved without these options.
_BEFORE_THE_OPTIONS = {"early_stopping": False, "start_days": 1}


class LocalNetwork(nn.Module):
    """Stacked LSTM layers that predict a day's rates from those of the days before it."""

    floor: Tensor
    offset: Tensor
    scale: Tensor

    def __init__(self, model: str, rates: tuple[str, ...], options: LocalOptions) -> None:
        super().__init__()
        self.model, self.rates, self.options = model, rates, options
        self.name, self.last_day = KIND, ""
        widths = pairwise((len(rates), *options.layers))
        self.layers = nn.ModuleList(nn.LSTM(inputs, outputs, batch_first=True) for inputs, outputs in widths)
        self.head = nn.Linear(options.layers[-1], len(rates))
        for name in ("floor", "offset", "scale"):
            self.register_buffer(name, torch.ones(len(rates), dtype=torch.float64))

    def forward(self, windows: Tensor) -> Tensor:
        """[sample, rate] from [sample, day, rate], both encoded."""
        for layer in self.layers:
            windows = layer(windows)[0]
        return self.head(windows[:, -1])  # type: ignore[no-any-return]

    def fit_scaling(self, rates: Tensor) -> None:
        """Take the encoding from the training days [day, rate] alone."""
        self.floor = (rates.mean(0) / _MEAN_OVER_FLOOR).clamp(min=1e-30)
        if self.options.target == "levels":
            self.offset, self.scale = rates.amin(0), (rates.amax(0) - rates.amin(0)).maximum(self.floor)
        else:
            self.offset, self.scale = (
                torch.zeros_like(self.floor),
                self._changes(rates).std(0).clamp(min=1e-3),
            )

    def encode(self, rates: Tensor) -> Tensor:
        values = rates if self.options.target == "levels" else self._changes(rates)
        return ((values - self.offset) / self.scale).float()

    def _changes(self, rates: Tensor) -> Tensor:
        logs = (rates + self.floor).log()
        return logs.diff(dim=0, prepend=logs[:1])

    def windows(self, rates: Tensor) -> Tensor:
        """[day, window, rate]: the encoded days up to each day, the first repeated where there are too few."""
        encoded, window = self.encode(rates), self.options.window
        return torch.cat([encoded[:1].expand(window - 1, -1), encoded]).unfold(0, window, 1).transpose(1, 2)

    def tomorrow(self, rates: Tensor) -> Tensor:
        """[day, rate]: the prediction for the day after each day of `rates`."""
        return self._decode(self(self.windows(rates)), rates)

    def _decode(self, outputs: Tensor, today: Tensor) -> Tensor:
        value = outputs.double() * self.scale + self.offset
        if self.options.target == "changes":
            value = (today + self.floor) * value.exp() - self.floor
        return value.clamp(min=0)

    def one_step(self, rates: Tensor) -> Tensor:
        """[day, rate]: each day's rates from the given rates before it. Day 0 is as given."""
        return torch.cat([rates[:1], self.tomorrow(rates[:-1])])

    @torch.no_grad()
    def run_free(self, rates: Tensor, days: int) -> Tensor:
        """[days, rate] after `rates`, each from the predictions before it, within the range already seen."""
        return self.run_each_free([rates], days)[0]

    @torch.no_grad()
    def run_each_free(self, histories: Sequence[Tensor], days: int) -> Tensor:
        """[history, days, rate]: `run_free` for several histories at once."""
        low, high = (torch.stack([end(rates, 0) for rates in histories]) for end in (torch.amin, torch.amax))
        windows = torch.stack([self.windows(rates[-self.options.window - 1 :])[-1] for rates in histories])
        ahead = [torch.stack([rates[-self.options.start_days :].mean(0) for rates in histories])]
        for _ in range(days):
            ahead.append(self._decode(self(windows), ahead[-1]).clamp(low, high))
            windows = torch.cat([windows[:, 1:], self.encode(torch.stack(ahead[-2:]))[1, :, None]], dim=1)
        return torch.stack(ahead[1:], dim=1)

    def renamed(self, name: str) -> "LocalNetwork":
        copy = deepcopy(self)
        copy.name = name
        return copy

    def files(self, **metadata: object) -> dict[str, bytes]:
        """The content of a weights folder."""
        described = {"model": self.model, "rates": self.rates, "last_day": self.last_day}
        return weight_files(
            KIND, self.state_dict(), described | {"options": self.options.model_dump(), **metadata}
        )


def load_local(folder: Path) -> LocalNetwork:
    tensors, metadata = read_weights(folder, KIND)
    try:
        options = LocalOptions.parse(_BEFORE_THE_OPTIONS | metadata["options"], where=str(folder))
        with seeded(0), PrivateWeights():
            network = LocalNetwork(metadata["model"], tuple(metadata["rates"]), options)
        network.last_day = metadata["last_day"]
        network.load_state_dict(tensors)
    except (KeyError, TypeError, RuntimeError):
        raise mismatched(folder) from None
    return network
