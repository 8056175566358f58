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
        ends, values = latest.periods.ends, np.full((len(versions), len(latest)), np.nan)
        for row, (_, signal) in zip(values, versions, strict=True):
            if len(signal):
                place = np.searchsorted(signal.periods.ends, ends).clip(max=len(signal) - 1)
                row[:] = np.where(signal.periods.ends[place] == ends, signal.values[place], np.nan)
        values = in_latest_unit(np.where(values >= 0, values, np.nan))
        counts = latest.scale.as_counts(values, latest.periods.lengths)
        return cls(np.array([day for day, _ in versions], "datetime64[D]"), latest.periods, counts)
