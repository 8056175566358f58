"""Tables as CSV and Parquet files."""

import csv
import io
import re
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
# Rows that are converted at once, which bounds the memory.
_CHUNK, _THREADS = 200_000, 2


def write_csv(table: pd.DataFrame, target: Path | IO[str], *, simulated: bool = False) -> None:
    """Whole numbers have no decimal point, and no text can become a spreadsheet formula."""
    if not isinstance(target, Path):
        _write_csv(table, buffer := io.BytesIO(), simulated=simulated)
        target.write(buffer.getvalue().decode())
        return
    with target.open("wb") as file:
        _write_csv(table, file, simulated=simulated)


def _write_csv(table: pd.DataFrame, file: IO[bytes], *, simulated: bool) -> None:
    header = io.StringIO()
    table = table.assign(simulated=True) if simulated else table
    csv.writer(header, lineterminator="\n").writerow(_inert(name) for name in table.columns)
    file.write(header.getvalue().encode(errors="replace"))
    chunks = [table.iloc[first : first + _CHUNK] for first in range(0, len(table), _CHUNK)]
    with ThreadPoolExecutor(_THREADS) as threads:  # Arrow prints numbers without holding Python's lock.
        printing: deque[Future[Any]] = deque()
        for chunk in chunks:
            printing.append(threads.submit(_printed, [_cells(column) for _, column in chunk.items()]))
            if len(printing) > _THREADS:
                file.write(printing.popleft().result())
        file.writelines(future.result() for future in printing)


def _printed(columns: list[Any]) -> Any:
    texts = (
        text
        for column in columns
        if isinstance(column, pa.DictionaryArray)
        for text in column.dictionary.to_pylist()
    )
    # Arrow quotes either all text or none.
    style = "needed" if any(_NEEDS_QUOTES.search(text) for text in texts) else "none"
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style=style, batch_size=8192)
    buffer = pa.BufferOutputStream()
    pyarrow.csv.write_csv(pa.table(columns, names=list(map(str, range(len(columns))))), buffer, options)
    return buffer.getvalue()


def _cells(column: "pd.Series[Any]") -> Any:
    """Numbers as they are, and anything else as a few texts and their codes."""
    if column.dtype.kind in "iuf":
        return pa.array(column, from_pandas=True)
    codes, values = pd.factorize(column)
    if isinstance(values, pd.DatetimeIndex):
        values = values.astype(str)
    texts = [str(_inert(value)).encode(errors="replace") for value in values]
    return pa.DictionaryArray.from_arrays(
        pa.array(codes.astype(np.int32), mask=codes < 0), pa.array(texts, pa.string())
    )


def _inert(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def write_parquet(table: pd.DataFrame, target: Path, *, simulated: bool = False) -> None:
    from pyarrow import parquet

    table = table.assign(simulated=True) if simulated else table
    mixed = [
        name
        for name, column in table.items()
        if column.dtype == object and column.dropna().map(type).nunique() > 1
    ]
    table = table.astype(dict.fromkeys(mixed, "string"))
    parquet.write_table(pa.Table.from_pandas(table, preserve_index=False), target)


def write_submission(table: pd.DataFrame, path: Path) -> None:
    """For Parquet and Arrow, the table has the hub's types already."""
    if path.suffix == ".csv":
        write_csv(table, path)
    elif path.suffix == ".parquet":
        write_parquet(table, path)
    else:
        table.to_feather(path, compression="uncompressed")
