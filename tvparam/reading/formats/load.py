"""Any supported source as a table. The format is told from the content, never from the file's name."""

import hashlib
import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tvparam.notes.wording import listing
from tvparam.reading.formats.arrow_tables import read_arrow, read_parquet
from tvparam.reading.formats.delimited import GUESSED_ENCODING, read_delimited, to_utf8
from tvparam.reading.formats.download import fetch, is_address, name_of, unpack
from tvparam.reading.formats.excel import read_workbook
from tvparam.reading.formats.folder import read_folder
from tvparam.reading.formats.header_row import distinct_headers, label
from tvparam.reading.formats.json_tables import read_json
from tvparam.reading.options import ReadOptions
from tvparam.reading.table import Table
from tvparam.support import limits
from tvparam.support.errors import InputError

Source = str | Path | pd.DataFrame

# A document may follow a comment or a code fence.
_JSON = re.compile(rb'\s*(?:(?://|```).*\n\s*){0,20}(\{\s*["}]|\[\s*[\[{\]"\d])')
_NESTED = (list, tuple, set, dict, np.ndarray, bytes)
_REFUSED = {
    rb"%PDF": "is a PDF document. Give the table as CSV or xlsx",
    rb"(?i)\s*<(!doctype|html|\?xml|head|table)": "is a web page or XML. Give the raw data file",
    rb"version https://git-lfs": "is a Git LFS pointer. Fetch the file itself with `git lfs pull`",
    rb"\s*\Z": "is empty. Give a table with a header and a row for each day",
}


def load(source: Source, options: ReadOptions, named: Collection[str] = ()) -> Table:
    """Read `source` without its empty rows. `named` are headers that the user expects in it."""
    if not isinstance(source, str | Path | pd.DataFrame):
        raise InputError(f"Cannot read a {type(source).__name__}. Give a path, an address or a DataFrame.")
    if isinstance(source, pd.DataFrame):
        table = _from_frame(source, "data", "DataFrame")
        hashes = pd.util.hash_pandas_object(table.frame, index=False).to_numpy().tobytes()
        table.sha256 = hashlib.sha256("\n".join(table.headers).encode() + hashes).hexdigest()
    elif not is_address(source) and (folder := _folder_at(source)):
        table = read_folder(folder, lambda path: _from_file(path, options, named))
    else:
        table = _from_file(source, options, named)
    table.frame = table.frame.dropna(how="all")
    if table.frame.empty:
        raise InputError(f"{table.name} has no rows below its header. Give a table with a row for each day.")
    return table


def _folder_at(source: str | Path) -> Path | None:
    with suppress(OSError, RuntimeError):  # `fetch` explains what is wrong with the path.
        if (path := Path(source).expanduser()).is_dir():
            return path
    return None


def _from_file(source: str | Path, options: ReadOptions, named: Collection[str]) -> Table:
    content, name = fetch(source), name_of(source)
    table = _parse(unpack(content, name), name, options, named)
    table.sha256, table.given_headers = (
        hashlib.sha256(content).hexdigest(),
        table.given_headers or table.headers,
    )
    return table


def _from_frame(frame: pd.DataFrame, name: str, kind: str) -> Table:
    """Columns of lists, records or bytes cannot be counts or labels, and are left out."""
    frame = _plain(frame, name)
    nested = [
        header
        for header in frame.columns[frame.dtypes == np.dtype(object)]
        if any(issubclass(cell, _NESTED) for cell in set(map(type, frame[header])))
    ]
    if nested and len(frame.columns) - len(nested) < 2:
        raise InputError(
            f"{name} has lists or records in the cells of {listing(nested)}. "
            "Give a table with a single date or number in each cell."
        )
    return Table(
        name, frame.drop(columns=nested), facts={"format": kind}, given_headers=frame.columns.tolist()
    )


def _parse(data: bytes, name: str, options: ReadOptions, named: Collection[str]) -> Table:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(data, name, options.sheet, named)
    if data.startswith(b"PAR1"):
        return _from_frame(read_parquet(data, name), name, "Parquet")
    if data.startswith(b"ARROW1\0"):
        return _from_frame(read_arrow(data, name), name, "Arrow")
    _refuse_other_formats(data, name)
    text, encoding = to_utf8(data, name, options.encoding)
    _refuse_other_formats(text, name)
    document = _JSON.match(text)
    if document:
        table = read_json(text[document.start(1) :].rstrip(b"` \n"), name, named)
    else:
        table = read_delimited(text, name, named)
    table.facts["encoding"] = encoding
    if encoding == GUESSED_ENCODING and not options.encoding:
        table.warn("encoding_guessed")
    return table


def _refuse_other_formats(data: bytes, name: str) -> None:
    for pattern, reason in _REFUSED.items():
        if re.match(pattern, data):
            raise InputError(f"{name} {reason}.")


def _plain(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """A frame with text headers, whose index has become columns if it holds dates or names."""
    limits.check_shape(*frame.shape, where=name)
    index = frame.index
    if any(index.names) or not pd.api.types.is_numeric_dtype(index.dtype):
        frame = frame.reset_index(drop=set(index.names) <= set(frame.columns), allow_duplicates=True)
    headers = [" ".join(map(label, key)).strip() if isinstance(key, tuple) else label(key) for key in frame]
    frame = frame.set_axis(distinct_headers(headers), axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    in_arrow = [name for name, kind in frame.dtypes.items() if isinstance(kind, pd.ArrowDtype)]
    return frame.assign(**{str(name): _from_arrow(frame[name]) for name in in_arrow})


def _from_arrow(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """An Arrow-backed column as pandas would hold it by default."""
    import pyarrow

    return pd.Series(pyarrow.array(column).to_pandas(date_as_object=False)).set_axis(column.index)
