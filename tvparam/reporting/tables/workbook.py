"""Many tables as one Excel workbook. Text is always written as text, so no cell can become a formula or a link."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

# Below its header, a sheet has room for so many rows. A longer table goes on in the next sheet.
_SHEET_ROWS = 1_048_575
_LONGEST_NAME, _COLUMN_WIDTH = 28, 16
_EXCEL_EPOCH = pd.Timestamp("1899-12-30")
# Excel counts a day that did not exist in February 1900, and has no earlier dates.
_FIRST_DATE = pd.Timestamp("1900-03-01")


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """One sheet for each table. The temporary files lie beside `path`."""
    with xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": str(path.parent)}) as book:
        bold, dates = book.add_format({"bold": True}), book.add_format({"num_format": "yyyy-mm-dd"})
        for name, table in tables.items():
            for number, first in enumerate(range(0, max(len(table), 1), _SHEET_ROWS), 1):
                sheet = book.add_worksheet(name[:_LONGEST_NAME] + (f" {number}" if first else ""))
                sheet.set_column(0, len(table.columns) - 1, _COLUMN_WIDTH)
                sheet.freeze_panes(1, 0)
                for at, header in enumerate(table.columns):
                    sheet.write_string(0, at, str(header), bold)
                _write_rows(sheet, table.iloc[first : first + _SHEET_ROWS], dates)


def _write_rows(sheet: Any, table: pd.DataFrame, dates: Any) -> None:
    columns = [_cells(sheet, column, dates) for _, column in table.items()]
    for row in range(len(table)):
        for at, (write, cells, style) in enumerate(columns):
            if cells[row] is not None:
                write(row + 1, at, cells[row], style)


def _cells(sheet: Any, column: "pd.Series[Any]", dates: Any) -> tuple[Callable[..., object], list[Any], Any]:
    """How to write a column, its cells with None for a blank, and their format."""
    column, style = column.infer_objects(), None
    if (
        pd.api.types.infer_dtype(column) in ("datetime64", "date")
        and not pd.to_datetime(column).min() < _FIRST_DATE
    ):
        column, style = (pd.to_datetime(column) - _EXCEL_EPOCH).dt.days, dates
    if column.dtype.kind in "iuf":
        numbers = column.to_numpy(float, na_value=np.nan)
        return sheet.write_number, [cell if np.isfinite(cell) else None for cell in numbers.tolist()], style
    if column.dtype.kind == "b":
        return sheet.write_boolean, column.tolist(), None
    texts = column.astype(str).astype(object).where(column.notna(), None)
    return sheet.write_string, texts.tolist(), None
