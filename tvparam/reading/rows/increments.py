"""Whether a date's later rows add late reports to it, as in a reporting triangle, or replace its earlier value."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tvparam.reading.rows.rows import Rows
from tvparam.support.arrays import Floats

# By what the header calls the releases: a later row shows late reports if it is under the first share of the row
# before, in more than the second share of such pairs. Revised values may fall too, but running totals hardly do.
_FALLS = {"version": (0.5, 1 / 3), "report": (0.8, 0.08), "delay": (1.0, 0.08)}
# The falls have to occur in so many releases, so that one large correction does not count.
_FEWEST_RELEASES = 3
_FEWEST_PAIRS = 3
# Totals that repeat a value do so in every release. If this share of the repeats skips releases, they are new reports.
_SKIPPING = 0.25
# So are repeated ones and twos, if a date has only a row or two although there are more releases than this.
_MANY_RELEASES = 8
_UNSETTLED = 1.2
_NEARLY_ALL, _MOST = 0.95, 0.8


def are_increments(rows: Rows, header: str, named_as: str) -> bool:
    """`rows` are in order of release, and `named_as` is what the header of the releases calls them."""
    values, keys, releases = pd.Series(rows.columns[header]), rows.keys, np.asarray(rows.releases)
    before = values.groupby(keys).ffill().groupby(keys).shift()
    telling = ((before > 0) & values.notna()).to_numpy()
    if telling.sum() < _FEWEST_PAIRS:
        return False
    steep, often = _FALLS[named_as]
    falls = telling & (values < steep * before).to_numpy()
    enough = min(_FEWEST_RELEASES, len(np.unique(releases[telling])))
    if falls.sum() > often * telling.sum() and len(np.unique(releases[falls])) >= enough:
        return True
    repeats = telling & (values == before).to_numpy()
    skips = pd.Series(np.unique(releases, return_inverse=True)[1]).groupby(keys).diff().to_numpy() > 1
    if named_as == "version" or repeats.sum() < _FEWEST_PAIRS:
        return False
    is_sparse = np.median(np.bincount(keys)) <= 2 and len(np.unique(releases)) > _MANY_RELEASES
    return bool(skips[repeats].mean() > _SKIPPING or (is_sparse and values[repeats].max() <= 2))


def repeats_values(rows: Rows, header: str) -> bool:
    """Whether values above one often stay as they were, which late reports would not do."""
    values = pd.Series(rows.columns[header])
    before = values.groupby(rows.keys).shift()
    return bool((values == before)[before > 1].mean() > 1 - _NEARLY_ALL)


def never_settle(rows: Rows, header: str) -> bool:
    """Whether even the last of a date's rows is well above the one before. A running total would level off."""
    values = pd.Series(rows.columns[header]).groupby(rows.keys)
    is_last = values.cumcount() == values.size().max() - 1
    return bool((pd.Series(rows.columns[header]) / values.shift())[is_last].median() > _UNSETTLED)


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
        and np.isclose(sums[new], rows.columns[total])[differ].mean() > _MOST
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
