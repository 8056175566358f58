"""The drivers' effects, with intervals that allow for how few independent swings a smooth driver has."""

import numpy as np
from scipy.special import stdtrit

from tvparam.estimation.state_space.posterior import Posterior
from tvparam.estimation.state_space.results import Z90
from tvparam.estimation.state_space.sharing import Belief
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

# The yearly pattern uses up about so many of a smooth driver's swings: those of its first two harmonics.
_USED_BY_PATTERN = 4
_FEWEST_DEGREES = 3


def effects_of(fit: Posterior) -> Belief:
    """The remainder's size is learnt from the same swings as the effects, so the intervals are Student's."""
    setup, drivers = fit.setup, fit.setup.problem.drivers
    used = 1 + len(drivers) + _USED_BY_PATTERN * bool(setup.harmonics)
    degrees = [max(_independent_swings(values) - used, _FEWEST_DEGREES) for values in drivers.values()]
    widening = stdtrit(np.array(degrees), 0.95) / Z90
    covariance = fit.covariance[setup.effects, setup.effects] * np.outer(widening, widening)
    return Belief(tuple(drivers), fit.centre.constants[setup.effects], covariance, np.zeros(len(drivers)))


def _independent_swings(values: Floats) -> float:
    """Bartlett's effective number of the weekly changes, beside a series that is as smooth."""
    changes = values[WEEK:] - values[:-WEEK]
    power = np.abs(np.fft.rfft(changes, 2 * len(changes))) ** 2
    covariances = np.fft.irfft(power)[: max(len(changes) // 4, 1)]
    if not covariances[0]:
        return len(changes) / WEEK
    return float(len(changes) / (2 * ((covariances / covariances[0]) ** 2).sum() - 1))
