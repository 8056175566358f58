"""The rows of a series and day, summed over their age groups or other strata."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tvparam.data.repairs.entry import Repair
from tvparam.reading.columns.vocabulary import meaning
from tvparam.reading.rows.absent import among_few_cases, writes_no_zeros
from tvparam.reading.rows.parts import Form, Parts, sum_of
from tvparam.reading.rows.rows import RowRepair, Rows
from tvparam.support.arrays import Flags, Floats


def summed(rows: Rows) -> Rows:
    """The sums of the cells that have a value."""
    people = [header for header in rows.columns if meaning(header).subject == "population"]
    rows = replace(rows, strata=None)
    return rows.merged(rows.keys, "sum", repeated=people).in_order()


@dataclass(frozen=True)
class StrataSums:
    """The sums of a file's strata, with an estimate for each stratum that has no value."""

    rows: Rows
    repairs: list[RowRepair]
    blank_zeros: Counter[str]
    """For each header, the blank cells that were taken for zeros without the user's word."""
    has_absent_zeros: bool


def with_missing_strata(
    rows: Rows,
    sums: Rows,
    names: Sequence[str],
    forms: Mapping[str, Form],
    refused: Iterable[RowRepair],
    missing: str | None,
) -> StrataSums:
    """`sums` are those of `rows`, `names` those of the strata, and `forms` those of the columns in use.

    The `refused` cells held something that is no count. `missing` is the user's `--missing`.
    """
    rows = rows.merged(rows.keys, "sum").in_order()
    columns = {name: values.copy() for name, values in sums.columns.items()}
    repairs, blank_zeros, absent_zeros = list[RowRepair](), Counter[str](), 0
    refused_cells: dict[tuple[int, str], list[Repair]] = {}
    for code, cell in refused:
        refused_cells.setdefault((code, cell.column), []).append(cell)
    for header, form in forms.items():
        blanks_may_be_zeros = writes_no_zeros(rows.columns[header])
        for code, parts in _incomplete_series(rows, header, names):
            cells, zeros = refused_cells.get((code, header), []), np.zeros(parts.values.shape, bool)
            if form == "per period" and missing != "fill":
                zeros = _zeros_among(parts, cells, are_all=bool(missing), blanks_too=blanks_may_be_zeros)
                blank_zeros[header] += int((zeros & parts.has_row).sum())
                absent_zeros += int((zeros & ~parts.has_row).sum())
            whole = replace(parts, values=np.where(zeros, 0.0, parts.values), most=_bounds(parts, cells))
            total, entries = sum_of(whole, header, form)
            columns[header][slice(*np.searchsorted(sums.codes, [code, code + 1]))] = total
            repairs += [(code, entry) for entry in entries]
    guessed = (Counter[str](), False) if missing else (+blank_zeros, absent_zeros > 0)
    return StrataSums(replace(sums, columns=columns), repairs, *guessed)


def _incomplete_series(rows: Rows, header: str, names: Sequence[str]) -> Iterator[tuple[int, Parts]]:
    """The code and the parts of each series in which some stratum lacks a value. `rows` are in order."""
    for own in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(rows.codes)) + 1):
        days, period = np.unique(rows.days[own], return_inverse=True)
        strata, stratum = np.unique(np.asarray(rows.strata)[own], return_inverse=True)
        values, has_row = np.full((len(days), len(strata)), np.nan), np.zeros((len(days), len(strata)), bool)
        values[period, stratum], has_row[period, stratum] = rows.columns[header][own], True
        if np.isnan(values).any():
            yield int(rows.codes[own[0]]), Parts(days, [names[at] for at in strata], values, has_row)


def _zeros_among(parts: Parts, refused: Sequence[Repair], *, are_all: bool, blanks_too: bool) -> Flags:
    """The cells without a value that are zeros. A cell that held something is none."""
    empty = np.isnan(parts.values) & np.isfinite(parts.values).any(axis=1, keepdims=True)
    if are_all:
        return np.asarray(empty)
    held = np.isin(parts.days, np.array([cell.first for cell in refused], "datetime64[D]"))
    empty &= ~(parts.has_row & (held[:, None] | (not blanks_too)))
    for part in np.flatnonzero(empty.any(axis=0)).tolist():
        empty[:, part] &= among_few_cases(parts.values[:, part]) | np.isnan(parts.values[:, part]).all()
    return np.asarray(empty)


def _bounds(parts: Parts, refused: Sequence[Repair]) -> Floats:
    """For each period, the most that a suppressed cell such as `<5` can hold."""
    most = np.full(len(parts.days), np.inf)
    for cell in refused:
        if match := re.fullmatch(r"(<=?|≤) ?(\d+)", cell.note.values.get("cell", "")):
            most[parts.days == np.datetime64(cell.first)] = int(match[2]) - (match[1] == "<")
    return most


def local_with_imported(
    rows: Rows, local: str, imported: str, missing: str | None
) -> tuple[Rows, list[RowRepair]]:
    """Where the cases are the sum of these two columns, let the local ones make up for a missing part."""
    parts = [
        replace(rows, columns={local: rows.columns[name]}, strata=np.full(len(rows), at))
        for at, name in enumerate((local, imported))
    ]
    both = parts[0].followed_by(parts[1])
    if not np.isnan(both.columns[local]).any() or rows.keys.max() + 1 < len(rows):
        return rows, []
    whole = with_missing_strata(both, summed(both), [local, imported], {local: "per period"}, (), missing)
    own = whole.rows.columns[local] - np.nan_to_num(rows.columns[imported])
    return replace(rows, columns={**rows.columns, local: own}), whole.repairs
