"""Excel workbooks, and the choice of a sheet."""

import io
import re
import zipfile
from collections.abc import Collection, Sequence
from typing import Any

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from tvparam.notes.wording import listing
from tvparam.reading.columns.vocabulary import fold
from tvparam.reading.formats.download import DAMAGE
from tvparam.reading.formats.header_row import SAMPLE_ROWS, distinct_headers, find_header, label
from tvparam.reading.table import Table
from tvparam.support import limits
from tvparam.support.errors import InputError, suggest
from tvparam.support.remedies import quoted

# A filled cell beyond column J or row 1,099,999, and the row of one with so many digits.
_FAR_CELL = re.compile(
    rb"""r\s*=\s*["'](?:([K-Zk-z]|[A-Za-z]{2,9})\d|[A-Ja-j](?!10\d{5}\D)\d{7})[^<>]*(?<!/)>"""
)
_MOST_OFFERED = 12
_CELL_ROW = rb"""r\s*=\s*["'][A-Za-z]+(\d{%d,12})[^<>]*(?<!/)>"""


def read_workbook(data: bytes, name: str, sheet: str | None, named: Collection[str]) -> Table:
    """Read the values, not the formulas, of `sheet`, or of the only sheet that looks like data."""
    try:
        if data.startswith(b"PK"):
            _check_size(data, name)
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            title = _named_sheet(book.sheet_names, sheet, name) if sheet else _only_sheet(book, name, named)
            rows, sheets = _rows(book, title, name), book.sheet_names
    except InputError:
        raise
    except (*DAMAGE, CalamineError, ValueError) as error:
        raise InputError(
            f"Cannot open the workbook {name} ({error}). Save it again as .xlsx or CSV."
        ) from None
    header = find_header(rows, named)
    body = pd.DataFrame(rows[header.body :], columns=distinct_headers(header.names), dtype=object)
    body.index = pd.RangeIndex(header.body + 1, header.body + 1 + len(body))
    frame = body.mask(body == "").infer_objects()
    return Table(name, frame, [title, *header.titles], {"format": "Excel", "sheet": title}, sheets=sheets)


def _check_size(data: bytes, name: str) -> None:
    """A sheet is held as a full rectangle, so one far cell in a tiny file could exhaust the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(file.file_size for file in archive.infolist())
        limits.check_bytes(size, limits.UNPACKED_BYTES, where=name, unpacked=True)
        for file in archive.namelist():
            if b"sheetData" in (xml := archive.read(file)) and (far := set(_FAR_CELL.findall(xml))):
                width = max(_column_number(letters or b"J") for letters in far)
                rows = re.finditer(_CELL_ROW % len(str(limits.WORKBOOK_CELLS // width)), xml)
                height = max((int(cell[1]) for cell in rows), default=0)
                limits.at_most(width * height, limits.WORKBOOK_CELLS, what="cells in a sheet", where=name)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _rows(book: CalamineWorkbook, title: str, name: str, most: int | None = None) -> list[list[Any]]:
    sheet = book.get_sheet_by_name(title)
    limits.at_most(sheet.height * sheet.width, limits.WORKBOOK_CELLS, what="cells in a sheet", where=name)
    return sheet.to_python(skip_empty_area=False, nrows=most)


def _named_sheet(titles: list[str], wanted: str, name: str) -> str:
    by_number = {str(number): title for number, title in enumerate(titles, 1)}
    choices = by_number | {fold(title): title for title in titles}
    if sheet := wanted if wanted in titles else choices.get(fold(wanted)):
        return sheet
    raise InputError(f"{name} has no sheet '{wanted}'. {suggest(wanted, titles)}")


def _only_sheet(book: CalamineWorkbook, name: str, named: Collection[str]) -> str:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    titles = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if len(titles) > 1:
        samples = {title: _rows(book, title, name, SAMPLE_ROWS) for title in titles}
        filled = [title for title, rows in samples.items() if len(rows) > 1 and len(rows[0]) > 1]
        titles = [title for title in filled if _looks_like_data(samples[title], named)] or filled
    if len(titles) > 1:
        offers = " or ".join(f"--sheet {quoted(title)}" for title in titles[:_MOST_OFFERED])
        raise InputError(f"{name} has several sheets with data: {listing(titles)}. Choose one: {offers}.")
    if not titles:
        raise InputError(f"{name} has no visible sheet with a table. Name a hidden one with --sheet.")
    return titles[0]


def _looks_like_data(rows: Sequence[Sequence[object]], named: Collection[str]) -> bool:
    header = find_header(rows, named)
    return header.score > 1 and any(label(cell)[:1].isdigit() for row in rows[header.body :] for cell in row)
