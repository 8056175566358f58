"""Whether a column's values are a running total, or counts per period."""

import math
from typing import Literal

import numpy as np

from tvparam.reading.rows.rows import Rows
from tvparam.support.arrays import Floats

# A total that is revised falls in at most so many of its changes; or in `_MANY_FALLS`, if they lose little.
_FEW_FALLS, _MANY_FALLS = 0.1, 0.25
# What the falls lose, as a share of what the rises gain: at most this for a total, and at least that for counts.
_LITTLE_LOST, _MUCH_LOST = 0.15, 0.3
_FEWEST_CHANGES = 3
# Counts per period scatter by at least this share, beside their Poisson noise.
_SCATTER = 0.05
# So few falls have to be this unlikely for counts per period.
_UNLIKELY = 0.01
# One change in ten of counts per period is a rise of under a quarter of their noise. Three in a row are a total's.
_CREEPING, _CREEPS, _SIZEABLE = 0.25, 3, 20


def trend_of(changes: Floats) -> Literal["rises", "varies"] | None:
    """`rises` if a column hardly falls, `varies` if it falls often and far, and None if that is unclear."""
    rises, falls = changes[changes > 0], -changes[changes < 0]
    share = len(falls) / max(len(rises) + len(falls), 1)
    lost = falls.sum() / max(rises.sum(), 1e-9)
    if len(rises) >= _FEWEST_CHANGES and (
        share <= _FEW_FALLS or (share <= _MANY_FALLS and lost < _LITTLE_LOST)
    ):
        return "rises"
    return "varies" if len(falls) >= _FEWEST_CHANGES and share >= _MANY_FALLS and lost >= _MUCH_LOST else None


def ordinary_falls(rows: Rows, header: str) -> int:
    """How often a column falls, other than once or so to a fraction of itself.

    That happens to a total that starts again each year, and to the count of a last week that is incomplete.
    """
    before, after, _ = rows.pairs(header)
    falls, steep = after < before, (after < before / 2) & (before >= _SIZEABLE)
    return int((falls & ~steep).sum() if steep.sum() <= _FEW_FALLS * len(before) else falls.sum())


def is_too_steady_for_counts(rows: Rows, header: str) -> bool:
    """Whether a column falls far less often than chance would make counts per period fall.

    Rising alone proves nothing, since counts rise too at the start of a season. But a total keeps creeping up,
    or stands still, at a size where counts would go up and down.
    """
    before, after, _ = rows.pairs(header)
    changes, size = after - before, (np.abs(before) + np.abs(after)) / 2
    rising = (changes >= 0) & (before > 0)
    # The change against its noise. Half a case is the step from standing still to falling.
    scores = (changes[rising] + 0.5) / np.sqrt(2 * (size[rising] + (_SCATTER * size[rising]) ** 2))
    # The logistic curve of 1.7 z is within 0.01 of the normal distribution.
    expected = float((1 / (1 + np.exp(1.7 * scores.clip(max=30)))).sum())
    falls = ordinary_falls(rows, header)
    if not falls:
        creeping = np.convolve(
            np.append((scores < _CREEPING) & (size[rising] >= _SIZEABLE), False), np.ones(_CREEPS)
        )
        return math.exp(-expected) < _UNLIKELY or _CREEPS in creeping
    # Chernoff's bound on the chance of so few, for a Poisson number of falls.
    return 3 * falls < expected and falls * (1 + math.log(expected / falls)) - expected < math.log(_UNLIKELY)
