"""Read the drivers of transmission: a file of their values or of dated measures, or columns of the counts' file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from tvparam.data.covariates import Covariates
from tvparam.notes.note import warning
from tvparam.reading.columns.date_column import find_dates
from tvparam.reading.columns.date_parts import assemble_unnamed
from tvparam.reading.columns.region_column import Places, find_places
from tvparam.reading.columns.vocabulary import fold, meaning
from tvparam.reading.covariates import covariates_of, read_again
from tvparam.reading.formats.load import Source, load
from tvparam.reading.measures import read_measures
from tvparam.reading.options import ReadOptions
from tvparam.reading.table import Table
from tvparam.reading.values.dates import Dates
from tvparam.reading.values.numbers import holds_numbers, parse_numbers
from tvparam.support.errors import InputError, suggest
from tvparam.support.home import with_home

_PARTS_OF_DATES = ("year", "month", "week", "day")


def read_drivers(
    given: Source,
    options: ReadOptions,
    sources: Sequence[Source] = (),
    accounts: Sequence[Mapping[str, Any]] = (),
) -> Covariates:
    """`given` is a table, or the headers of columns in the `sources` of the counts, with commas between them."""
    if isinstance(given, str) and "://" not in given and not with_home(given).exists():
        names = [name.strip() for name in given.split(",")]
        for source, account in zip(sources, accounts, strict=False):
            unused = {fold(header): header for header in account["unused"]}
            if all(fold(name) in unused for name in names):
                headers = [unused[fold(name)] for name in names]
                return _by_date(*read_again(source, account, options, headers), headers, options)
        if not Path(given).suffix:
            free = [header for account in accounts for header in account["unused"]]
            raise InputError(
                f"--drivers {given} is neither a file nor unused columns of the data. "
                + (suggest(names[0], free) if free else "Give a file of drivers.")
            )
    plain = ReadOptions(
        encoding=options.encoding, weeks=options.weeks, dates=options.dates, date_format=options.date_format
    )
    table = load(given, plain)
    region = table.find("region") or next(
        (name for name in table.headers if meaning(name).is_place and not holds_numbers(table.frame[name])),
        "",
    )
    others = [name for name in table.headers if name not in (region, "simulated")]
    if measures := read_measures(table, others, region, plain):
        return replace(measures, notes=(*table.notes, *measures.notes))
    date, dates = find_dates(table, table.find("date") or assemble_unnamed(table), plain)
    drivers = _by_date(
        table,
        dates,
        find_places(table, region),
        [
            name
            for name in others
            if name not in (date, *table.reshaped) and fold(name) not in _PARTS_OF_DATES
        ],
        options,
    )
    return replace(drivers, notes=(*table.notes, *drivers.notes))


def _by_date(
    table: Table, dates: Dates, places: Places, headers: Sequence[str], options: ReadOptions
) -> Covariates:
    numbers = parse_numbers(table, headers, options.decimal, counts=False)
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
    return replace(covariates_of(table, dates, places, usable, refuse_conflicts=True), notes=tuple(notes))
