"""The network for any disease and model: from the past weeks to the quantiles of each signal's coming weeks."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import silu

from tvparam.forecasting.counts.features import SUMMARY_FEATURES, WEEKLY_FEATURES
from tvparam.forecasting.counts.signals import SIGNALS, WEEKS_AHEAD
from tvparam.forecasting.neural.encoder import EncoderFactory, EncodingNetwork
from tvparam.forecasting.neural.seeding import Dropout
from tvparam.forecasting.targets import MEDIAN, NORMAL_QUANTILES

# The head reads so many of the last weeks itself, beside the encoder's summary of all ten.
_DIRECT_WEEKS = 4
# The LSTM has one unit for so many of the head's, but no fewer than the second number.
_HEAD_TO_LSTM, _FEWEST_UNITS = 6, 4
_HIDDEN_LAYERS, _DROPOUT = 2, 0.2
# A week's distribution is a median, a scale, and a stretch at each of these points of a normal distribution.
_STRETCH_POINTS = np.linspace(-2.2, 2.2, 5)
# An untrained network forecasts no change, with a standard deviation of 0.2 that grows with this power of the
# weeks ahead. Saved weights depend on these numbers.
_FIRST_WEEK_SD, _SD_POWER, _MEDIAN_GAIN, _STRETCH_GAIN, _LARGEST_LOG_SCALE = 0.2, 0.6, 2, 0.5, 4
_FIRST_WEIGHT_GAIN = 0.1


class CountNetwork(EncodingNetwork):
    """An encoder sums up the last ten weeks. A head joins that to the summary of seasons, regions and calendar."""

    stretches: Tensor
    steps: Tensor
    scales: Tensor

    def __init__(self, width: int, factory: EncoderFactory | None = None) -> None:
        super().__init__(WEEKLY_FEATURES, width, max(width // _HEAD_TO_LSTM, _FEWEST_UNITS), factory)
        self.join = nn.Linear(self.encoded_width + _DIRECT_WEEKS * WEEKLY_FEATURES + SUMMARY_FEATURES, width)
        self.hidden = nn.ModuleList(nn.Linear(width, width) for _ in range(_HIDDEN_LAYERS))
        self.dropout = Dropout(_DROPOUT)
        self.output = nn.Linear(width, len(SIGNALS) * WEEKS_AHEAD * (2 + len(_STRETCH_POINTS)))
        with torch.no_grad():
            self.output.weight.mul_(_FIRST_WEIGHT_GAIN)
            self.output.bias.zero_()
        for name, values in _quantile_shapes().items():
            self.register_buffer(name, torch.tensor(values, dtype=torch.float32), persistent=False)

    def forward(self, weekly: Tensor, summary: Tensor) -> Tensor:
        """[series, signal, week, 7]: the numbers from which `quantiles` makes each distribution."""
        inputs = torch.cat([self.encoded(weekly), weekly[:, -_DIRECT_WEEKS:].flatten(1), summary], dim=1)
        state = silu(self.join(inputs))
        for layer in self.hidden:
            state = state + silu(layer(self.dropout(state)))
        return torch.unflatten(self.output(state), 1, (len(SIGNALS), WEEKS_AHEAD, -1))

    def quantiles(self, outputs: Tensor) -> Tensor:
        """[..., week, quantile] of the change in the log count.

        The gaps between them are positive, so they never cross.
        """
        median, scale, stretch = outputs.tensor_split([1, 2], dim=-1)
        gaps = (scale + _STRETCH_GAIN * stretch @ self.stretches).clamp(max=_LARGEST_LOG_SCALE).exp()
        return (_MEDIAN_GAIN * median + gaps @ self.steps) * self.scales


def _quantile_shapes() -> dict[str, np.ndarray]:
    """`stretches` [point, gap] shares the points among the gaps.

    `steps` [gap, quantile] adds gaps up from the median.
    """
    middles = (NORMAL_QUANTILES[1:] + NORMAL_QUANTILES[:-1]) / 2
    gap, quantile = np.ogrid[: len(middles), : len(NORMAL_QUANTILES)]
    sides = (quantile > gap).astype(float) - (gap < MEDIAN)
    return {
        "stretches": (1 - np.abs(middles - _STRETCH_POINTS[:, None]) / np.diff(_STRETCH_POINTS)[0]).clip(
            min=0
        ),
        "steps": sides * np.diff(NORMAL_QUANTILES)[:, None],
        "scales": _FIRST_WEEK_SD * np.arange(1, WEEKS_AHEAD + 1)[:, None] ** _SD_POWER,
    }
