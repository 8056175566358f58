"""A table that is used as it stands: its own headers, no roles and no repairs."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tvparam.reading.columns.date_column import find_dates
from tvparam.reading.columns.dated_columns import date_headers
from tvparam.reading.columns.region_column import Places, find_places
from tvparam.reading.columns.vocabulary import WHEN, fold, meaning, tidy
from tvparam.reading.options import ReadOptions
from tvparam.reading.table import Table
from tvparam.reading.values.numbers import numeric_headers, parse_numbers
from tvparam.support.errors import InputError, suggest


def plain_rows(table: Table, used: Collection[str], options: ReadOptions) -> dict[str, pd.DataFrame]:
    """The columns `used` as numbers, by region: in order of an index `date`, or else of the file's `row`.

    Regions split a table of dated series. Without dates, they only serve to select rows.
    """
    index = _index(table, options)
    frame = _numbers(table, used, options.decimal).set_axis(index)
    places = _places(table, used, options.columns.get("region"))
    if not options.region and (index.name != "date" or len(places.places) == len(frame)):
        return {"": frame.sort_index(kind="stable")}
    codes = _wanted(places, options.region) or range(len(places.places))
    return {places.places[code].name: frame[places.codes == code].sort_index(kind="stable") for code in codes}


def _index(table: Table, options: ReadOptions) -> pd.Index:
    """Each row's date or number. Rows that are no observations leave `table`."""
    dated = [
        name for name in date_headers(table.frame) if meaning(name).kinds & WHEN and not meaning(name).rest
    ]
    dated = dated or [name for name in table.headers if fold(name) == "date"]
    named = options.columns.get("date")
    if named == "" or not (named or dated):
        _drop_total(table)
        return pd.RangeIndex(1, len(table.frame) + 1, name="row")
    only = table.find(named) if named else dated[0] if len(dated) == 1 else None
    days = find_dates(table, only, options)[1].days
    table.frame = table.frame[~np.isnat(days)]
    return pd.DatetimeIndex(days[~np.isnat(days)], name="date")


def _drop_total(table: Table) -> None:
    first = table.frame.iloc[:, 0]
    if meaning(tidy(first.iloc[-1])).only("total") and (first == first.iloc[-1]).sum() == 1:
        table.warn("total_row_left_out", label=tidy(first.iloc[-1]))
        table.frame = table.frame.iloc[:-1]


def _numbers(table: Table, used: Collection[str], decimal: str | None) -> pd.DataFrame:
    numbers = parse_numbers(table, numeric_headers(table.frame), decimal, counts=False)
    for header in used:
        if header not in numbers:
            raise InputError(f"The column '{header}' does not hold numbers. Choose another.")
        if len(cells := table.frame[header][numbers[header].unreadable]):
            table.warn(
                "cells_are_no_numbers",
                cells=len(cells),
                header=header,
                first=tidy(cells.iloc[0])[:40],
                first_row=cells.index[0],
            )
    return pd.DataFrame({header: numbers[header].values for header in used})


def _places(table: Table, used: Collection[str], named: str | None) -> Places:
    """A column of numbers such as `area` is a variable, and names no region unless the user says so."""
    if named:
        return find_places(table, table.find(named))
    variables = table.headers if named == "" else [*used, *numeric_headers(table.frame)]
    kept = [name for name in table.headers if name not in variables or (named is None and name == "region")]
    return find_places(replace(table, frame=table.frame[kept]), None)


def _wanted(places: Places, names: Sequence[str]) -> list[int]:
    if names and not places.headers:
        raise InputError("--region needs a column of regions. Name it with --column region=HEADER.")
    exact = {place.name: code for code, place in enumerate(places.places)}
    codes = {fold(name): code for name, code in exact.items()}
    for name in names:
        if fold(name) not in codes:
            raise InputError(f"There is no region '{name}'. {suggest(name, exact)}")
    return [exact.get(name, codes[fold(name)]) for name in names]
