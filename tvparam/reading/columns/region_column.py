"""Which region each row belongs to."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tvparam.reading.columns.spellings import merged_spellings
from tvparam.reading.columns.vocabulary import meaning
from tvparam.reading.table import Table
from tvparam.reading.values.numbers import holds_numbers
from tvparam.support import limits

Codes = NDArray[np.intp]
UNNAMED = "(unnamed)"
# Where two exports were pasted together, this share of the rows may stand in both.
_FEW_OVERLAPS = 0.1
_SMALLEST_FIRST = ("place", "district", "province", "country")


@dataclass(frozen=True)
class Place:
    """A region's full name, its other names and codes, and the larger regions that it lies in."""

    name: str
    aliases: tuple[str, ...] = ()
    parents: tuple[str, ...] = ()
    series: str = ""
    """The disease or indicator, where a file has several."""

    @property
    def full_name(self) -> str:
        return f"{self.name} ({self.series})" if self.name and self.series else self.name or self.series

    @property
    def lineage(self) -> list[str]:
        """The ever longer names of the place: "Cook, Illinois" and "Cook, Illinois, US"."""
        return list(accumulate((*self.aliases[:1], *self.parents), lambda name, parent: f"{name}, {parent}"))[
            1:
        ]


@dataclass(frozen=True)
class Places:
    """Each row's index into `places`, and the columns, if any, that make up the names."""

    codes: Codes
    places: list[Place]
    headers: list[str]


@dataclass(frozen=True, eq=False)
class _Names:
    """A column of names as indices into its distinct spellings. Blank is the empty name."""

    header: str
    codes: Codes
    names: list[str]

    def at(self, row: int) -> str:
        return self.names[int(self.codes[row])]

    @cached_property
    def rank(self) -> int:
        kinds = meaning(self.header).kinds
        return max((at for at, kind in enumerate(_SMALLEST_FIRST) if kind in kinds), default=0)


def find_places(table: Table, header: str | None, times: Codes | None = None) -> Places:
    """Name regions by the one column that tells them apart, or else by several: "Hubei, China".

    An empty `header` makes the whole table one region. `times` tell the days and releases of the rows apart.
    """
    headers = (
        [name for name in table.headers if meaning(name).is_place]
        if header is None
        else [header] * bool(header)
    )
    columns = [column for name in headers if any((column := _names(table, name, times)).names)]
    named = [column for column in columns if not _is_code(table, column.header)]
    if not columns:
        return Places(np.zeros(len(table.frame), np.intp), [Place("")], [])
    used = _fewest(named or columns)
    codes = combine([column.codes for column in used])
    limits.at_most(int(codes.max()) + 1, limits.REGIONS, what="regions", where=table.name)
    rows = np.unique(codes, return_index=True)[1]
    steady = [column for column in columns if _count([codes, column.codes]) == codes.max() + 1]
    levels = sorted((column for column in steady if column in named), key=lambda column: column.rank)
    sizes = {column: np.bincount(column.codes[rows]) for column in steady}
    places = [_place(row, used, levels, sizes) for row in rows]
    return Places(codes, places, [column.header for column in used])


def combine(columns: Sequence[Any]) -> Codes:
    """One index for each distinct row of `columns`, in order of first appearance."""
    codes = np.zeros(len(columns[0]), np.intp)
    for column in columns:
        codes = pd.factorize(codes * (int(column.max()) + 1) + column)[0]
    return codes


def _count(columns: Sequence[Any]) -> int:
    return int(combine(columns).max()) + 1


def _is_code(table: Table, header: str) -> bool:
    return bool(meaning(header).kinds & {"code", "place_code"}) or holds_numbers(table.frame[header])


def _names(table: Table, header: str, times: Codes | None) -> _Names:
    column = table.frame[header]
    if pd.notna(column.iloc[0]) and 2 * column.count() <= len(column) and column.dropna().is_unique:
        column = _filled_down(table, column)
    limits.at_most(column.nunique(), 2 * limits.REGIONS, what=f"names in '{header}'", where=table.name)
    names = _Names(header, *merged_spellings(column))
    if times is None or not any(name.isdigit() for name in names.names):
        return names
    apart = _Names(header, *merged_spellings(column, codes_too=False))
    # Codes that have rows for the same days belong to different regions.
    if _count([names.codes, times]) < _count([apart.codes, times]) - _FEW_OVERLAPS * len(times):
        return apart
    if shortened := [name for name in apart.names if name not in names.names]:
        table.warn("codes_joined", header=header, names=shortened)
    return names


def _filled_down(table: Table, column: "pd.Series[Any]") -> "pd.Series[Any]":
    """A name written once, at the top of its rows, as merged cells leave it."""
    others = [header for header in table.headers if header != column.name and meaning(header).is_place]
    return column if others else column.ffill()


def _fewest(columns: list[_Names]) -> list[_Names]:
    """The columns needed to tell all regions apart, smallest unit first."""
    needed = _count([column.codes for column in columns])
    ordered = sorted(columns, key=lambda column: (column.rank, -len(column.names)))
    for column in ordered:
        if len(column.names) == needed and "" not in column.names:
            return [column]
    for column in ordered[::-1]:
        others = [other for other in ordered if other is not column]
        if others and _count([other.codes for other in others]) == needed and "" not in others[-1].names:
            ordered = others
    return ordered


def _place(row: int, used: list[_Names], levels: list[_Names], sizes: dict[_Names, Codes]) -> Place:
    """`levels` are the columns of names, smallest unit first; `sizes` counts the regions under each value."""
    name = ", ".join(dict.fromkeys(column.at(row) for column in used if column.at(row))) or UNNAMED
    filled = [column for column in levels if column.at(row)]
    # A column such as `location` may hold the full name, or a unit of any size.
    units = [column for column in filled if column.rank or column.at(row) != name] or filled
    if units and not name.startswith(units[0].at(row)):
        units = filled
    chain = list(dict.fromkeys(column.at(row) for column in units))
    inner = min(chain, key=lambda unit: not name.startswith(unit), default=name)
    # A code that a country shares with its provinces is the country's own.
    codes = [
        column.at(row)
        for column, size in sizes.items()
        if column not in levels and column.at(row) and (size[column.codes[row]] == 1 or len(chain) == 1)
    ]
    return Place(name, (inner, *codes), tuple(unit for unit in chain if unit != inner))
