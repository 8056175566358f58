"""The scales on which positive and bounded quantities are estimated."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tvparam.support.arrays import Floats

# Beyond this size, a value on the unbounded scale is as good as infinite.
_LARGEST = 40.0


@dataclass(frozen=True)
class Link:
    """The log of the distance from `low`; or the logit between `low` and `high`, if that is finite."""

    low: float = 0.0
    high: float = math.inf

    def value(self, free: Any) -> Floats:
        """The quantity that has the unbounded value `free`."""
        odds = np.exp(np.clip(free, -_LARGEST, _LARGEST))
        above = odds if math.isinf(self.high) else (self.high - self.low) * odds / (1 + odds)
        return np.asarray(self.low + above)

    def slope(self, value: Any) -> Floats:
        """The derivative of the quantity by its unbounded value."""
        room = 1.0 if math.isinf(self.high) else (self.high - value) / (self.high - self.low)
        return np.asarray((value - self.low) * room)

    def free(self, value: float) -> float:
        room = 1.0 if math.isinf(self.high) else self.high - value
        return math.log((value - self.low) / room)

    def inside(self, value: float) -> float:
        """`value`, or a point near it if it lies on a bound."""
        margin = 0.02 * min(self.high - self.low, 1.0)
        return self.low + margin if value <= self.low else self.high - margin if value >= self.high else value


LOG = Link()
LOGIT = Link(0.0, 1.0)
