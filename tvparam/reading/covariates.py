"""Read a file of drivers, and the column of births in a file of counts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tvparam.data.covariates import EVERY_REGION, Covariate, Covariates
from tvparam.reading.columns.date_column import find_dates
from tvparam.reading.columns.region_column import Places, find_places
from tvparam.reading.columns.vocabulary import fold
from tvparam.reading.formats.load import Source, load
from tvparam.reading.options import ReadOptions
from tvparam.reading.rows.selection import select_rows
from tvparam.reading.table import Table
from tvparam.reading.values.dates import Dates
from tvparam.reading.values.numbers import parse_numbers
from tvparam.support.errors import InputError

_BIRTHS = "births"


def read_drivers(source: Source, options: ReadOptions) -> Covariates:
    """A table with the columns `date`, optionally `region`, and one for each driver."""
    plain = ReadOptions(encoding=options.encoding, weeks=options.weeks, dates=options.dates)
    table = load(source, plain)
    date, dates = find_dates(table, table.find("date"), plain)
    places = find_places(table, table.find("region") or "")
    names = [name for name in table.headers if name not in (date, *places.headers, "simulated")]
    if not names:
        raise InputError(
            f"{table.name} has no driver. Give it a column `date`, and one column for each driver."
        )
    return _covariates(table, dates, places, names, options.decimal)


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
            return _covariates(table, dates, places, [header, *filter(None, [people])], options.decimal)
    return None


def _covariates(
    table: Table, dates: Dates, places: Places, names: Sequence[str], decimal: str | None
) -> Covariates:
    regions: dict[str, dict[str, Covariate]] = {}
    for name, numbers in parse_numbers(table, names, decimal, counts=False).items():
        if not numbers.mostly_read:
            raise InputError(
                f"In {table.name}, the column '{name}' holds no numbers. Write a measure that is on or off as 1 or "
                "0, or leave the column out."
            )
        for code, place in enumerate(places.places):
            rows = np.flatnonzero(
                (places.codes == code) & np.isfinite(numbers.values) & ~np.isnat(dates.days)
            )
            # Of two rows for one date, the later counts.
            last, chosen = np.unique(dates.days[rows[::-1]], return_index=True)
            rows = rows[::-1][chosen]
            column = Covariate(last - (dates.spans[rows] - 1).clip(0), last, numbers.values[rows])
            for key in {place.full_name, place.name, *place.aliases} if places.headers else {EVERY_REGION}:
                regions.setdefault(key.casefold(), {}).update({name: column} if len(rows) else {})
    return Covariates(table.name, table.sha256, regions, tuple(names))
