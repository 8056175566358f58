"""A region's cases on each day as they were published: without repair, and across any gaps."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from tvparam.data.snapshot import PublishedRegion
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK


@dataclass(frozen=True, eq=False)
class DailyCounts:
    """Counts on consecutive days, NaN where nothing is known. Days are counted from 1970-01-01."""

    first: int = 0
    values: Floats = field(default_factory=lambda: np.zeros(0))

    def until(self, last: int, days: int) -> Floats:
        """The counts of the `days` that end on `last`."""
        return window(self.values, last - self.first, days)

    def weekly_sums(self, last: int, days: int) -> Floats:
        """The sum of the seven days up to each of those days; NaN if one is unknown, or the sum negative."""
        return seven_day_sums(self.until(last, days + WEEK - 1))[WEEK - 1 :]


def published_cases(reports: PublishedRegion, start: date | None = None) -> DailyCounts:
    """A period's count, or the rise of a total since its last report, is shared evenly among its days."""
    column = "new_cases" if "new_cases" in reports.columns else "confirmed"
    if column not in reports.columns or not (known := np.isfinite(reports.columns[column])).any():
        return DailyCounts()
    ends, last = np.unique(reports.dates[known][::-1].astype(int), return_index=True)
    counts, spans = reports.columns[column][known][::-1][last], reports.known_spans[known][::-1][last]
    if column == "confirmed":
        counts, spans = np.diff(counts, prepend=np.nan), np.diff(ends, prepend=ends[0])
    spans = spans.clip(min=1)
    days = np.repeat(ends + 1 - spans.cumsum(), spans) + np.arange(spans.sum())
    first = int(days.min())
    values = np.full(ends[-1] + 1 - first, np.nan)
    values[days - first] = np.repeat(counts / spans, spans)
    if start:
        values[: max(int(np.datetime64(start, "D").astype(int)) - first, 0)] = np.nan
    return DailyCounts(first, values)


def window(values: Floats, last: int, size: int, fill: float = np.nan) -> Floats:
    """[..., size]: the entries up to index `last`, with `fill` where they lie outside `values`."""
    found, first = np.full((*values.shape[:-1], size), fill, dtype=float), last + 1 - size
    low, high = max(first, 0), min(last + 1, values.shape[-1])
    if low < high:
        found[..., low - first : high - first] = values[..., low:high]
    return found


def seven_day_sums(daily: Floats) -> Floats:
    """Along the last axis. NaN for the first six days, where a day is unknown, and where the sum is negative."""
    padded = window(daily, daily.shape[-1] - 1, daily.shape[-1] + WEEK - 1)
    sums = sum((padded[..., day : day + daily.shape[-1]] for day in range(WEEK)), np.zeros(1))
    return np.where(sums > -0.5, sums.clip(min=0), np.nan)
