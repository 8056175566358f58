"""One signal by period and by release: the reporting triangle."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tvparam.data.periods import Periods
from tvparam.data.signal import Signal
from tvparam.data.unit_change import in_latest_unit
from tvparam.support.arrays import Days, Floats


@dataclass(frozen=True, eq=False)
class Triangle:
    """How the value of each period changed from release to release."""

    releases: Days
    """The day of each release, the latest first."""
    periods: Periods
    """The periods of the latest release."""
    counts: Floats
    """[release, period], as effective counts. NaN where a release has no value, or a negative one."""

    @classmethod
    def of(cls, versions: Sequence[tuple[np.datetime64, Signal]]) -> Self:
        """From the signal as each release gave it, the latest first. The latest decides the unit."""
        latest = versions[0][1]
        latest = latest[latest.values >= 0]
        values = np.full((len(versions), len(latest)), np.nan)
        for row, (_, signal) in zip(values, versions, strict=True):
            _, ours, theirs = np.intersect1d(
                latest.periods.ends, signal.periods.ends, assume_unique=True, return_indices=True
            )
            row[ours] = signal.values[theirs]
        values = in_latest_unit(np.where(values >= 0, values, np.nan))
        counts = latest.scale.as_counts(values, latest.periods.lengths)
        return cls(np.array([day for day, _ in versions], "datetime64[D]"), latest.periods, counts)

    @classmethod
    def total(cls, triangles: Sequence["Triangle"]) -> Self:
        """The sum of several regions. A region without a value adds nothing."""
        releases = np.unique(np.concatenate([each.releases for each in triangles]))
        ends, first = np.unique(np.concatenate([each.periods.ends for each in triangles]), return_index=True)
        lengths = np.concatenate([each.periods.lengths for each in triangles])[first]
        counts, known = np.zeros((len(releases), len(ends))), np.zeros((len(releases), len(ends)), bool)
        for each in triangles:
            cells = np.ix_(np.searchsorted(releases, each.releases), np.searchsorted(ends, each.periods.ends))
            counts[cells] += np.nan_to_num(each.counts)
            known[cells] |= np.isfinite(each.counts)
        return cls(releases[::-1], Periods(ends, lengths), np.where(known, counts, np.nan)[::-1])
