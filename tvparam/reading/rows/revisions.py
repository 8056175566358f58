"""What the releases of a file do to each other's rows. It is worked out once, and serves every cut."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tvparam.data.unit_change import FEWEST_VALUES, SMALLEST_FACTOR, unit_factor
from tvparam.reading.columns.region_column import combine
from tvparam.reading.columns.release_column import Releases
from tvparam.reading.columns.triangle_layouts import DELAY
from tvparam.reading.columns.vocabulary import meaning
from tvparam.reading.rows import increments
from tvparam.reading.rows.absent import writes_no_zeros
from tvparam.reading.rows.rows import Rows, day_codes
from tvparam.reading.table import Table

# Marks a cell that is blank although an earlier release gave it a value.
WITHDRAWN = -np.inf
# If more of a column's later cells than this are blank, a blank only means that the value has not changed.
_FEW_BLANKS = 0.2
_FEW_REPORTS = 3
# A triangle without zeros that has this share of blanks writes its zeros as blanks.
_MANY_BLANKS = 0.05


@dataclass(frozen=True)
class UnitChange:
    """From `release` on, the values of one series under `header` are `factor` times what they were."""

    code: int
    header: str
    release: np.datetime64
    factor: float


@dataclass(frozen=True)
class Revisions:
    add_reports: bool = False
    """Whether each row added late reports. The rows then hold the running totals of those."""
    has_rival_rows: bool = False
    """Whether some release has two rows for one date."""
    unit_changes: Sequence[UnitChange] = ()
    running_totals: Collection[str] = ()
    """The columns that only repeat those running totals."""


def read_revisions(
    table: Table, rows: Rows, releases: Releases, counts: Sequence[str], *, asked: str | None, is_spread: bool
) -> tuple[Rows, Revisions]:
    """`rows`, in order of release, with each count as that release knew it. `asked` is the user's `--revisions`.

    In a table that `is_spread` from one row for each count, most blanks are only the other counts' cells.
    """
    totals = increments.running_totals_among(rows, counts) if asked != "replace" else {}
    if table.is_line_list or totals or _adds_reports(table, rows, releases, counts[0], asked):
        return _added_up(table, rows, counts, totals), Revisions(add_reports=True, running_totals=totals)
    versions = combine([rows.keys, day_codes(np.asarray(rows.releases))])
    changes = [change for header in counts for change in _unit_changes(rows, header)]
    marked = {header: _with_withdrawals(rows, header, counts, is_spread=is_spread) for header in counts}
    has_rival_rows = bool(versions.max() + 1 < len(rows))
    return replace(rows, columns={**rows.columns, **marked}), Revisions(False, has_rival_rows, changes)


def _adds_reports(table: Table, rows: Rows, releases: Releases, header: str, asked: str | None) -> bool:
    if asked:
        return asked == "add"
    # By convention, columns such as `value_1w` hold new reports.
    is_wide = releases.header == DELAY and meaning(header).form is None
    is_named_new = releases.named_as == "delay" and (is_wide or meaning(header).form == "new")
    # Late reports would have fallen somewhere, unless each date has only its first few, or they are still rising.
    is_open = (
        releases.named_as != "version"
        and (1 < np.bincount(rows.keys).max() <= _FEW_REPORTS or increments.never_settle(rows, header))
        and not increments.repeats_values(rows, header)
    )
    if increments.are_increments(rows, header, releases.named_as) or (is_open and is_named_new):
        if releases.named_as != "delay" or is_open:
            table.warn("releases_add_late_reports")
        return True
    if is_open:
        table.warn("releases_replace_values")
    return False


def _added_up(table: Table, rows: Rows, counts: Sequence[str], totals: Mapping[str, str]) -> Rows:
    """The running totals of the reports. Those that the file gives, under `totals`, also cover its blank reports."""
    new = [header for header in counts if header not in totals]
    rows = increments.without_future_zeros(rows, new)
    columns = dict(increments.accumulated(rows, new).columns)
    for total, header in totals.items():
        given = columns.pop(total)
        columns[header] = np.where(np.isnan(given), columns[header], given)
    blank = np.isnan([columns[header] for header in new]).all(axis=0)
    if blank.any() and not (blank.mean() > _MANY_BLANKS and writes_no_zeros(rows.columns[new[0]])):
        table.warn("blank_reports", cells=blank.sum(), day=rows.days[blank].min())
    return replace(rows, columns=columns)


def _with_withdrawals(rows: Rows, header: str, counts: Sequence[str], *, is_spread: bool) -> np.ndarray:
    values, releases = rows.columns[header], np.asarray(rows.releases)
    if not (blank := np.isnan(values)).any():
        return values
    since = pd.Series(np.where(blank, np.datetime64("NaT"), releases)).groupby(rows.keys).ffill().to_numpy()
    later = since < releases
    others = np.isfinite([rows.columns[name] for name in counts]).any(axis=0)
    repeated = pd.Series(rows.keys).duplicated().to_numpy()
    if is_spread or (later & others).sum() > _FEW_BLANKS * repeated.sum():
        later &= ~others
    # A release that has no value at all in a column does not publish that column.
    has_column = np.isin(releases, releases[~blank]) | ~pd.Series(releases).duplicated(keep=False).to_numpy()
    return np.where(later & has_column, WITHDRAWN, values)


def _unit_changes(rows: Rows, header: str) -> Iterator[UnitChange]:
    """Each is judged from its own release and the earlier ones alone."""
    rows = rows.take(np.isfinite(rows.columns[header]))
    after, keys, releases = (
        rows.columns[header],
        rows.keys if len(rows) else rows.codes,
        np.asarray(rows.releases),
    )
    before = np.asarray(pd.Series(after).groupby(keys).shift(), float)
    moved = (np.minimum(before, after) > 0) & (
        np.maximum(before, after) >= SMALLEST_FACTOR * np.minimum(before, after)
    )
    if not moved.any():
        return
    groups = combine([rows.codes, day_codes(releases)])
    positive = (after > 0).astype(int) - (before > 0)
    known = pd.Series(np.bincount(groups, positive)).groupby(_first(rows.codes, groups)).cumsum().to_numpy()
    known = known - np.bincount(groups, positive)
    members = pd.Series(groups).groupby(groups).indices
    for group in np.flatnonzero(np.bincount(groups, moved) >= FEWEST_VALUES).tolist():
        own = members[group]
        if (factor := unit_factor(before[own], after[own], int(known[group]))) != 1:
            yield UnitChange(int(rows.codes[own[0]]), header, releases[own[0]], factor)


def _first(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return values[np.unique(groups, return_index=True)[1]]
