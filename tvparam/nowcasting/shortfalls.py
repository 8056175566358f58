"""Reports that fall far short of the trend. In some files these are partial reports, and in others real falls.

How much of such a gap was made up later is learnt from the file's own earlier shortfalls.
"""

import numpy as np

from tvparam.nowcasting.ages import AgedCounts
from tvparam.nowcasting.draws import LEVELS, weighted_quantiles
from tvparam.support.arrays import Floats

# A count begins to be a shortfall under the first share of its trend, and is fully one under the second.
_SHARES = (0.6, 0.35)
# It must also be so many Poisson standard deviations under the trend: to begin, and fully.
_DEVIATIONS = (2, 4)
# An earlier shortfall counts for those whose log share of the trend is within about this of its own.
_ALIKE = 0.7
# No more than this share of a gap is taken to be made up.
_MOST = 1.3
# The belief before any shortfall has been seen is worth so many of them.
_PRIOR_WORTH = 2
# By that belief, the chance that a gap is made up at all is higher the less of the trend was reported.
_PRIOR_CHANCES = ((0.1, 0.6), (0.7, 0.15))


def made_up(counts: AgedCounts, expected: Floats, trend: Floats, errors: Floats) -> Floats:
    """[region, age, level]: the cases that today's shortfalls may gain, beyond the `expected` ones.

    The arguments are [region, release, age]. `errors` are what the earlier counts gained beyond the expected ones.
    """
    gap, share = trend - expected, (expected + 0.5) / (trend + 0.5)
    degree = np.nan_to_num(
        np.interp(-share, np.negative(_SHARES), [0, 1])
        * np.interp(gap / np.sqrt(trend + 1), _DEVIATIONS, [0, 1])
    )
    earlier = (degree > 0) & np.isfinite(errors) & (counts.back > 0)[:, None]
    parts = (errors[earlier] / gap[earlier]).clip(0, _MOST)
    gains = np.zeros((len(expected), counts.ages, len(LEVELS)))
    for region, age in np.argwhere(degree[:, -1] > 0):
        own = region, -1, age
        distances = np.log(share[earlier].clip(min=0.1) / max(share[own], 0.1)) / _ALIKE
        weights = degree[earlier] * np.exp(-0.5 * distances**2)
        chance = np.interp(share[own], *_PRIOR_CHANCES)
        prior = (1 - (1 - LEVELS) / chance).clip(min=0) * _MOST
        order = parts.argsort()
        gains[region, age] = (
            degree[own] * gap[own] * weighted_quantiles(parts[order], weights[order], prior, _PRIOR_WORTH)
        )
    return gains
