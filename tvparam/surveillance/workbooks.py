"""Excel workbooks, and the choice of a sheet."""

import io
import warnings
import zipfile
from collections.abc import Collection
from contextlib import closing
from itertools import islice
from typing import Any

import openpyxl
import pandas as pd

from tvparam.support.errors import InputError, suggest
from tvparam.surveillance import limits
from tvparam.surveillance.grids import SAMPLE_ROWS, Table, find_header, label, listing, unique
from tvparam.surveillance.headers import fold
from tvparam.surveillance.sources import DAMAGE


def read_workbook(data: bytes, name: str, sheet: str | None, named: Collection[str]) -> Table:
    """Read the values, not the formulas, of `sheet`, or of the only sheet that looks like data."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(file.file_size for file in archive.infolist())
        limits.check_bytes(size, limits.WORKBOOK_BYTES, where=name, unpacked=True)
        with (
            warnings.catch_warnings(action="ignore", category=UserWarning),
            closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book,
        ):
            sheets = {page.title: page for page in book.worksheets}
            title = _named_sheet(list(sheets), sheet, name) if sheet else _only_sheet(sheets, name, named)
            rows = _rows(sheets[title], name)
    except InputError:
        raise
    except (*DAMAGE, KeyError, ValueError, TypeError, IndexError, SyntaxError) as error:
        raise InputError(
            f"{name} is not a sound .xlsx workbook ({error}). Save it again, or as CSV."
        ) from None
    header = find_header(rows, named)
    body = pd.DataFrame(rows[header.body :], dtype=object).reindex(columns=range(len(header.names)))
    body.index = pd.RangeIndex(header.body + 1, header.body + 1 + len(body))
    frame = body.set_axis(unique(header.names), axis=1).infer_objects()
    return Table(name, frame, [title, *header.titles], {"format": "xlsx", "sheet": title})


def _rows(sheet: Any, name: str, most: int | None = None) -> list[tuple[object, ...]]:
    sheet.reset_dimensions()  # Some programs store a wrong size.
    rows, width, filled = [], 0, 0
    for row in islice(sheet.iter_rows(values_only=True), most):
        rows.append(tuple(row))
        width, filled = max(width, len(row)), filled + bool(row)
        limits.at_most(max(filled * width, len(rows)), limits.WORKBOOK_CELLS, what="cells", where=name)
    while rows and all(cell is None for cell in rows[-1]):
        rows.pop()
    limits.check_shape(len(rows), width, where=name)
    return rows


def _looks_like_data(rows: list[tuple[object, ...]], named: Collection[str]) -> bool:
    header = find_header(rows, named)
    return header.score > 1 and any(label(cell)[:1].isdigit() for row in rows[header.body :] for cell in row)


def _named_sheet(titles: list[str], wanted: str, name: str) -> str:
    by_number = {str(number): title for number, title in enumerate(titles, 1)}
    choices = by_number | {fold(title): title for title in titles}
    if found := wanted if wanted in titles else choices.get(fold(wanted)):
        return found
    raise InputError(f"{name} has no sheet '{wanted}'. {suggest(wanted, titles)}")


def _only_sheet(sheets: dict[str, Any], name: str, named: Collection[str]) -> str:
    shown = {title: sheet for title, sheet in sheets.items() if sheet.sheet_state == "visible"} or sheets
    samples = {title: _rows(sheet, name, SAMPLE_ROWS) for title, sheet in shown.items()}
    filled = [
        title for title, rows in samples.items() if sum(map(bool, rows)) > 1 and max(map(len, rows)) > 1
    ]
    likely = [title for title in filled if _looks_like_data(samples[title], named)] or filled
    if len(likely) > 1:
        raise InputError(f"{name} has several sheets with data: {listing(likely)}. Choose one with --sheet.")
    return likely[0] if likely else next(iter(shown))
