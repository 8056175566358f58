"""Any supported source as a table. The format is told from the content, never from the file's name."""

import hashlib
import io
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from tvparam.reading.formats.delimited import GUESSED_ENCODING, read_delimited, to_utf8
from tvparam.reading.formats.download import fetch, name_of, unpack
from tvparam.reading.formats.excel import read_workbook
from tvparam.reading.formats.header_row import distinct_headers, label
from tvparam.reading.formats.json_tables import read_json
from tvparam.reading.options import ReadOptions
from tvparam.reading.table import Table
from tvparam.support import limits
from tvparam.support.errors import InputError

Source = str | Path | pd.DataFrame

# A document may follow a comment or a code fence.
_JSON = re.compile(rb'\s*(?:(?://|```).*\n\s*){0,20}(\{\s*["}]|\[\s*[\[{\]"\d])')
_REFUSED = {
    rb"%PDF": "is a PDF document. Give the table as CSV or xlsx",
    rb"(?i)\s*<(!doctype|html|\?xml|head|table)": "is a web page or XML. Give the raw data file",
    rb"version https://git-lfs": "is a Git LFS pointer. Fetch the file itself with `git lfs pull`",
    rb"\s*\Z": "is empty. Give a table with a header and a row for each day",
}


def load(source: Source, options: ReadOptions, named: Collection[str] = ()) -> Table:
    """Read `source` without its empty rows. `named` are headers that the user expects in it."""
    if isinstance(source, pd.DataFrame):
        table = Table("data", _plain(source, "data"), facts={"format": "DataFrame"})
        content = "\n".join(table.headers).encode() + _row_hashes(table.frame)
    elif isinstance(source, str | Path):
        content, name = fetch(source), name_of(source)
        table = _parse(unpack(content, name), name, options, named)
    else:
        raise InputError(f"Cannot read a {type(source).__name__}. Give a path, an address or a DataFrame.")
    table.sha256 = hashlib.sha256(content).hexdigest()
    table.frame, table.given_headers = table.frame.dropna(how="all"), table.headers
    if table.frame.empty:
        raise InputError(f"{table.name} has no rows below its header. Give a table with a row for each day.")
    return table


def _parse(data: bytes, name: str, options: ReadOptions, named: Collection[str]) -> Table:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(data, name, options.sheet, named)
    if data.startswith(b"PAR1"):
        return Table(name, _plain(_read_parquet(data, name), name), facts={"format": "Parquet"})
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


def _read_parquet(data: bytes, name: str) -> pd.DataFrame:
    from pyarrow import ArrowException, parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        about = file.metadata
        limits.check_shape(about.num_rows, about.num_columns, where=name)
        size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        limits.check_bytes(size, limits.UNPACKED_BYTES, where=name, unpacked=True)
        return pd.DataFrame(file.read(use_threads=False).to_pandas(date_as_object=False))
    except (ArrowException, OSError) as error:
        raise InputError(f"{name} is not sound Parquet ({error}). Get the file again.") from None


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


def _row_hashes(frame: pd.DataFrame) -> bytes:
    try:
        return pd.util.hash_pandas_object(frame, index=False).to_numpy().tobytes()
    except TypeError:
        raise InputError("The DataFrame has lists or dicts in its cells. Drop those columns.") from None
