"""What is submitted for one target in one location."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from tvparam.data.scale import Scale
from tvparam.support.arrays import Floats, Ints

_DECIMALS = 6


@dataclass(frozen=True)
class Amounts:
    """A row for each of the target's horizons, or one row for a peak. A row without a forecast is NaN."""

    quantiles: Floats
    """[row, quantile], at tvparam's own levels."""
    paths: Floats | None
    """[row, path]."""
    scale: Scale
    """The hub's unit, in which the values are."""


@dataclass(frozen=True)
class Chances:
    categories: Sequence[str]
    chances: Floats
    """[row, category]."""

    @classmethod
    def of_draws(cls, categories: Sequence[str], drawn: Sequence[Ints]) -> "Chances":
        """From the category [path] that each path falls into, for each row.

        A category that none of n paths reaches is not impossible: one more path would lie beyond all of them with a
        chance of about 1 / (n + 1). So one more path is counted, shared equally among the categories. This is the
        posterior mean under Perks's prior.
        """
        counts = np.array([np.bincount(row, minlength=len(categories)) for row in drawn]) + 1 / len(
            categories
        )
        chances = (counts / counts.sum(axis=1, keepdims=True)).round(_DECIMALS)
        # The largest takes up what rounding has left over, since a hub checks the sum.
        chances[np.arange(len(chances)), chances.argmax(axis=1)] += 1 - chances.sum(axis=1)
        return cls(categories, chances.round(_DECIMALS))


Answer: TypeAlias = Amounts | Chances
