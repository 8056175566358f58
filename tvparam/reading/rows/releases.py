"""Data that were revised after publication: the rows as they stood at one release."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from tvparam.reading.columns.region_column import Codes
from tvparam.reading.rows.rows import Rows
from tvparam.support.arrays import Days, Flags, Floats

# A release that repeats this share of the earlier rows, some of them unchanged, is complete.
_COMPLETE_SHARE, _UNCHANGED_SHARE = 0.9, 0.1
# Where a third of a day's later rows are under half of the one before, they add to it and do not replace it.
_FALLING_SHARE = 1 / 3


def first_release_reaching(rows: Rows, releases: Days, origin: np.datetime64) -> np.datetime64:
    """The first release with a row for the last period that had ended by `origin`, or for a later one."""
    ended = rows.days[rows.days <= origin]
    return np.datetime64(releases[rows.days >= (ended.max() if len(ended) else rows.days.min())].min(), "D")


def as_released(rows: Rows, releases: Days) -> Rows:
    """Each row's last version. `rows` are in order of release, and none is later than the one that is wanted."""
    keys, latest = rows.keys, releases == releases[-1]
    if _is_complete(rows, keys, latest):  # What a complete release leaves out has been withdrawn.
        first_day = np.full(rows.codes.max() + 1, rows.days.max() + 1)
        np.minimum.at(first_day, rows.codes[latest], rows.days[latest])
        kept = latest | (rows.days < first_day[rows.codes])
        rows, keys = rows.take(kept), keys[kept]
    return replace(rows.merged(keys, "last"), releases=None)


def _is_complete(rows: Rows, keys: Codes, latest: Flags) -> bool:
    if latest.all():
        return False
    values = pd.Series(np.nansum(list(rows.columns.values()), axis=0))
    before, now = (values[part].groupby(keys[part]).last() for part in (~latest, latest))
    again = now.reindex(before.index)
    return bool(again.notna().mean() >= _COMPLETE_SHARE and (again == before).mean() >= _UNCHANGED_SHARE)


def are_increments(rows: Rows, header: str) -> bool:
    """Whether each release gives the cases that it adds to a day, as a reporting triangle does."""
    values = pd.Series(rows.columns[header])
    before = values.groupby(rows.keys).shift()
    telling = (before > 0) & values.notna()
    return bool(telling.sum() >= 3 and (values[telling] < before[telling] / 2).mean() > _FALLING_SHARE)


def accumulated(rows: Rows, headers: Collection[str]) -> Rows:
    """Increments as the totals that each release knew."""
    keys = rows.keys
    totals: dict[str, Floats] = {
        header: np.asarray(pd.Series(rows.columns[header]).groupby(keys).cumsum(), float)
        for header in headers
    }
    return replace(rows, columns={**rows.columns, **totals})
