"""Whether a date's later rows add late reports to it, as in a reporting triangle, or replace its earlier value."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tvparam.reading.rows.rows import Rows
from tvparam.support.arrays import Floats

# A revised value seldom falls to under this share of the one before. A late report often does.
_STEEP = 0.8
# The share of such falls that shows late reports. Where the header names a delay or a report, fewer are enough.
_FALLS_IN_VERSIONS, _FALLS_IN_REPORTS = 0.25, 0.1
# The falls have to lose this share of the dates' highest values, and to occur in several releases.
_LOST, _FEWEST_RELEASES = 0.2, 3
_FEWEST_PAIRS = 3
_NEARLY_ALL = 0.95


def are_increments(rows: Rows, header: str, *, are_reports: bool) -> bool:
    """`rows` are in order of release. `are_reports` says that the header of the releases names a report or a delay."""
    values, keys, releases = pd.Series(rows.columns[header]), rows.keys, np.asarray(rows.releases)
    before = values.groupby(keys).ffill().groupby(keys).shift()
    telling = ((before > 0) & values.notna()).to_numpy()
    falls = telling & (values < _STEEP * before).to_numpy()
    if telling.sum() < _FEWEST_PAIRS:
        return False
    lost = (before - values)[falls].sum() / values.groupby(keys).max()[np.unique(keys[telling])].sum()
    enough = min(_FEWEST_RELEASES, len(np.unique(releases[telling])))
    is_often = falls.sum() / telling.sum() > (_FALLS_IN_REPORTS if are_reports else _FALLS_IN_VERSIONS)
    return bool(is_often and lost >= _LOST and len(np.unique(releases[falls])) >= enough)


def repeats_values(rows: Rows, header: str) -> bool:
    """Whether values above one often stay as they were, which late reports would not do."""
    values = pd.Series(rows.columns[header])
    before = values.groupby(rows.keys).shift()
    return bool((values == before)[before > 1].mean() > 1 - _NEARLY_ALL)


def running_totals_among(rows: Rows, headers: Sequence[str]) -> dict[str, str]:
    """Each column that is the sum of another over a date's releases so far, and that other."""
    if len(headers) < 2:
        return {}
    sums, later = accumulated(rows, headers).columns, pd.Series(rows.keys).duplicated().to_numpy()
    return {
        total: new
        for new in headers
        for total in headers
        if (differ := later & (sums[new] != rows.columns[new]) & np.isfinite(sums[new])).any()
        and np.isclose(sums[new], rows.columns[total])[differ].mean() > _NEARLY_ALL
    }


def accumulated(rows: Rows, headers: Collection[str]) -> Rows:
    """Increments as the totals that each release knew."""
    keys = rows.keys
    totals: dict[str, Floats] = {
        header: np.asarray(pd.Series(rows.columns[header]).groupby(keys).cumsum(), float)
        for header in headers
    }
    return replace(rows, columns={**rows.columns, **totals})


def without_future_zeros(rows: Rows, headers: Collection[str]) -> Rows:
    """A triangle may be filled up to a rectangle with zeros. Those are no releases."""
    releases = np.asarray(rows.releases)
    reported = np.any([np.nan_to_num(rows.columns[header]) != 0 for header in headers], axis=0)
    return rows.take(releases <= np.append(releases[reported], max(rows.days.max(), releases.min())).max())
