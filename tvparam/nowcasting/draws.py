"""How each period's own quantiles become whole paths, in which periods err together (a Gaussian copula)."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from tvparam.support.arrays import Floats

DRAWS = 1000
SCORES = np.linspace(-3.2, 3.2, 65)
"""The normal scores at which a distribution is kept."""
LEVELS = np.array([NormalDist().cdf(score) for score in SCORES])
WEIGHTS = np.gradient(LEVELS)
"""The chance that each level stands for."""
MEDIAN = len(SCORES) // 2
_ROOT = np.sqrt(4 * LEVELS * (1 - LEVELS))
T_SCORES = 2 * np.sign(SCORES) * np.sqrt((np.cos(np.arccos(_ROOT) / 3) / _ROOT - 1).clip(min=0))
"""The same quantiles of Student's t with four degrees of freedom. Revisions have such heavy tails."""
# Without errors to learn from, any two periods have this correlation, since a delay that is longer affects them all.
_USUAL_CORRELATION = 0.7
_EVEN_SCORES = np.array([NormalDist().inv_cdf(rank / (DRAWS + 1)) for rank in range(1, DRAWS + 1)])


def mid_levels(weights: Floats) -> Floats:
    """The level at which each of some ordered values stands, by their `weights`."""
    return np.asarray((weights.cumsum() - weights / 2) / max(weights.sum(), 1e-300))


def weighted_quantiles(values: Floats, weights: Floats, prior: Floats, worth: float) -> Floats:
    """[level]: those of ordered `values`, mixed with the `prior` quantiles, which are `worth` so much weight."""
    places = np.searchsorted(values, prior)
    levels = mid_levels(np.insert(weights, places, worth * WEIGHTS))
    return np.asarray(np.interp(LEVELS, levels, np.insert(values, places, prior)))


def usual_correlation(ages: int) -> Floats:
    return _USUAL_CORRELATION + (1 - _USUAL_CORRELATION) * np.eye(ages)


@dataclass(frozen=True, eq=False)
class Copula:
    """The dependence between the ages. The regions that are nowcast together share it."""

    correlation: Floats
    seed: int

    @cached_property
    def scores(self) -> Floats:
        """[path, age]. Each age has evenly spaced normal scores, so its quantiles are free of sampling error."""
        normal = np.random.default_rng(self.seed).standard_normal((len(self.correlation), DRAWS))
        order = (np.linalg.cholesky(self.correlation) @ normal).argsort(axis=1)
        scores = np.empty_like(normal)
        np.put_along_axis(scores, order, _EVEN_SCORES, axis=1)
        return scores.T


def at_scores(quantiles: Floats, scores: Floats) -> Floats:
    """[path, period] from `quantiles` [period, level] and normal `scores` [path, period]."""
    place = (scores - SCORES[0]) / (SCORES[1] - SCORES[0])
    below, period = place.astype(int), np.arange(len(quantiles))
    low, high = quantiles[period, below], quantiles[period, below + 1]
    return np.asarray(low + (high - low) * (place - below))
