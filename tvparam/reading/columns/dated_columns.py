"""The columns whose cells are plainly dates, whatever their headers say."""

import re
from typing import Any

import pandas as pd

from tvparam.reading.formats.header_row import SAMPLE_ROWS, label
from tvparam.reading.values.date_formats import looks_like_date


def date_headers(frame: pd.DataFrame) -> list[str]:
    """The columns in which most cells near the top are plainly dates. A number needs eight digits for that."""
    large = (frame.head(SAMPLE_ROWS).select_dtypes("number") > 1e7).any()
    possible = frame.columns.difference(large.index[~large], sort=False)
    return [header for header in possible if has_dates(frame[header])]


def has_dates(column: "pd.Series[Any]") -> bool:
    cells = [label(cell) for cell in column.dropna().head(20)]
    dated = [looks_like_date(cell) or re.fullmatch(r"1\d{9}000", cell) is not None for cell in cells]
    return 2 * sum(dated) > len(cells)
