"""Possible values of a signal, as draws. Quantiles and chances are reductions of the draws."""

from dataclasses import dataclass

import numpy as np

from tvparam.data.periods import Periods
from tvparam.data.scale import Scale, significant
from tvparam.support.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Paths:
    """What a nowcast says of the last periods, or a forecast of the coming ones."""

    periods: Periods
    draws: Floats
    """[path, period], in the unit of `scale`. A path keeps the dependence between its periods."""
    scale: Scale | None
    """None for a quantity that is not reported, such as Rt or one of a model's rates."""

    def __getitem__(self, chosen: slice | Flags | Ints) -> "Paths":
        """Some of the periods."""
        return Paths(self.periods[chosen], self.draws[:, chosen], self.scale)

    def quantiles(self, levels: Floats) -> Floats:
        """[period, level], rounded as the scale requires."""
        return quantiles_of(self.draws.T, levels, whole=self._is_whole)

    def chance_above(self, level: float) -> Floats:
        """[period]: the chance of a value above `level`."""
        return np.asarray(self._above(level).mean(axis=0))

    def chance_above_by(self, level: float) -> Floats:
        """[period]: the chance of a value above `level` in that period or an earlier one."""
        return np.asarray(np.maximum.accumulate(self._above(level), axis=1).mean(axis=0))

    @property
    def _is_whole(self) -> bool:
        return self.scale is not None and self.scale.is_count

    def _above(self, level: float) -> Flags:
        return (self.draws.round() if self._is_whole else self.draws) > level


def quantiles_of(draws: np.ndarray, levels: Floats, *, whole: bool) -> Floats:
    """[..., level] from `draws` [..., path]: `whole` people, or else six significant digits.

    This is `np.quantile(method="weibull")`, which takes nine times as long for 23 levels.
    """
    ordered, count = np.array(draws, order="C"), draws.shape[-1]
    ordered.sort()
    position = (levels * (count + 1) - 1).clip(0, count - 1)
    low, high = (
        ordered.take(index.astype(int), axis=-1).astype(float)
        for index in (np.floor(position), np.ceil(position))
    )
    values = low + (high - low) * (position % 1)
    return np.asarray(np.rint(values)) if whole else significant(values)
