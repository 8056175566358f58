"""Days, weeks and months; and the only place where days are added up to longer periods."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tvparam.support.arrays import Days, Flags, Floats, Ints, window
from tvparam.support.days import WEEK, day_of_month, month_ends, period_name


@dataclass(frozen=True, eq=False)
class Periods:
    """Spans of whole days, in the order of their last days. There may be gaps between them."""

    ends: Days
    """The last day of each period."""
    lengths: Ints
    """The number of days in each period."""

    @classmethod
    def days(cls, last: np.datetime64, count: int) -> Self:
        """So many single days, up to the day `last`."""
        return cls(last + np.arange(1 - count, 1), np.ones(count, int))

    @classmethod
    def weeks(cls, last: np.datetime64, count: int, *, step: int = WEEK) -> Self:
        """So many spans of seven days, up to the day `last`. With a `step` of 1, one ends on every day."""
        return cls(last + step * np.arange(1 - count, 1), np.full(count, WEEK))

    @classmethod
    def ending_on(cls, days: Days, name: str) -> Self:
        """The `day`, `week` or `month` up to each of `days`. A month is as long as the one that it ends in."""
        if name == "month":
            return cls(days, day_of_month(month_ends(days)))
        return cls(days, np.full(len(days), WEEK if name == "week" else 1))

    @classmethod
    def months(cls, after: np.datetime64, until: np.datetime64) -> Self:
        """The calendar months that end later than the day `after`, and no later than `until`."""
        days = np.arange(after + 1, until + 1)
        return cls.ending_on(days[days == month_ends(days)], "month")

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, chosen: slice | Flags | Ints) -> "Periods":
        return Periods(self.ends[chosen], self.lengths[chosen])

    @property
    def starts(self) -> Days:
        """The first day of each period."""
        return np.asarray(self.ends - (self.lengths - 1))

    @property
    def name(self) -> str:
        """`day`, `week` or `month`: how often the latest reports came."""
        return period_name(int(self.lengths[-1]))

    @property
    def every_day(self) -> Days:
        """All the days from the first period to the last."""
        return np.arange(self.starts[0], self.ends[-1] + 1)

    def total(self, daily: Floats) -> Floats:
        """[..., period] from `daily` [..., day] on `every_day`. The periods must leave no gap."""
        return np.add.reduceat(daily, self.lengths.cumsum() - self.lengths, axis=-1)

    def repeat(self, values: Any) -> Any:
        """[day]: each period's value on each of its days."""
        return np.repeat(values, self.lengths)

    def spread(self, totals: Floats) -> Floats:
        """[day]: each period's total, shared evenly among its days."""
        return np.repeat(totals / self.lengths, self.lengths)

    def totals_over(self, totals: Floats, others: "Periods", *, whole: bool = False) -> Floats:
        """The `totals` of these periods, added up over `others`. The result is NaN where a day is unknown.

        A period that lies partly in one of the `others` adds its share of the days. With `whole`, such a result
        is NaN too, since it was never reported.
        """
        if not len(self):
            return np.full(len(others), np.nan)
        ends, last = self.ends.astype(int), others.ends.astype(int)
        before, first = ends - self.lengths, last - others.lengths
        before[1:] = np.maximum(before[1:], ends[:-1])
        edges, known = np.column_stack([before, ends]).ravel(), np.isfinite(totals)

        def added(parts: Any) -> Floats:
            running = np.append(0.0, np.cumsum(parts)).repeat(2)[1:-1]
            return np.asarray(np.interp(last, edges, running) - np.interp(first, edges, running))

        usable = added((ends - before) * known) > others.lengths - 0.5
        if whole:
            usable &= np.isin(last, ends) & np.isin(first, before)
        sums = np.where(usable, added(np.where(known, totals, 0)), np.nan)
        # A running sum loses the last digits, so a period that is one of these keeps its own total.
        same = np.searchsorted(ends, last).clip(max=len(ends) - 1)
        return np.where((ends[same] == last) & (self.lengths[same] == others.lengths), totals[same], sums)


def trailing_totals(daily: Any, days: int) -> Any:
    """The total of every `days` consecutive days along the last axis, of an array or a tensor."""
    count = daily.shape[-1] - days + 1
    return sum((daily[..., first : first + count] for first in range(1, days)), daily[..., :count])


def weekly_totals(daily: Floats) -> Floats:
    """The total of the seven days up to each day. It is NaN for the first six, and where a day is unknown."""
    days = daily.shape[-1]
    return np.asarray(trailing_totals(window(daily, days - 1, days + WEEK - 1), WEEK))


def without_negatives(totals: Floats) -> Floats:
    """A negative total comes from a revision and says nothing about its period, so it becomes NaN."""
    return np.where(totals > -0.5, totals.clip(min=0), np.nan)
