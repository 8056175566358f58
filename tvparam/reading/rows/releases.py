"""Data that were revised after publication: the rows as they stood at one release."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from tvparam.data.repairs.entry import Repair
from tvparam.notes.note import remark
from tvparam.reading.columns.region_column import Codes
from tvparam.reading.rows.revisions import WITHDRAWN, Revisions, UnitChange
from tvparam.reading.rows.rows import RowRepair, Rows
from tvparam.support.arrays import Days, Flags

# A release that repeats this share of the earlier rows, some of them unchanged, is complete.
_COMPLETE_SHARE, _UNCHANGED_SHARE = 0.9, 0.1


def first_release_reaching(rows: Rows, releases: Days, origin: np.datetime64) -> np.datetime64:
    """The first release with a row for the last period that had ended by `origin`, or for a later one."""
    ended = rows.days[rows.days <= origin]
    return np.datetime64(releases[rows.days >= (ended.max() if len(ended) else rows.days.min())].min(), "D")


def as_released(rows: Rows, revisions: Revisions) -> tuple[Rows, list[RowRepair]]:
    """Each row's last version, and what was withdrawn or changed its unit.

    `rows` are in order of release, and none is later than the one that is wanted.
    """
    releases, repairs = np.asarray(rows.releases), list[RowRepair]()
    for change in revisions.unit_changes:
        if change.release <= releases[-1]:
            rows = _in_new_unit(rows, change, repairs)
    keys, latest = rows.keys, releases == releases[-1]
    merged = rows.merged(keys, "last")
    if not revisions.add_reports and _is_complete(rows, keys, latest):
        merged = _without_omitted(merged, rows.take(latest))
    if any((values == WITHDRAWN).any() for values in merged.columns.values()):
        repairs += _withdrawals(rows, keys, merged)
        merged = replace(
            merged,
            columns={
                name: np.where(cells == WITHDRAWN, np.nan, cells) for name, cells in merged.columns.items()
            },
        )
    if revisions.has_rival_rows:
        merged = _with_rival_rows(rows, keys, merged)
    return replace(merged, releases=None), repairs


def _in_new_unit(rows: Rows, change: UnitChange, repairs: list[RowRepair]) -> Rows:
    earlier = (rows.codes == change.code) & (np.asarray(rows.releases) < change.release)
    if not earlier.any():
        return rows
    values, last = rows.columns[change.header], rows.days[earlier].max().item()
    note = remark("unit_changed", release=change.release, factor=float(f"{change.factor:.4g}"))
    repairs.append((change.code, Repair("", change.header, "unit", last, last, 0.0, note)))
    return replace(
        rows, columns={**rows.columns, change.header: np.where(earlier, values * change.factor, values)}
    )


def _is_complete(rows: Rows, keys: Codes, latest: Flags) -> bool:
    if latest.all():
        return False
    values = pd.Series(np.nansum(list(rows.columns.values()), axis=0))
    before, now = (values[part].groupby(keys[part]).last() for part in (~latest, latest))
    again = now.reindex(before.index)
    return bool(again.notna().mean() >= _COMPLETE_SHARE and (again == before).mean() >= _UNCHANGED_SHARE)


def _without_omitted(merged: Rows, latest: Rows) -> Rows:
    """What a complete release leaves out, after its own first day, has been withdrawn."""
    releases = np.asarray(merged.releases)
    first_day = np.full(merged.codes.max() + 1, merged.days.max() + 1)
    np.minimum.at(first_day, latest.codes, latest.days)
    omitted = (releases < releases.max()) & (merged.days >= first_day[merged.codes])
    columns = {
        name: np.where(omitted & ~np.isnan(cells), WITHDRAWN, cells) for name, cells in merged.columns.items()
    }
    return replace(merged, columns=columns, releases=np.where(omitted, releases.max(), releases))


def _withdrawals(rows: Rows, keys: Codes, merged: Rows) -> Iterator[RowRepair]:
    for header, values in rows.columns.items():
        last_given = pd.Series(np.where(values == WITHDRAWN, np.nan, values)).groupby(keys).last().to_numpy()
        for at in np.flatnonzero(merged.columns[header] == WITHDRAWN).tolist():
            day, amount = merged.days[at].item(), float(last_given[at])
            note = remark("value_withdrawn", value=amount, release=np.asarray(merged.releases)[at])
            yield int(merged.codes[at]), Repair("", header, "withdrawn", day, day, amount, note)


def _with_rival_rows(rows: Rows, keys: Codes, merged: Rows) -> Rows:
    """Put back the rows that their own release contradicts, so that repair lists them as it does any duplicate."""
    in_force = np.asarray(rows.releases) == np.asarray(merged.releases)[keys]
    differs = {
        name: in_force & np.isfinite(cells) & (np.abs(cells - merged.columns[name][keys]) > 0)
        for name, cells in rows.columns.items()
    }
    columns = {name: np.where(differs[name], cells, np.nan) for name, cells in rows.columns.items()}
    return replace(rows, columns=columns).take(np.any(list(differs.values()), axis=0)).followed_by(merged)
