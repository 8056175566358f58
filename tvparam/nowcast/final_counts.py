"""What the incomplete counts will come to."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tvparam.data.daily_grid import DailyGrid
from tvparam.estimation.rates.band import LEVEL
from tvparam.estimation.renewal.counts import Observations
from tvparam.estimation.renewal.posterior import Posterior
from tvparam.nowcast.completeness import is_unsettled
from tvparam.support.arrays import Floats

_DRAWS = 4000
# Revisions have heavy tails: those of Student's t with so many degrees of freedom.
_FREEDOM = 4


def nowcast_table(series: DailyGrid, counts: Observations, fit: Posterior, *, seed: int) -> pd.DataFrame:
    """date, reported, estimate, lower, upper, from the first report that is not yet complete.

    The cases still to come are Poisson. Their mean follows from the share that is missing, and from a level that
    weighs the report itself against the smooth curve through its neighbours.
    """
    late = is_unsettled(counts.share, counts.share_sd)
    used, rng = counts.values[late], np.random.default_rng(seed)
    reported = np.add.reduceat(series.columns["new_cases"], counts.ends - counts.spans + 1)[late]
    errors = rng.standard_t(_FREEDOM, (_DRAWS, late.sum())).clip(-6, 6) * np.sqrt((_FREEDOM - 2) / _FREEDOM)
    share, prior = counts.share[late] * np.exp(errors * counts.share_sd[late]), 1 / fit.scatter[late]
    level = rng.gamma(prior + used, 1 / (prior / fit.cases[late] + share))
    added = rng.poisson(level * np.maximum(1 - share, 0))
    finals = (reported + added) / np.maximum(share, 1)
    estimate, lower, upper = np.quantile(finals, [0.5, (1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=0).round()
    return pd.DataFrame(
        {
            "date": series.dates[counts.ends[late]],
            "reported": reported.round(3),
            "estimate": estimate,
            "lower": lower,
            "upper": upper,
        }
    )


def completed(series: DailyGrid, share: Floats, days: int) -> DailyGrid:
    """The first `days` of `series`, with each day's cases divided by the `share` of them that is in."""
    series = series.during(slice(days))
    columns = dict(series.columns)
    if "new_cases" in columns:
        added = columns["new_cases"] * (1 / share[:days] - 1)
        columns["new_cases"] = columns["new_cases"] + added
        columns |= {
            name: (columns[name] + added.cumsum()).clip(0)
            for name in ("confirmed", "active")
            if name in columns
        }
    return replace(series, columns=columns)
