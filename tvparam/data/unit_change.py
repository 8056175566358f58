"""A release that gives the whole past in another unit. That is no late reporting, and must not be learnt as such."""

import numpy as np

from tvparam.support.arrays import Floats

# A change of unit multiplies the values by this factor at least, or divides them by it.
SMALLEST_FACTOR = 1.5
FEWEST_VALUES = 4
# No late reporting gives such a factor to all the values, so the release need not repeat the whole past.
_PLAIN_FACTOR = 8
# Below that factor, the values have to be many and large enough to rule out chance.
_ENOUGH_VALUES, _ENOUGH_CASES = 6, 30
# This share of the values changes by the same factor, within the tolerance. The latest may have late reports too.
_MOST, _TOLERANCE = 0.7, 0.08


def unit_factor(before: Floats, after: Floats, known: int) -> float:
    """The factor between two releases' values of the same periods, oldest first, if it is a change of unit; else 1.

    `known` is the number of periods that had a value above zero before. A release may repeat only some of them.
    """
    both = (before > 0) & (after > 0)
    if both.sum() < FEWEST_VALUES:
        return 1.0
    changes = np.log(after[both] / before[both])
    usual = float(np.median(changes))
    if abs(usual) < np.log(SMALLEST_FACTOR):
        return 1.0
    # In a coarser unit, small values are mostly rounding.
    smaller = np.minimum(before, after)[both]
    rounding = 0.5 / smaller if (smaller % 1 == 0).all() and abs(usual) >= np.log(_PLAIN_FACTOR) else 0.0
    is_common = (np.abs(changes - usual) <= _TOLERANCE + rounding).mean() >= _MOST
    is_ample = both.sum() >= max(_ENOUGH_VALUES, _MOST * known) and smaller.sum() >= _ENOUGH_CASES
    if not is_common or not (is_ample or abs(usual) >= np.log(_PLAIN_FACTOR)):
        return 1.0
    power = round(usual / np.log(10))
    return float(10.0**power if abs(usual - power * np.log(10)) <= _TOLERANCE else np.exp(usual))


def in_latest_unit(values: Floats) -> Floats:
    """`values` [release, period], the latest release first, with each earlier one in the unit of the latest."""
    later, earlier = values[:-1], values[1:]
    moved = (later >= SMALLEST_FACTOR * earlier) | (earlier >= SMALLEST_FACTOR * later)
    factors = np.ones(len(values))
    for at in np.flatnonzero((moved & (later > 0) & (earlier > 0)).sum(axis=1) >= FEWEST_VALUES).tolist():
        factors[at + 1] = unit_factor(earlier[at], later[at], int((earlier[at] > 0).sum()))
    return np.asarray(values * np.cumprod(factors)[:, None])
