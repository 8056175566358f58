"""The network that turns random numbers into paths through a season."""

from collections.abc import Mapping
from functools import cache

import numpy as np
import torch
from torch import Tensor, nn

from tvparam.forecasting.neural.seeding import Dropout, PrivateWeights
from tvparam.forecasting.seasons.features import (
    GIVEN_WEEKS,
    HOLIDAY_WEEKS,
    MARGIN,
    PATH_WEEKS,
    SUMMARY_FEATURES,
    SeasonFeatures,
)

LATER_WEEKS = PATH_WEEKS - GIVEN_WEEKS
_SHAPE_DRAWS = 12
DRAWS = _SHAPE_DRAWS + LATER_WEEKS
"""A path takes so many standard normal numbers: some for its shape, and one for the noise of each week."""
# The weeks after the given ones at which a path's own course is set, and those at which it is set how much the
# path follows the usual year.
_COURSE_KNOTS = (1, 2, 3, 5, 7, 9, 11, 13, 15, 18, 21, 24, 27, 31, 35, 39, 43, 48)
_FOLLOWING_KNOTS = (1, 4, 10, 20, 34, 48)
_DROPPED_INPUTS, _DROPPED_UNITS = 0.1, 0.1


class SeasonNetwork(nn.Module):
    """A path is a share of the usual year, moved in time; plus a course of its own, the holidays and noise.

    The series, the path's first weeks and its random numbers decide each of these parts.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        self.width, self.sizes = (
            width,
            [len(_COURSE_KNOTS), len(_FOLLOWING_KNOTS), len(HOLIDAY_WEEKS), 1, 1, 1],
        )
        with PrivateWeights():
            self.series = nn.Sequential(
                Dropout(_DROPPED_INPUTS),
                nn.Linear(SUMMARY_FEATURES, width),
                nn.SiLU(),
                Dropout(_DROPPED_UNITS),
                nn.Linear(width, width),
            )
            self.start = nn.Linear(2 * GIVEN_WEEKS + _SHAPE_DRAWS, width, bias=False)
            self.hidden = nn.ModuleList(nn.Linear(width, width) for _ in range(2))
            self.parts = nn.Linear(width, sum(self.sizes))

    def forward(self, inputs: Mapping[str, Tensor], given: Tensor, draws: Tensor) -> Tensor:
        """[series, path, LATER_WEEKS] of logs, after the logs `given` [series, path, GIVEN_WEEKS].

        `inputs` are those of `network_inputs`, and `draws` is [series, path, DRAWS].
        """
        growth = given.diff(prepend=torch.zeros_like(given[..., :1]))
        start = torch.cat([given, torch.asinh(4 * growth), draws[..., :_SHAPE_DRAWS]], dim=-1)
        state = self.series(inputs["summary"])[:, None] + self.start(start)
        for layer in self.hidden:
            state = state + layer(nn.functional.silu(state))
        course, following, holidays, shift, scatter, chance = self.parts(state).split(self.sizes, dim=-1)
        last, usual = given[..., -1:], _moved(inputs["usual"], (MARGIN - 1) * torch.tanh(shift / 2))
        logs = last + course @ _between(_COURSE_KNOTS).to(state)
        logs = logs + torch.sigmoid(following) @ _between(_FOLLOWING_KNOTS).to(state) * (usual - last)
        apart = inputs["holidays"][:, None, GIVEN_WEEKS:] - state.new_tensor(HOLIDAY_WEEKS)[:, None]
        logs = logs + 0.2 * holidays @ (1 - apart.abs()).clamp(min=0)
        return torch.addcmul(
            logs, _noise_sd(inputs, logs.detach(), scatter, chance), draws[..., _SHAPE_DRAWS:]
        )


def network_inputs(features: SeasonFeatures, dtype: torch.dtype) -> dict[str, Tensor]:
    return {name: torch.tensor(values, dtype=dtype) for name, values in vars(features).items()}


def _noise_sd(inputs: Mapping[str, Tensor], logs: Tensor, scatter: Tensor, chance: Tensor) -> Tensor:
    """One part of the noise is in proportion to the count, and the other to its square root."""
    total = (logs + inputs["anchor"][:, None, None]).clamp(0, 30).exp()
    count = (total - inputs["offset"][:, None, None]).clamp(min=0.2)
    variance = (0.2 * torch.sigmoid(scatter - 1) * count) ** 2 + 4 * torch.sigmoid(chance - 1) * count
    return variance.sqrt() / total.maximum(inputs["offset"][:, None, None])


def _moved(usual: Tensor, shift: Tensor) -> Tensor:
    """[series, path, LATER_WEEKS]: the `usual` year, read `shift` [series, path, 1] weeks later."""
    shifts = torch.arange(-MARGIN, MARGIN + 1).to(shift)
    return (1 - (shift - shifts).abs()).clamp(min=0) @ usual[:, GIVEN_WEEKS:].unfold(1, LATER_WEEKS, 1)


@cache
def _between(knots: tuple[int, ...]) -> Tensor:
    """[knot, week]: draws straight lines between values at the `knots`."""
    weeks = np.arange(1, LATER_WEEKS + 1)
    return torch.tensor(np.array([np.interp(weeks, knots, row) for row in np.eye(len(knots))]))
