"""Text tables: their encoding, delimiter and header."""

import codecs
import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from tvparam.reading.formats.header_row import SAMPLE_ROWS, Header, distinct_headers, find_header
from tvparam.reading.table import Table
from tvparam.support import limits
from tvparam.support.errors import InputError

DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
GUESSED_ENCODING = "cp1252"
_STRAY = "[\udc80-\udcff]"  # How Python keeps a byte that is not UTF-8.
_SAMPLE_BYTES = 2**20


@dataclass(frozen=True)
class _Sample:
    """The first rows under one delimiter, and the number of lines read at the end of each."""

    delimiter: str
    rows: list[list[str]]
    lines: list[int]
    header: Header

    @property
    def merit(self) -> tuple[bool, int, int]:
        width = len(self.header.names)
        even = sum(len(row) == width for row in self.rows[self.header.body :])
        return width > 1, self.header.score, even


def to_utf8(data: bytes, name: str, encoding: str | None) -> tuple[bytes, str]:
    """The text as UTF-8 with plain line ends and no byte-order mark, and the encoding that it had."""
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    try:
        known = marked or encoding or _unmarked_utf16(data)
        text, encoding = (data.decode(known).lstrip("\ufeff").encode(), known) if known else _guess(data)
    except LookupError:
        raise InputError(f"'{encoding}' is not an encoding. Give one such as utf-8 or cp1251.") from None
    except UnicodeError:
        raise InputError(
            f"{name} is not text in {marked or encoding or 'UTF-8 or Windows-1252'}. Give a CSV, xlsx, JSON "
            "or Parquet file, or name its code page, as in --encoding cp1251."
        ) from None
    text = text.rstrip(b"\x00\x1a")
    if text.count(0) > max(len(text) / 100, 2):
        raise InputError(f"{name} holds binary data. Give a CSV, xlsx, JSON or Parquet file.")
    return text.replace(b"\x00", b"").replace(b"\r\n", b"\n").replace(b"\r", b"\n"), encoding


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:2000]
    high_bytes = {"utf-16-le": head[1::2], "utf-16-be": head[::2]}
    return next((codec for codec, high in high_bytes.items() if high.count(0) > len(head) / 4), None)


def _guess(data: bytes) -> tuple[bytes, str]:
    """UTF-8, perhaps with stray bytes; or else Windows-1252, whose accents stand among plain letters."""
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError as error:
        sample = data[max(error.start - 2**15, 0) : error.start + 2**15].decode(errors="surrogateescape")
        stray, sound = len(re.findall(_STRAY, sample)), len(re.findall("[\x80-\ud7ff]", sample))
        if sound >= stray:
            text = re.sub(_STRAY, _as_windows, data.decode(errors="surrogateescape"))
            return text.encode(), "utf-8"
        if 2 * sum(map(len, re.findall(f"{_STRAY}{{3,}}", sample))) > stray:
            raise
        return data.decode(GUESSED_ENCODING).encode(), GUESSED_ENCODING
    return data, "utf-8"


