"""The yearly pattern of transmission, as a sum of harmonics."""

import numpy as np

from tvparam.support.arrays import Floats

YEAR = 365.25
# A pattern is learnt only from data that span this many years.
_FEWEST_YEARS = 1.9
# The harmonics that each year of data can support.
_HARMONICS_A_YEAR = 3
# The shortest wave in the pattern is two weeks long.
_MOST_HARMONICS = 26


def harmonics_for(days: int, spacing: float) -> int:
    """How many harmonics can be learnt from `days` of reports that lie `spacing` days apart."""
    if days < _FEWEST_YEARS * YEAR:
        return 0
    return int(min(_HARMONICS_A_YEAR * days / YEAR, YEAR / spacing / 2, _MOST_HARMONICS))


def basis(days: Floats, harmonics: int) -> Floats:
    """[day, 2 × harmonics]: the cosine and the sine of each harmonic in turn."""
    angles = np.outer(2 * np.pi * days / YEAR, np.arange(1, harmonics + 1))
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1).reshape(len(days), 2 * harmonics)


def coefficient_sds(harmonics: int, first: float, second: float, decay: float) -> Floats:
    """The prior SD of each coefficient. From the `second` harmonic on, it falls as a power of the frequency."""
    sds = second * (np.arange(1, harmonics + 1) / 2) ** -decay
    sds[:1] = first
    return np.repeat(sds, 2)
