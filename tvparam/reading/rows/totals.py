"""Totals that stand among their own parts, and must not be added to them."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from tvparam.reading.columns.region_column import Codes, combine
from tvparam.reading.columns.vocabulary import meaning, names_everyone, tidy
from tvparam.support.arrays import Flags, Floats

# A group is the total if it is within 2% of the sum of the others, on four in five of at least three days.
_TOLERANCE, _MOST_DAYS, _FEWEST_DAYS = 0.02, 0.8, 3


def counted_once(
    frame: pd.DataFrame,
    strata: Sequence[str],
    keys: Codes,
    counts: Floats | None = None,
    has_value: Flags | bool = True,
) -> Flags:
    """The rows to sum for each of `keys`: those for everyone where it has such, and else groups that do not overlap.

    With `counts`, a total is also told by its values, as a nation's among its states is. A total stands in for
    its parts only where it `has_value`.
    """
    keep = np.ones(len(frame), bool)
    for header in strata:
        codes, groups = pd.factorize(frame[header], use_na_sentinel=False)
        everyone = np.array([names_everyone(group) for group in groups])[codes]
        if not everyone.any() and counts is not None:
            others = [
                pd.factorize(frame[name], use_na_sentinel=False)[0] for name in strata if name != header
            ]
            everyone = codes == total_among(codes, combine([keys, *others]), np.where(keep, counts, np.nan))
            everyone |= codes == total_among(codes, keys, np.where(keep, counts, np.nan))
        keep &= everyone | ~_has(keys, everyone & keep & has_value)
        if "stratum" in meaning(header).kinds:
            for part, whole in _nested_ages([tidy(group) for group in groups]):
                keep &= (codes != part) | ~_has(keys, (codes == whole) & keep)
    return keep


def _has(keys: Codes, rows: Flags) -> Flags:
    """For each row, whether one of `rows` has its key."""
    return np.asarray(np.bincount(keys, rows)[keys] > 0)


def total_among(groups: Codes, keys: Codes, counts: Floats) -> int:
    """The group whose count is the sum of the others' with the same key, or -1.

    Where there are two levels of parts, such as states and the regions that they form, it is a third of all.
    """
    known = np.isfinite(counts)
    values = np.where(known, counts, 0)
    sums, parts = np.bincount(keys, values)[keys], np.bincount(keys, values > 0)[keys]
    for levels in (2, 3):
        telling = known & (parts > 2 * levels - 2)
        equal = telling & (np.abs(levels * values - sums) <= _TOLERANCE * sums)
        days, matches = (np.bincount(groups, flags) for flags in (telling, equal))
        if len(totals := np.flatnonzero((days >= _FEWEST_DAYS) & (matches >= _MOST_DAYS * days))) == 1:
            return int(totals[0])
    return -1


def _nested_ages(labels: Sequence[str]) -> Iterator[tuple[int, int]]:
    """Each age group that lies within another, as 0-4 does within 0-14, and that other."""
    ranges = [_ages(label) for label in labels]
    for (part, inner), (whole, outer) in itertools.permutations(enumerate(ranges), 2):
        if inner and outer and inner != outer and outer[0] <= inner[0] and inner[1] <= outer[1]:
            yield part, whole


def _ages(label: str) -> tuple[float, float] | None:
    if re.search(r"(?i)month|mo\b|\dm\b|week|day", label):
        return None
    if match := re.fullmatch(r"\D*?(\d+) ?(?:-|–|_|to) ?[A-Z]?(\d+)\D*", label):
        return int(match[1]), int(match[2])
    if match := re.fullmatch(r"(?:≥|>=) ?(\d+)\D*|\D*?(\d+) ?(?:\+|and over|plus)\D*", label):
        return int(match[1] or match[2]), math.inf
    return (0, int(match[1]) - 1) if (match := re.fullmatch(r"(?:<|under) ?(\d+)\D*", label)) else None
