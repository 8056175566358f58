"""What the incomplete counts will come to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tvparam.data.paths import Paths
from tvparam.data.signal import Signal
from tvparam.nowcast.completeness import ReportedShares
from tvparam.support.arrays import Floats

_DRAWS = 4000
# Revisions have heavy tails: those of Student's t with so many degrees of freedom.
_FREEDOM = 4
# The median, and the ends of the 90% band.
_BAND = {"estimate": 0.5, "lower": 0.05, "upper": 0.95}


@dataclass(frozen=True, eq=False)
class Nowcast:
    """The periods from the first that is not yet complete."""

    reported: Floats
    """What has been reported so far."""
    final: Paths

    def table(self) -> pd.DataFrame:
        """date, reported, estimate, lower, upper."""
        band = dict(zip(_BAND, self.final.quantiles(np.array([*_BAND.values()])).T, strict=True))
        return pd.DataFrame({"date": self.final.periods.ends, "reported": self.reported, **band})


def nowcast_of(
    cases: Signal, shares: ReportedShares, expected: Floats, scatter: Floats, *, seed: int
) -> Nowcast:
    """The cases still to come are Poisson. Their mean follows from the share that is missing, and from a level
    that weighs the report itself against the smooth curve through its neighbours.

    On the periods of `shares`, that curve has the `expected` final counts, with the relative variance `scatter`.
    """
    late, rng, scale = shares.unsettled, np.random.default_rng(seed), cases.scale
    periods = shares.periods[late]
    reported = np.nan_to_num(cases.counts_over(periods))
    errors = rng.standard_t(_FREEDOM, (_DRAWS, len(periods))).clip(-6, 6) * np.sqrt((_FREEDOM - 2) / _FREEDOM)
    share, prior = shares.share[late] * np.exp(errors * shares.sd[late]), 1 / scatter[late]
    level = rng.gamma(prior + reported * (shares.share[late] > 0), 1 / (prior / expected[late] + share))
    finals = (reported + rng.poisson(level * np.maximum(1 - share, 0))) / np.maximum(share, 1)
    return Nowcast(
        scale.tidied(cases.over(periods)), Paths(periods, scale.from_counts(finals, periods.lengths), scale)
    )
