"""The spread of a monthly forecast, from the errors of the fit in the past.

Errors in log counts depend on the size of the count: they vanish where there are hardly any cases, and are largest
at a few cases a month. So each forecast takes the errors of past forecasts of about its own size.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tvparam.forecasting.targets import MEDIAN, NORMAL_QUANTILES, QUANTILES
from tvparam.support.arrays import Floats

# The sizes, as log(count + 1), at which the errors are summed up.
_SIZES = np.r_[np.arange(0, 6, 0.5), np.arange(6, 17)]
# How far from each size an error still counts, and the weight that any error has at the least.
_REACH = 0.35 + 0.2 * _SIZES
_LEAST_WEIGHT = 1e-3
# Before any errors are seen, their mean size is this, times the root of the months ahead.
_PRIOR_ERROR = 0.45
# That belief has the weight of so many independent errors.
_PRIOR_ERRORS = 2.0
_LEAST_ERROR = 0.02
# Before any errors are seen, they are normal with somewhat longer tails, with the weight of so many independent errors.
_PRIOR_SHAPE = NORMAL_QUANTILES * np.sqrt(np.pi / 2) * (1 + 0.04 * (NORMAL_QUANTILES**2 - 1))
_PRIOR_SHAPE_ERRORS = 12
# A region's errors are taken to be as large as those of the others, with the weight of so many months.
_PRIOR_MONTHS = 16


@dataclass(frozen=True, eq=False)
class PastErrors:
    """Arrays [region, month] of a fit's errors. The weight is zero where there is none."""

    fitted: Floats
    errors: Floats
    weights: Floats


@dataclass(frozen=True, eq=False)
class ErrorTable:
    typical: Floats
    """[size]: the mean absolute error."""
    quantiles: Floats
    """[size, quantile]."""

    @classmethod
    def of(cls, past: PastErrors, ahead: int, overlap: float) -> Self:
        """So many errors, `overlap`, count as one independent error."""
        used = past.weights > 0
        fitted, errors = past.fitted[used], past.errors[used]
        distance = (fitted.clip(min=0) - _SIZES[:, None]) / _REACH[:, None]
        weights = (np.exp(-(distance**2) / 2) + _LEAST_WEIGHT) * past.weights[used]
        count = weights.sum(axis=1) / overlap
        typical = _typical_error(weights @ np.abs(errors) / overlap, count, ahead)
        scaled = (
            past.errors / np.interp(past.fitted, _SIZES, typical) / _region_factors(past, typical)[:, None]
        )
        seen = count[:, None] * _weighted_quantiles(scaled[used], weights)
        shapes = (seen + _PRIOR_SHAPE_ERRORS * _PRIOR_SHAPE) / (count[:, None] + _PRIOR_SHAPE_ERRORS)
        return cls(typical, shapes * typical[:, None])

    def around(self, expected: Floats, own: PastErrors, variance: Floats) -> Floats:
        """[region, quantile] of log(count + 1), from the `expected` log counts and the regions' `own` past errors.

        `variance` [region] is added to that of the errors.
        """
        errors = np.column_stack([np.interp(expected, _SIZES, column) for column in self.quantiles.T])
        more = np.sqrt(variance * 2 / np.pi) / np.interp(expected, _SIZES, self.typical)
        median, factors = errors[:, MEDIAN, None], np.hypot(_region_factors(own, self.typical), more)[:, None]
        return np.asarray((expected[:, None] + median + factors * (errors - median)).clip(min=0))


def _typical_error(total: Floats, count: Floats, ahead: int) -> Floats:
    """A geometric mean of the errors seen and the prior, so that a very regular series can overrule the prior."""
    seen = (total / count.clip(min=1e-9)).clip(min=_LEAST_ERROR)
    share = count / (count + _PRIOR_ERRORS)
    return np.asarray(seen**share * (_PRIOR_ERROR * np.sqrt(ahead)) ** (1 - share))


def _region_factors(past: PastErrors, typical: Floats) -> Floats:
    """[region]: how much larger its errors were than is typical of their size."""
    sizes = np.abs(past.errors) / np.interp(past.fitted, _SIZES, typical)
    return np.asarray(
        ((past.weights * sizes).sum(axis=1) + _PRIOR_MONTHS) / (past.weights.sum(axis=1) + _PRIOR_MONTHS)
    )


def _weighted_quantiles(values: Floats, weights: Floats) -> Floats:
    """[row, quantile] of `values`, under each row of `weights`. Without values they are zero."""
    if not len(values):
        return np.zeros((len(weights), len(QUANTILES)))
    order = np.argsort(values, kind="stable")
    ordered = weights[:, order]
    levels = (ordered.cumsum(axis=1) - ordered / 2) / ordered.sum(axis=1, keepdims=True)
    return np.array([np.interp(QUANTILES, own, values[order]) for own in levels])
