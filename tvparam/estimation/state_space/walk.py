"""The prior of a rate's deviation from its level: a smooth random walk that slowly returns to zero."""

import math
from dataclasses import dataclass

import numpy as np

from tvparam.support.arrays import Floats

# A walk's size is the SD of its change over this many days.
SPAN = 21


@dataclass(frozen=True)
class Walk:
    """An autoregression of order two, described by the size of its changes and by two times in days."""

    size: float = 0.1
    momentum: float = 10.0
    """For how long a trend carries on."""
    memory: float = 250.0
    """For how long a deviation lasts."""
    unrest: tuple[float, ...] = ()
    """[knot]: the factor on the variance of each new step, where some times are calmer than others."""

    def rows(self, knots: int, step: int) -> Floats:
        """[knot, lag]: the rows that turn the walk at the knots into independent standard normal values."""
        fast, slow = math.exp(-step / self.momentum), math.exp(-step / self.memory)
        first, second = fast + slow, -fast * slow
        correlations = [1.0, first / (1 - second)]
        for _ in range(round(SPAN / step) - 1):
            correlations.append(first * correlations[-1] + second * correlations[-2])
        sd = self.size / math.sqrt(2 * (1 - correlations[-1]))
        second_sd = sd * math.sqrt(1 - correlations[1] ** 2)
        rows = np.tile(np.array([1, -first, -second]) / (second_sd * math.sqrt(1 - second**2)), (knots, 1))
        rows[0], rows[1] = [1 / sd, 0, 0], [1 / second_sd, -correlations[1] / second_sd, 0]
        return rows / np.sqrt(self.unrest)[:, None] if self.unrest else rows
