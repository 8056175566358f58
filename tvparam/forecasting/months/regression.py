"""One ridge regression for each month ahead, which all the regions of a file share."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tvparam.forecasting.months.anomalies import MONTHS_A_YEAR, Anomalies, SharedAnomalies, predictors
from tvparam.forecasting.months.errors import ErrorTable, PastErrors
from tvparam.support.arrays import Floats, earlier

KEPT_A_MONTH = 0.8
"""Before any data, this share of an anomaly is taken to last from one month to the next."""
# Before any data, this share of the last month's change is noise; and of what fades, this share fades to the
# level of the last year, and the rest to that of all years.
_NOISE = 0.2
_TO_LAST_YEAR = 0.3
# The standard deviation of a coefficient about its prior value.
_PRIOR_SD = 0.12
# The variance of the errors before any data, with the weight of one error.
_PRIOR_VARIANCE = 0.1
# After so many months, an example counts half as much for the coefficients, and for the band.
_HALF_LIFE = 120
_HALF_LIFE_OF_ERRORS = 60
# The weight of a month for which no earlier year gave a pattern.
_WITHOUT_PATTERN = 0.25
_MOST_LEVERAGE = 0.5


@dataclass(frozen=True, eq=False)
class _Fit:
    coefficients: Floats
    covariance: Floats
    errors: ErrorTable


class MonthlyRegression:
    """Fitted to the log counts [region, month] up to an origin. Each month ahead is fitted when it is first needed."""

    @np.errstate(invalid="ignore")
    def __init__(self, logs: Floats) -> None:
        self._anomalies = Anomalies.of(logs)
        self._shared = SharedAnomalies.of(self._anomalies)
        self._fits: dict[int, _Fit] = {}

    @np.errstate(invalid="ignore")
    def log_quantiles(self, logs: Floats, months: int) -> Floats:
        """[region, month ahead, quantile] of log(count + 1), after the last known month of each row of `logs`.

        `logs` are on the same months as those of the fit.
        """
        own, quantiles = Anomalies.of(logs), []
        last = np.arange(len(logs)), logs.shape[1] - 1 - np.isfinite(logs[:, ::-1]).argmax(axis=1)
        for ahead in range(1, months + 1):
            if ahead not in self._fits:
                self._fits[ahead] = _fitted(_Examples.of(self._anomalies, self._shared, ahead), ahead)
            fit, examples = self._fits[ahead], _Examples.of(own, self._shared, ahead)
            today = examples.design[last]
            expected = own.logs[last] + (today * fit.coefficients).sum(axis=-1)
            # The past errors cannot show how unsure the rule is after a month unlike any before.
            variance = ((today @ fit.covariance) * today).sum(axis=-1)
            quantiles.append(fit.errors.around(expected, examples.errors(fit.coefficients), variance))
        return np.stack(quantiles, axis=1)


@dataclass(frozen=True, eq=False)
class _Examples:
    """[region, month]: each month as an origin. The weight is zero where the month or its outcome is unknown."""

    logs: Floats
    design: Floats
    changes: Floats
    weights: Floats

    @classmethod
    def of(cls, own: Anomalies, shared: SharedAnomalies, ahead: int) -> Self:
        changes = earlier(own.logs, -ahead) - own.logs
        weights = np.isfinite(changes) * np.where(np.isnan(earlier(own.pattern, -ahead)), _WITHOUT_PATTERN, 1)
        return cls(np.nan_to_num(own.logs), predictors(own, shared, ahead), np.nan_to_num(changes), weights)

    def recent_weights(self, half_life: int) -> Floats:
        ages = np.arange(self.logs.shape[1])[::-1] - MONTHS_A_YEAR
        return np.asarray(self.weights * 0.5 ** (ages / half_life))

    def errors(self, coefficients: Floats, leverage: Floats | float = 0) -> PastErrors:
        """With their `leverage`, they are the errors of a fit that had not seen them."""
        fitted = (self.design * coefficients).sum(axis=-1)
        errors = (self.changes - fitted) / (1 - leverage)
        return PastErrors(self.logs + fitted, errors, self.recent_weights(_HALF_LIFE_OF_ERRORS))


def _fitted(examples: _Examples, ahead: int) -> _Fit:
    """Regions err together, and so do origins that share the months ahead. That lowers the weight of each example."""
    regions, size = len(examples.logs), examples.design.shape[-1]
    overlap, prior = float(np.sqrt(regions * ahead)), _prior(ahead, size)
    design, changes = examples.design.reshape(-1, size), examples.changes.ravel()
    weights = examples.recent_weights(_HALF_LIFE).ravel() / overlap
    variance = (weights @ (changes - design @ prior) ** 2 + _PRIOR_VARIANCE) / (weights.sum() + 1)
    penalty = variance / _PRIOR_SD**2
    inverse = np.linalg.inv((design.T * weights) @ design + penalty * np.eye(size))
    coefficients = inverse @ ((design.T * weights) @ changes + penalty * prior)
    leverage = (((design @ inverse) * design).sum(axis=1) * weights * np.sqrt(ahead)).clip(max=_MOST_LEVERAGE)
    errors = examples.errors(coefficients, leverage.reshape(regions, -1))
    return _Fit(coefficients, variance * inverse, ErrorTable.of(errors, ahead, overlap))


def _prior(ahead: int, size: int) -> Floats:
    """The pattern repeats, and an anomaly fades. The other regions add nothing until the data show it."""
    faded = 1 - KEPT_A_MONTH**ahead
    own = [1, -_NOISE, -faded * _TO_LAST_YEAR, -faded * (1 - _TO_LAST_YEAR)]
    return np.pad(own, (0, size - len(own)))
