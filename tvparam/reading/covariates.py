"""Read a file of drivers, and the column of births in a file of counts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tvparam.data.covariates import EVERY_REGION, Covariate, Covariates
from tvparam.notes.note import warning
from tvparam.reading.columns.date_column import find_dates
from tvparam.reading.columns.region_column import Places, find_places
from tvparam.reading.columns.vocabulary import fold, meaning
from tvparam.reading.formats.load import Source, load
from tvparam.reading.options import ReadOptions
from tvparam.reading.rows.selection import select_rows
from tvparam.reading.table import Table
from tvparam.reading.values.dates import Dates
from tvparam.reading.values.numbers import Numbers, holds_numbers, parse_numbers
from tvparam.support.errors import InputError

_BIRTHS = "births"


def read_drivers(source: Source, options: ReadOptions) -> Covariates:
    """A table with the columns `date`, optionally `region`, and one for each driver."""
    plain = ReadOptions(encoding=options.encoding, weeks=options.weeks, dates=options.dates)
    table = load(source, plain)
    date, dates = find_dates(table, table.find("date"), plain)
    region = table.find("region") or next(
        (name for name in table.headers if meaning(name).is_place and not holds_numbers(table.frame[name])),
        "",
    )
    places = find_places(table, region)
    others = [name for name in table.headers if name not in (date, region, "simulated")]
    numbers = parse_numbers(table, others, options.decimal, counts=False)
    usable = {name: column for name, column in numbers.items() if column.mostly_read}
    if not usable:
        raise InputError(
            f"{table.name} has no driver. Give it a column `date`, and a column of numbers for each driver. Write a "
            "measure that is on or off as 1 or 0."
        )
    notes = [
        warning(
            "driver_not_read",
            file=table.name,
            header=name,
            cells=int(column.unreadable.sum()),
            is_used=name in usable,
        )
        for name, column in numbers.items()
        if column.unreadable.any()
    ]
    return replace(_covariates(table, dates, places, usable, refuse_conflicts=True), notes=tuple(notes))


def births_header(account: Mapping[str, Any]) -> str | None:
    """The column of births, in the `account` of what was recognised in a file."""
    return next((name for name in account.get("unused", ()) if fold(name) == _BIRTHS), None)


def read_births(
    sources: Sequence[Source], accounts: Sequence[Mapping[str, Any]], options: ReadOptions
) -> Covariates | None:
    """The column `births` of the first file that has one, and then its column of populations, if that is in use.

    `accounts` say what was recognised in each file.
    """
    for source, account in zip(sources, accounts, strict=False):
        if header := births_header(account):
            table = load(source, options, [header])
            select_rows(
                [table], [rule for rule in options.where if table.find(rule.split("=")[0].strip(" !"))]
            )
            _, dates = find_dates(table, table.find(account["columns"].get("date", "")), options)
            places = find_places(table, options.columns.get("region"))
            people = None if options.population else table.find(account["columns"].get("population", ""))
            numbers = parse_numbers(table, [header, *filter(None, [people])], options.decimal, counts=False)
            if numbers[header].mostly_read:
                return _covariates(table, dates, places, numbers, refuse_conflicts=False)
    return None


def _covariates(
    table: Table, dates: Dates, places: Places, columns: Mapping[str, Numbers], *, refuse_conflicts: bool
) -> Covariates:
    """Of two rows for one date, the later counts, unless `refuse_conflicts` is set and their values differ."""
    regions: dict[str, dict[str, Covariate]] = {}
    for name, numbers in columns.items():
        for code, place in enumerate(places.places):
            rows = np.flatnonzero(
                (places.codes == code) & np.isfinite(numbers.values) & ~np.isnat(dates.days)
            )
            rows = rows[::-1]
            last, chosen, same = np.unique(dates.days[rows], return_index=True, return_inverse=True)
            differs = numbers.values[rows] != numbers.values[rows[chosen]][same]
            if refuse_conflicts and differs.any():
                raise InputError(
                    f"{table.name} has different values of {name} for {dates.days[rows[differs]][-1]}. Keep one row "
                    "for each date, or add a column `region` that tells the rows apart."
                )
            rows = rows[chosen]
            column = Covariate(last - (dates.spans[rows] - 1).clip(0), last, numbers.values[rows])
            for key in {place.full_name, place.name, *place.aliases} if places.headers else {EVERY_REGION}:
                regions.setdefault(key.casefold(), {}).update({name: column} if len(rows) else {})
    return Covariates(table.name, table.sha256, regions, tuple(columns))
