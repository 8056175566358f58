"""Read columns that stand beside the counts, such as the births."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tvparam.data.covariates import EVERY_REGION, Covariate, Covariates
from tvparam.data.spacing import regular_spans
from tvparam.reading.columns.date_column import find_dates
from tvparam.reading.columns.region_column import UNNAMED, Places, find_places
from tvparam.reading.columns.vocabulary import fold
from tvparam.reading.formats.load import Source, load
from tvparam.reading.options import ReadOptions
from tvparam.reading.prepare import prepare
from tvparam.reading.rows.selection import select_rows
from tvparam.reading.table import Table
from tvparam.reading.values.dates import Dates
from tvparam.reading.values.numbers import Numbers, parse_numbers
from tvparam.support.arrays import Days
from tvparam.support.days import LONGEST_MONTH, WEEK
from tvparam.support.errors import InputError

_BIRTHS = "births"
# Dates are those of periods if there are so many, and this share of them follow each other without a gap.
_FEWEST_PERIODS = 5
_FEWEST_MONTHS = 3
_MOSTLY = 0.8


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
            table, dates, places = read_again(source, account, options, [header])
            people = None if options.population else table.find(account["columns"].get("population", ""))
            numbers = parse_numbers(table, [header, *filter(None, [people])], options.decimal, counts=False)
            if numbers[header].mostly_read:
                return covariates_of(table, dates, places, numbers, refuse_conflicts=False)
    return None


def read_again(
    source: Source, account: Mapping[str, Any], options: ReadOptions, headers: Sequence[str]
) -> tuple[Table, Dates, Places]:
    """A file of counts, with these `headers` among its columns, and the date and the place of each row."""
    table = load(source, options, headers)
    select_rows([table], [rule for rule in options.where if table.find(rule.split("=")[0].strip(" !"))])
    prepare(table, options)
    _, dates = find_dates(table, table.find(account["columns"].get("date", "")), options)
    return table, dates, find_places(table, options.columns.get("region"))


def keys_of(places: Places, code: int) -> set[str]:
    """The names under which the values of one of the `places` are kept."""
    place = places.places[code]
    names = (
        {place.full_name, place.name, *place.aliases}
        if places.headers and place.name != UNNAMED
        else {EVERY_REGION}
    )
    return {name.casefold() for name in names}


def covariates_of(
    table: Table, dates: Dates, places: Places, columns: Mapping[str, Numbers], *, refuse_conflicts: bool
) -> Covariates:
    """Of two rows for one date, the later counts, unless `refuse_conflicts` is set and their values differ."""
    regions: dict[str, dict[str, Covariate]] = {}
    for name, numbers in columns.items():
        for code in range(len(places.places)):
            rows = np.flatnonzero(
                (places.codes == code) & np.isfinite(numbers.values) & ~np.isnat(dates.days)
            )
            is_regular = _is_regular(dates.days[(places.codes == code) & ~np.isnat(dates.days)])
            rows = rows[::-1]
            last, chosen, same = np.unique(dates.days[rows], return_index=True, return_inverse=True)
            differs = numbers.values[rows] != numbers.values[rows[chosen]][same]
            if refuse_conflicts and differs.any():
                raise InputError(
                    f"{table.name} has different values of {name} for {dates.days[rows[differs]][-1]}. Keep one row "
                    "for each date, or add a column `region` that tells the rows apart. Drivers that differ between "
                    "releases need a file of their own."
                )
            rows = rows[chosen]
            spans = regular_spans(last, dates.spans[rows]) if is_regular else dates.spans[rows]
            column = Covariate(last - (spans - 1).clip(0), last, numbers.values[rows], is_regular)
            for key in keys_of(places, code):
                regions.setdefault(key, {}).update({name: column} if len(rows) else {})
    return Covariates(table.name, table.sha256, regions, tuple(columns))


def _is_regular(dates: Days) -> bool:
    """Whether the dates follow day by day, or end weeks or months as those of counts do.

    Other dates are those on which a value begins.
    """
    days = np.unique(dates)
    spans = regular_spans(days, np.zeros(len(days), int)).clip(min=1)
    enough = _FEWEST_MONTHS if spans.min(initial=LONGEST_MONTH) > WEEK else _FEWEST_PERIODS
    return len(days) >= enough and bool((np.diff(days).astype(int) == spans[1:]).mean() >= _MOSTLY)
