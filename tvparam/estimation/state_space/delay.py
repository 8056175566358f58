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


def remaining_delay(model: Model, column: str, whole: Delay) -> Floats:
    """The probability of each day from the model's flow in `column` to its report.

    `whole` is the delay from infection to that report. The result makes up its mean and, as far as a gamma
    distribution can, its variance.
    """
    seen, (mean, sd) = model.observables[column], whole.moments
    is_later = seen.is_flow and not (seen.weights * model.infections).any()
    own = days_until(model, seen.weights, model.values()) if is_later else None
    if own is None and seen.is_flow and not is_later:
        return whole.daily()
    if own is None:
        return np.ones(1)
    own_mean, own_sd = Delay(probabilities=tuple(own.tolist())).moments
    if (left := mean - own_mean) < _SHORTEST:
        return np.ones(1)
    return Delay(mean=left, sd=math.sqrt(max(sd**2 - own_sd**2, (_LEAST_SPREAD * left) ** 2))).daily()