def _as_windows(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode(GUESSED_ENCODING)


def read_delimited(text: bytes, name: str, named: Collection[str]) -> Table:
    """Split `text` by the delimiter that gives the best header, and then the most even rows."""
    head = text[:_SAMPLE_BYTES].decode(errors="ignore")
    declared = re.match(r'"?sep=([,;\t|])', head, re.IGNORECASE)
    delimiters = [declared[1]] if declared else [mark for mark in ",;\t|" if mark in head]
    samples = [_sample(head, mark, name, named) for mark in delimiters]
    if not any(sample.merit[0] for sample in samples):
        samples += [_sample(head, mark, name, named) for mark in (" ", ",")]
    sample = max(samples, key=lambda sample: sample.merit)
    header, skipped = sample.header, sample.lines[sample.header.body - 1]
    width = max(map(len, sample.rows[header.body - 1 :]))
    limits.check_shape(text.count(b"\n"), width, where=name)
    body = b"".join(text.split(b"\n", skipped)[skipped:])
    frame = _parse(body, sample, width, name) if body.strip() else pd.DataFrame(columns=range(width))
    frame.index = pd.RangeIndex(skipped + 1, skipped + 1 + len(frame))
    frame = _without_overflow(frame, len(header.names), name).set_axis(distinct_headers(header.names), axis=1)
    facts = {"format": f"text, {DELIMITERS[sample.delimiter]}-separated"}
    return Table(name, frame, header.titles, facts, delimiter=sample.delimiter)


def _sample(head: str, delimiter: str, name: str, named: Collection[str]) -> _Sample:
    reader = csv.reader(io.StringIO(head), delimiter=delimiter, skipinitialspace=True)
    rows, lines = [], []
    try:
        for row in islice(reader, SAMPLE_ROWS):
            rows.append(row)
            lines.append(reader.line_num)
    except csv.Error:
        if not rows:
            raise InputError(f"{name}: the first line is too long to be a header. Give a table.") from None
    return _Sample(delimiter, rows, lines, find_header(rows, named))


def _parse(body: bytes, sample: _Sample, width: int, name: str) -> pd.DataFrame:
    """Let pandas read plain numbers; keep as text the codes (`007`) and what may be thousands (`1.200`)."""
    rows = sample.rows[sample.header.body :]
    codes = Counter(
        at for row in rows for at, cell in enumerate(row) if cell[:1] == "0" and cell[1:].isdigit()
    )
    frame = _read_csv(body, sample, width, name, dtype=dict.fromkeys(codes, object))
    doubtful = [at for at, kind in enumerate(frame.dtypes) if kind.kind == "f" and _may_be_grouped(frame[at])]
    if doubtful and re.search(rb"\.\d\d\d(?!\d)", body):
        frame[doubtful] = _read_csv(body, sample, width, name, dtype=object)[doubtful]
    return frame


def _may_be_grouped(column: "pd.Series[float]") -> bool:
    values = np.abs(column.dropna().to_numpy())
    return bool(len(values) and values.max() < 1000 and (values.round(3) == values).all())


def _read_csv(body: bytes, sample: _Sample, width: int, name: str, *, dtype: Any) -> pd.DataFrame:
    # A first row of the full width stops pandas from taking a longer one's first cells for an index.
    ruler = sample.delimiter.join(map(str, range(width))).encode() + b"\n"
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                io.BytesIO(ruler + body),
                sep=sample.delimiter,
                dtype=dtype,
                skipinitialspace=True,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=[""],
            )
    except (pd.errors.ParserError, OverflowError) as error:
        if match := re.search(r"in line (\d+), saw", str(error)):
            raise _too_many_cells(name, int(match[1]) - 1 + sample.lines[sample.header.body - 1]) from None
        cause = "a quotation mark is never closed" if "EOF inside" in str(error) else str(error).strip()
        raise InputError(f"{name} cannot be split into cells: {cause}. Correct the file.") from None
    frame = frame.set_axis(range(width), axis=1)
    # A copy merges the columns into a few blocks, which makes all work on a wide table several times faster.
    return frame.copy() if width > 100 else frame


def _without_overflow(frame: pd.DataFrame, width: int, name: str) -> pd.DataFrame:
    """Drop the cells beyond the header. A number there means that its row has slipped."""
    beyond = frame[frame.iloc[:, width:].notna().any(axis=1)]
    for line, row in beyond.head(SAMPLE_ROWS).iterrows():
        if any(re.fullmatch(r"[-\d.]+", str(cell).strip()) for cell in row.iloc[width:].dropna()):
            raise _too_many_cells(name, line)
    return frame.reindex(columns=range(width))


def _too_many_cells(name: str, line: object) -> InputError:
    remedy = "Put quotation marks around numbers and names that hold the delimiter."
    return InputError(f"{name}, row {line}: there are more cells than headers. {remedy}")
