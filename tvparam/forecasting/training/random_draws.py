"""Random numbers that augmentation and the simulated outbreaks share."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from tvparam.support.arrays import Floats


def log_uniform(rng: np.random.Generator, low: float, high: float, size: int = 1) -> Floats:
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def ar1_process(rng: np.random.Generator, days: int, memory: float, *, smooth: float = 0.0) -> Floats:
    """A stationary Gaussian process of variance 1 that forgets in `memory` days."""
    keep = np.exp(-1 / memory)
    shocks = rng.standard_normal(days)
    shocks[1:] *= np.sqrt(1 - keep**2)
    values = np.asarray(lfilter([1.0], [1.0, -keep], shocks), dtype=float)
    return gaussian_filter1d(values, smooth) if smooth else values


def drifts(rng: np.random.Generator, days: int, count: int, memory: tuple[float, float]) -> Floats:
    """[day, count]: smooth processes of variance 1, each with its own memory from that range of days."""
    return np.array([ar1_process(rng, days, each, smooth=2.5) for each in log_uniform(rng, *memory, count)]).T
