"""Monthly log counts, split into a seasonal pattern and what departs from it.

Arrays are [region, month], with NaN for an unknown month. A month's pattern comes from earlier years alone, so the
errors that a fit leaves in the past are like those of a forecast.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tvparam.forecasting.counts.summaries import mean
from tvparam.support.arrays import Floats, earlier, window

MONTHS_A_YEAR = 12
# The pattern is a mean of so many earlier years, and of this part of a year without any pattern.
_YEARS = 15
_FLAT_YEARS = 0.5
# Before any month has put it to the test, the pattern is trusted as if this sum of its squares had come true.
_TRUST = 0.1
# A pattern is kept whole if this share of it came true.
_ENOUGH = 0.5
# A year's level needs so many of its months.
_FEWEST_MONTHS = 9
# The last month is set against the mean of so many months up to it.
SPANS = (2, MONTHS_A_YEAR, _YEARS * MONTHS_A_YEAR)


@dataclass(frozen=True, eq=False)
class Anomalies:
    """Each array runs for a year beyond the last month."""

    logs: Floats
    pattern: Floats
    """How far this month lay above the level of its year, in earlier years. NaN if none of them has it."""
    removed: Floats
    """The pattern that is taken out of each month. In the first year, it comes from that year."""
    departures: Floats
    """[span, region, month]: the month without its pattern, less its mean over each of the `SPANS`."""

    @classmethod
    def of(cls, logs: Floats) -> Self:
        logs = window(logs, logs.shape[1] - 1 + MONTHS_A_YEAR, logs.shape[1] + MONTHS_A_YEAR)
        above = logs - _level_of_the_year(logs)
        years = np.stack([earlier(above, MONTHS_A_YEAR * back) for back in range(1, _YEARS + 1)])
        count = np.isfinite(years).sum(axis=0)
        pattern = np.where(count > 0, np.nansum(years, axis=0) / (count + _FLAT_YEARS), np.nan)
        pattern *= _repeated_share(pattern, above)
        removed = np.where(count > 0, pattern, np.nan_to_num(above) / (1 + _FLAT_YEARS))
        rest = logs - removed
        return cls(logs, pattern, removed, np.stack([rest - _trailing_mean(rest, span) for span in SPANS]))


@dataclass(frozen=True, eq=False)
class SharedAnomalies:
    """The means over a file's regions. They are NaN where no region has a value."""

    pattern: Floats
    """[month]."""
    departures: Floats
    """[span, month]."""

    @classmethod
    def of(cls, anomalies: Anomalies) -> Self:
        return cls(mean(anomalies.pattern, axis=0), mean(anomalies.departures, axis=1))


def predictors(own: Anomalies, shared: SharedAnomalies, ahead: int) -> Floats:
    """[region, month, predictor] of the change from each month to the one so many months `ahead`.

    The first is the change in the pattern, and the next three are the region's own departures.
    """
    pattern = np.nan_to_num(np.where(np.isnan(own.pattern), shared.pattern, own.pattern))
    towards_others = np.nan_to_num(shared.pattern - pattern)
    towards_neighbours = (earlier(pattern, 1) + earlier(pattern, -1)) / 2 - pattern
    later = -((ahead - 1) % MONTHS_A_YEAR + 1)
    columns = [
        earlier(pattern, later) - own.removed,
        *own.departures,
        *shared.departures,
        towards_others,
        earlier(towards_others, later),
        earlier(towards_neighbours, later),
    ]
    return np.asarray(np.nan_to_num(np.stack(np.broadcast_arrays(*columns), axis=-1)))


def _repeated_share(pattern: Floats, above: Floats) -> Floats:
    """The share of the pattern to keep, by how it came true up to a year before. Without seasons, it nears zero."""
    both = np.nan_to_num(pattern * np.isfinite(above))
    came, expected = (
        np.nan_to_num(earlier(each.cumsum(axis=1), MONTHS_A_YEAR))
        for each in (both * np.nan_to_num(above), both**2)
    )
    return np.asarray(((came + _TRUST) / (expected + _TRUST) / _ENOUGH).clip(0, 1))


def _level_of_the_year(logs: Floats) -> Floats:
    """The mean of the twelve months around each month. Near the ends of the data, it is that of the nearest twelve."""
    level = np.full_like(logs, np.nan)
    nearest_first = sorted(range(MONTHS_A_YEAR), key=lambda later: abs(later - (MONTHS_A_YEAR - 1) / 2))
    for fewest in (MONTHS_A_YEAR, _FEWEST_MONTHS):
        years = _trailing_mean(logs, MONTHS_A_YEAR, fewest)
        for later in nearest_first:
            level = np.where(np.isnan(level), earlier(years, -later), level)
    return level


def _trailing_mean(values: Floats, months: int, fewest: int = 1) -> Floats:
    running = np.stack([np.nan_to_num(values), np.isfinite(values)]).cumsum(axis=-1)
    total, count = running - np.nan_to_num(earlier(running, months))
    return np.asarray(np.where(count >= fewest, total / count.clip(min=1), np.nan))
