"""The knots at which the states and the rates are unknown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tvparam.estimation.state_space.inputs import Stream
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

# The days between knots when the reports are daily and the series is short.
_FINE_STEP = 3
# The longest series that gets the fine step, in days.
_FINE_DAYS = 400


@dataclass(frozen=True)
class Grid:
    """Intervals of `step` days. They begin `lead` days early, so that the first reports have a past."""

    step: int
    lead: int
    intervals: int

    @property
    def days(self) -> int:
        return self.step * self.intervals

    @property
    def knots(self) -> int:
        return self.intervals + 1

    def padded(self, daily: Floats) -> Floats:
        """Values for the problem's days, extended to the grid's days by repeating the first and the last."""
        return np.pad(daily, (self.lead, self.days - self.lead - len(daily)), "edge")

    @cached_property
    def noon(self) -> Floats:
        """[day of an interval]: how far through the interval the middle of that day lies."""
        return (np.arange(self.step) + 0.5) / self.step

    def by_day(self, at_knots: Floats) -> Floats:
        """[day, ...]: `at_knots` [knot, ...] interpolated to the middle of each day."""
        weights = self.noon.reshape(-1, *[1] * (at_knots.ndim - 1))
        daily = at_knots[:-1, None] + weights * np.diff(at_knots, axis=0)[:, None]
        return np.asarray(daily.reshape(self.days, *at_knots.shape[1:]))


def grid_for(days: int, streams: Sequence[Stream]) -> Grid:
    """A grid whose knots fall between the first stream's reports, if those are weekly."""
    spacing = min(np.median(np.diff(s.last)) for s in streams if not s.is_survey and len(s.last) > 1)
    step = _FINE_STEP if spacing < _FINE_STEP and days <= _FINE_DAYS else WEEK
    lead = max(len(stream.delay) - 1 - int(stream.first[0]) for stream in streams)
    lead = max(lead, 0)
    lead += -(lead + int(streams[0].last[-1]) + 1) % step
    return Grid(step, lead, max(math.ceil((lead + days) / step), 2))
