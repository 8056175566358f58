"""Numbers as people write them: decimal commas, thousands separators and marks for a missing value."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tvparam.reading.table import Table
from tvparam.support.arrays import Flags, Floats
from tvparam.support.errors import InputError
from tvparam.support.remedies import quoted

_BLANK = re.compile(
    r"[-–—.?*:_\s]*|#?n[./]?[ad]\.?|nan|null|none|nil|<na>|missing|unknown|nr|x", re.IGNORECASE
)
# Each pattern is applied to all the distinct cells of a column at once, one on a line.
_DRESSING = re.compile(r"""^[ '"=+]+|[ '"*†]+$|(?<=\d)[ '’](?=\d\d\d(?!\d))""", re.MULTILINE)
_BRACKETED = re.compile(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", re.MULTILINE)
_GROUPING = {mark: re.compile(rf"\{mark}(?=(\d\d\{mark})*\d\d\d(?!\d))") for mark in ".,"}
_DOUBTFUL = re.compile(r"^-?[1-9]\d{0,2}[.,]\d\d\d$", re.MULTILINE)
_PERCENTAGE = re.compile(r"""[\s'"=<>+-]*[\d.,]+\s*[%％][\s'"*†]*""")
_FRACTIONAL = (float, np.number)
_OTHER = {".": ",", ",": "."}


def _proof(mark: str) -> re.Pattern[str]:
    """Matches a number that can be read only with `mark` as its decimal mark."""
    point, group = re.escape(mark), re.escape(_OTHER[mark])
    fraction = (
        rf"\d*{point}(\d\d?|\d{{4,}})([eE][-+]?\d+)?|(0?|\d{{4,}}){point}\d+|[\d{point}]{{3,}}[eE][-+]?\d+"
    )
    grouped = rf"\d+({group}\d{{2,3}})+({group}\d\d\d|{point}\d+)"
    return re.compile(rf"^-?({fraction}|{grouped})$", re.MULTILINE)


_PROOFS = {mark: _proof(mark) for mark in ".,"}


@dataclass(frozen=True)
class Numbers:
    """A column's values, NaN where there is none, and which cells held something that is not a number."""

    values: Floats
    unreadable: Flags

    @property
    def mostly_read(self) -> bool:
        """Whether this is a column of numbers at all."""
        return int(np.isfinite(self.values).sum()) > int(self.unreadable.sum())


@dataclass(frozen=True)
class _Cells:
    """The distinct cells of a column: those stored as numbers, and the text of the others."""

    codes: Any
    stored: Floats
    is_text: Flags
    lines: str

    @property
    def proven_mark(self) -> str | None:
        marks = [mark for mark in ".," if ("." in self.lines or "," in self.lines) and self._proves(mark)]
        if len(marks) == 2:  # A stray cell must not decide for the whole column.
            return max(marks, key=lambda mark: len(_PROOFS[mark].findall(self.lines)))
        return marks[0] if marks else None

    def _proves(self, mark: str) -> bool:
        return _PROOFS[mark].search(self.lines) is not None

    @property
    def has_whole_numbers(self) -> bool:
        known = self.stored[np.isfinite(self.stored)]
        plain = re.search(r"^\d+$", self.lines, re.MULTILINE)
        return bool(plain or (len(known) and (known == known.round()).all()))

    @property
    def has_fractions(self) -> bool:
        known = self.stored[np.isfinite(self.stored)]
        return bool((known != known.round()).any())


def parse_numbers(
    table: Table, headers: Sequence[str], decimal: str | None, *, counts: bool
) -> dict[str, Numbers]:
    """Read columns together, since one may show how another writes its numbers.

    `counts` says that they count people, so that `1.234` among whole numbers is 1234.
    """
    cells = {header: _distinct(table.frame[header], percent=not counts) for header in headers}
    proven = {header: decimal or column.proven_mark for header, column in cells.items()}
    shared = {mark for mark in proven.values() if mark}
    numbers = {}
    for header, column in cells.items():
        mark = proven[header] or (next(iter(shared)) if len(shared) == 1 else None)
        if mark is None and (doubtful := _DOUBTFUL.search(column.lines)):
            mark = _likely_mark(table, header, doubtful[0], list(cells.values()) if counts else None)
        numbers[header] = _convert(column, mark or ".")
    return numbers


def numeric_headers(frame: pd.DataFrame) -> list[str]:
    """The columns that `holds_numbers`. Those stored as numbers are judged at once, for very wide tables."""
    stored = frame.select_dtypes("number").notna().any().to_dict()
    return [
        name for name in frame.columns if (stored[name] if name in stored else holds_numbers(frame[name]))
    ]


def holds_numbers(column: "pd.Series[Any]") -> bool:
    """Whether most filled cells near the top of `column` are numbers, however written."""
    if column.dtype.kind in "iuf":
        return bool(np.isfinite(column.to_numpy(float, na_value=np.nan)).any())
    cells = _distinct(column.dropna().head(200), percent=True)
    return any(_convert(cells, mark).mostly_read for mark in ".,")


def _likely_mark(table: Table, header: str, example: str, counts: list[_Cells] | None) -> str:
    """The decimal mark of a column in which every marked number could be either thousands or a fraction."""
    seen = example[-4]
    usual = _usual_mark(table)
    if counts is None and seen != usual:
        _warn_of_thousands(table, header, example)
    if counts is None or (seen == "." and any(column.has_fractions for column in counts)):
        return usual
    if seen != usual:
        return usual
    if not any(column.has_whole_numbers for column in counts):
        raise _thousands_or_fraction(table, header, example)
    if any(re.search(rf"^(0?|\d+)\{seen}(?!000)", column.lines, re.MULTILINE) for column in counts):
        _warn_of_thousands(table, header, example)
        return _OTHER[seen]
    return seen


def _warn_of_thousands(table: Table, header: str, example: str) -> None:
    mark = example[-4]
    whole = example.replace(mark, "")
    table.warn("read_as_thousands", cell=example, header=header, number=whole, mark=mark)


def _distinct(column: "pd.Series[Any]", *, percent: bool) -> _Cells:
    """With `percent`, a number may end in a percent sign."""
    if pd.api.types.is_numeric_dtype(column.dtype):
        return _Cells(slice(-1), column.to_numpy(float, na_value=np.nan), np.zeros(len(column), bool), "")
    codes, distinct = pd.factorize(column)
    cells = np.asarray(distinct, dtype=object)
    is_text = ~np.fromiter(map(_is_number, cells), bool, len(cells))
    stored = np.where(is_text, np.nan, cells).astype(float)
    lines = "\n".join(str(cell)[:100].replace("\n", " ") for cell in cells[is_text])
    if not lines.isascii():
        lines = re.sub("[\u200b-\u200f\ufeff]", "", unicodedata.normalize("NFKC", lines)).replace("−", "-")
    if percent and "%" in lines:
        lines = re.sub(r"(?<=\d) *%", "", lines)
    if re.search(r"[^\d.,\n-]|-$", lines, re.MULTILINE):
        lines = _BRACKETED.sub(r"-\1\2", _DRESSING.sub("", lines.replace("\t", " ")))
    return _Cells(codes, stored, is_text, lines)


def _is_number(cell: object) -> bool:
    """Whether `cell` is stored as a number that a float can hold."""
    return isinstance(cell, _FRACTIONAL) or (isinstance(cell, int) and cell.bit_length() < 1000)


def _convert(cells: _Cells, mark: str) -> Numbers:
    values, unreadable = cells.stored.copy(), np.isinf(cells.stored)
    if cells.is_text.any():
        lines = _GROUPING[_OTHER[mark]].sub("", cells.lines).replace("_", "?")
        words = (lines.replace(".", "?").replace(",", ".") if mark == "," else lines).split("\n")
        read = np.array([_to_float(word) for word in words])
        values[cells.is_text] = read
        failed = np.flatnonzero(~np.isfinite(read))
        unreadable[np.flatnonzero(cells.is_text)[failed]] = [not _BLANK.fullmatch(words[at]) for at in failed]
    values[unreadable] = np.nan
    # The last entry stands for blank cells, whose code is -1.
    return Numbers(np.append(values, np.nan)[cells.codes], np.append(unreadable, False)[cells.codes])


def _to_float(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan


def has_percent_signs(column: "pd.Series[Any]") -> bool:
    """Whether most numbers near the top of `column` are written as `2.72%`."""
    if pd.api.types.is_numeric_dtype(column.dtype):
        return False
    cells = [str(cell) for cell in column.dropna().head(200)]
    written = [cell for cell in cells if re.search("[1-9]", cell)]
    return 2 * sum(bool(_PERCENTAGE.fullmatch(cell)) for cell in written) > len(written)


def mostly_fractional(values: Floats) -> bool:
    """Whether most values other than zero have a fraction that is more than an error of rounding."""
    telling = values[np.isfinite(values) & (values != 0)]
    return bool(2 * (np.abs(telling - np.rint(telling)) > 1e-6).sum() > len(telling))


def holds_fractions(table: Table, header: str, decimal: str | None, *, counts: bool) -> bool:
    """The same for a column that has not been read yet. No guess is noted."""
    numbers = parse_numbers(replace(table, notes=[]), [header], decimal, counts=counts)
    return mostly_fractional(numbers[header].values)


def parse_rates(table: Table, header: str, decimal: str | None, *, may_be_large: bool) -> Numbers:
    """Read rates or shares. `1.234` is never guessed to be thousands, since their unit may be any."""
    cells = _distinct(table.frame[header], percent=True)
    mark = decimal or cells.proven_mark
    if mark is None and (doubtful := _DOUBTFUL.search(cells.lines)):
        mark = doubtful[0][-4]
        if may_be_large and mark != _usual_mark(table):
            raise _thousands_or_fraction(table, table.shown(header), doubtful[0])
    return _convert(cells, mark or ".")


def _usual_mark(table: Table) -> str:
    return "," if table.delimiter == ";" else "."


def _thousands_or_fraction(table: Table, header: str, example: str) -> InputError:
    seen = example[-4]
    return InputError(
        f"{table.name}: {example} in '{header}' may be thousands or a fraction. "
        f"Give --decimal {quoted(_OTHER[seen])} for thousands, or --decimal {quoted(seen)} for a fraction."
    )
