"""Effects of drivers that several regions share.

Each region's reports give a normal likelihood of the effects, once its own rates and states are integrated out. The
product of these is the joint result. A region is then estimated again, with the other regions as its prior.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tvparam.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Belief:
    """A normal distribution of some drivers' effects."""

    names: tuple[str, ...]
    mean: Floats
    covariance: Floats
    shift: Floats
    """How the mean moves if the generation time is one standard deviation longer."""

    def of(self, names: Collection[str]) -> "Belief":
        """The distribution of those of its effects that are among `names`."""
        kept = [index for index, name in enumerate(self.names) if name in names]
        return Belief(
            tuple(self.names[index] for index in kept),
            self.mean[kept],
            self.covariance[np.ix_(kept, kept)],
            self.shift[kept],
        )

    @property
    def sds(self) -> Floats:
        """They include the uncertainty of the generation time."""
        return np.asarray(np.sqrt(self.covariance.diagonal() + self.shift**2))

    def confused(self, correlation: float) -> list[tuple[str, str]]:
        """The pairs of effects that are correlated at least so strongly."""
        sds = np.sqrt(self.covariance.diagonal())
        pairs = np.nonzero(np.triu(np.abs(self.covariance / np.outer(sds, sds)) >= correlation, 1))
        return [(self.names[first], self.names[second]) for first, second in zip(*pairs, strict=True)]


@dataclass(frozen=True, eq=False)
class RegionBelief:
    """What one region's reports say of the effects, starting from independent priors around zero."""

    posterior: Belief
    prior_sds: dict[str, float]


def pooled(regions: Iterable[RegionBelief], prior_sds: dict[str, float]) -> Belief:
    """The effects that are named in `prior_sds`, by the reports of all the `regions`."""
    names: Sequence[str] = list(prior_sds)
    precision = np.diag([sd**-2.0 for sd in prior_sds.values()])
    weighted = np.zeros((len(names), 2))
    for region in regions:
        own = region.posterior.of(names)
        places, inverse = [names.index(name) for name in own.names], np.linalg.inv(own.covariance)
        # Rounding, and the average over the smoothness, can leave a posterior a little wider than its prior.
        gains, axes = np.linalg.eigh(
            inverse - np.diag([region.prior_sds[name] ** -2.0 for name in own.names])
        )
        precision[np.ix_(places, places)] += axes * gains.clip(0) @ axes.T
        weighted[places] += inverse @ np.column_stack([own.mean, own.shift])
    covariance = np.linalg.inv(precision)
    mean, shift = (covariance @ weighted).T
    return Belief(tuple(names), mean, covariance, shift)
