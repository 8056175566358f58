"""Numbers that stand for a missing or suppressed count, such as -99."""

import numpy as np

from tvparam.support.arrays import Flags, Floats

_NINES = [10**digits - 1 for digits in range(1, 10)]
_NEGATIVE_CODES = np.array(
    [-1, *(-nines * digit // 9 for nines in _NINES[1:] for digit in (7, 8)), *(-n for n in _NINES)]
)
# No real revision is exactly -9999 or such, so these are codes wherever they stand.
_ALWAYS_BELOW = -9000
# A real revision of -1 or -9 is likely, so it takes this many of them to be a code.
_REPEATS_OF_ONE_DIGIT = 3
# 9999 and the like are codes if they are this many times as large as any other value.
_FAR_ABOVE = 20


def coded_as_missing(values: Floats) -> Flags:
    """A negative number may be a real revision. It is a code only if all the column's negatives look like codes."""
    coded = np.isin(values, _NEGATIVE_CODES)
    negative = values[values < 0]
    one_digit = negative[negative > -10]
    if (~coded & (values < 0)).any():
        coded &= values < _ALWAYS_BELOW
    elif len(one_digit) < _REPEATS_OF_ONE_DIGIT or _are_revisions(values):
        coded &= values <= -10
    nines = np.isin(values, _NINES[3:])
    return np.asarray(coded | (nines & (values > _FAR_ABOVE * np.nanmax(values[~nines], initial=1))))


def _are_revisions(values: Floats) -> bool:
    """A case that is taken back shows as -1 among zeros. A code for small counts leaves no ones or twos."""
    return bool((values == -1).any() and np.isin(values, (1, 2)).any())


def coded_rates(values: Floats, upper: float) -> Flags:
    """No rate is negative. Nines are a code if they are above the base, or far above every other value."""
    nines = np.isin(values, _NINES[2:])
    far = values > _FAR_ABOVE * np.nanmax(values[~nines], initial=0)
    return np.asarray((values < 0) | (nines & ((values > upper) | (far & np.isinf(upper) & (values > 999)))))
