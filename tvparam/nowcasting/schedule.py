"""A weekly or monthly release that comes off its schedule. Taken by its date, its counts would seem a period older."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tvparam.data.triangle import Triangle
from tvparam.support.days import WEEK

# The usual day of a release is that of so many of the releases before it.
_RECENT = 8


def on_schedule(triangles: Mapping[str, Triangle]) -> Mapping[str, Triangle]:
    """A latest release that only repeats the one before is left out. One that is a few days off gets its usual day."""
    every = [each for each in triangles.values() if len(each.periods) and len(each.releases) > 2]
    if not every or (span := min(int(each.periods.lengths[-1]) for each in every)) < WEEK:
        return triangles
    if all(np.array_equal(each.counts[0], each.counts[1], equal_nan=True) for each in every):
        return {name: _without_latest(each) for name, each in triangles.items()}
    newest = pd.concat(map(_newest_periods, every)).groupby(level=0).max().sort_index(ascending=False)
    waits = np.asarray((pd.DatetimeIndex(newest.index) - pd.DatetimeIndex(newest)).days, int)[: _RECENT + 1]
    usual = int(np.quantile(waits[1:], 0.5, method="lower"))
    is_new = newest.iloc[0] > newest.iloc[1]
    day = np.datetime64(newest.iloc[0], "D") + usual
    if not is_new or abs(waits[0] - usual) >= span or day <= np.datetime64(newest.index[1], "D"):
        return triangles
    return {
        name: replace(each, releases=np.append(day, each.releases[1:])) for name, each in triangles.items()
    }


def _without_latest(triangle: Triangle) -> Triangle:
    first = int(len(triangle.releases) > 1)
    return replace(triangle, releases=triangle.releases[first:], counts=triangle.counts[first:])


def _newest_periods(triangle: Triangle) -> "pd.Series[pd.Timestamp]":
    """The last day of the newest period in each release."""
    last = len(triangle.periods) - 1 - np.isfinite(triangle.counts)[:, ::-1].argmax(axis=1)
    rows = np.flatnonzero(np.isfinite(triangle.counts).any(axis=1))
    return pd.Series(triangle.periods.ends[last[rows]], triangle.releases[rows])
