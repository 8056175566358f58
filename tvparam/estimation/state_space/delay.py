"""The part of the delay from infection to a report that the model's own compartments do not make."""

import math

import numpy as np

from tvparam.dynamics.generations import days_until
from tvparam.models.model import Model
from tvparam.support.arrays import Floats
from tvparam.support.delays import Delay

# A remaining delay under this many days is left out.
_SHORTEST = 0.5
# The SD of the remaining delay is at least this share of its mean.
_LEAST_SPREAD = 0.3


def own_delay(model: Model, column: str) -> tuple[float, float]:
    """The mean and the SD of the days from infection to the model's flow in `column`."""
    days = _days_until(model, column)
    return (0.0, 0.0) if days is None else Delay(probabilities=tuple(days.tolist())).moments


def _days_until(model: Model, column: str) -> Floats | None:
    seen = model.observables[column]
    is_later = seen.is_flow and not (seen.weights * model.infections).any()
    return days_until(model, seen.weights, model.values()) if is_later else None


def remaining_delay(model: Model, column: str, whole: Delay) -> Floats:
    """The probability of each day from the model's flow in `column` to its report.

    `whole` is the delay from infection to that report. The result makes up its mean and, as far as a gamma
    distribution can, its variance.
    """
    seen, (mean, sd) = model.observables[column], whole.moments
    if seen.is_flow and (seen.weights * model.infections).any():
        return whole.daily()
    own_mean, own_sd = own_delay(model, column)
    if not own_mean or (left := mean - own_mean) < _SHORTEST:
        return np.ones(1)
    return Delay(mean=left, sd=math.sqrt(max(sd**2 - own_sd**2, (_LEAST_SPREAD * left) ** 2))).daily()
