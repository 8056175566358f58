"""The network of one model's rates: from ten weeks of features and random draws to changes of the log rates."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn.functional import silu

from tvparam.forecasting.neural.encoder import EncoderFactory, EncodingNetwork
from tvparam.forecasting.neural.rate_features import FeatureSpec
from tvparam.forecasting.neural.seeding import Dropout
from tvparam.support.days import WEEK

WEEKS_AHEAD = 4
AHEAD = WEEKS_AHEAD * WEEK
# A rate's path is set on day 0 and at the end of each week.
KNOTS = WEEKS_AHEAD + 1
# Random inputs of the generator, which give a path its skew and tie its rates together.
LATENT = 8
# No log change or log scale goes beyond this: a factor of 20.
_LIMIT = 3.0
_DROPOUT = 0.1
# These put an untrained network's outputs near the right size, so that training starts from a sensible forecast:
# small changes of the mean, some noise on every output, and a reporting error of exp(-2.8) = 6% a week.
# Saved weights depend on them.
_MEAN_GAIN, _LATENT_GAIN, _NOISE_GAIN, _LOG_SCALE, _LOG_REPORTING_ERROR = 0.3, 2, 0.15, -1, -2.8
_FIRST_WEIGHT_GAIN = 0.1


@dataclass(frozen=True)
class RateChanges:
    """One coherent future for each series and path, in logarithms."""

    level: Tensor
    """[series, path]: the correction to the infected compartments that nobody counts."""
    steps: Tensor
    """[series, path, rate, knot]: the change from last week's rate to day 0, and then in each week."""
    noise: Tensor
    """[series, path, signal]: the standard deviation of a week's reports around the model's count."""

    def widened(self, spread: float, rates: Sequence[bool]) -> "RateChanges":
        """Every path `spread` times as far from the paths' mean, in its level and the chosen `rates`."""
        weights = self.steps.new_tensor([spread if chosen else 1.0 for chosen in rates])[:, None]
        level = torch.lerp(self.level.mean(1, keepdim=True), self.level, spread)
        return RateChanges(
            level, torch.lerp(self.steps.mean(1, keepdim=True), self.steps, weights), self.noise
        )

    def level_factor(self) -> Tensor:
        return _bounded(self.level).exp()

    def rate_factors(self, days: int) -> Tensor:
        """[series, path, rate, days]: log-linear between weekly knots, and constant after the last."""
        position = (torch.arange(days) / WEEK).clamp(max=WEEKS_AHEAD)
        basis = (1 - (position - torch.arange(KNOTS)[:, None]).abs()).clamp(min=0)
        return (_bounded(self.steps.cumsum(-1)) @ basis.to(self.steps)).exp()


def _bounded(logs: Tensor) -> Tensor:
    return _LIMIT * torch.tanh(logs / _LIMIT)


class RateNetwork(EncodingNetwork):
    """An encoder sums up the past weeks. From that, a head gives each change's mean and scale, and a small
    generator adds skew and correlation. The encoder is the LSTM, unless `factory` makes another.
    """

    def __init__(self, spec: FeatureSpec, width: int, factory: EncoderFactory | None = None) -> None:
        super().__init__(spec.features, width, width, factory)
        self.spec, self.outputs, summary = spec, 1 + len(spec.rates) * KNOTS, self.encoded_width
        self.dropout = Dropout(_DROPOUT)
        self.moments = nn.Linear(summary, 2 * self.outputs + len(spec.signals))
        self.context = nn.Linear(summary, width)
        self.latent = nn.Linear(LATENT, width, bias=False)
        self.shape = nn.Linear(width, self.outputs)
        with torch.no_grad():  # An untrained network holds last week's rates.
            for layer in (self.moments, self.shape):
                layer.weight.mul_(_FIRST_WEIGHT_GAIN)
                layer.bias.zero_()

    @property
    def draws(self) -> int:
        """How many standard normal numbers make one path."""
        return LATENT + self.outputs

    def forward(self, features: Tensor, draws: Tensor) -> RateChanges:
        """`features` is [series, week, feature], and `draws` is [series, path, draws]."""
        summary = self.dropout(self.encoded(features))[:, None]
        mean, scale, noise = self.moments(summary).tensor_split([self.outputs, 2 * self.outputs], dim=-1)
        latent, independent = draws[..., :LATENT], draws[..., LATENT:]
        shaped = self.shape(silu(self.context(summary) + _LATENT_GAIN * self.latent(latent)))
        deviation = (shaped + _NOISE_GAIN * independent) * (_bounded(scale) + _LOG_SCALE).exp()
        values = _MEAN_GAIN * mean + deviation
        noise = (noise + _LOG_REPORTING_ERROR).clamp(max=0).exp().expand(-1, draws.shape[1], -1)
        return RateChanges(values[..., 0], values[..., 1:].unflatten(-1, (-1, KNOTS)), noise)
