"""Which column of a table holds its dates."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tvparam.notes.wording import listing
from tvparam.reading.columns.date_parts import assemble
from tvparam.reading.columns.date_periods import at_period_ends
from tvparam.reading.columns.dated_columns import date_headers, has_dates
from tvparam.reading.columns.numbered_weeks import dates_beside_weeks, is_empty_week, without_empty_weeks
from tvparam.reading.columns.vocabulary import PER_PERIOD, meaning, tidy
from tvparam.reading.options import Calendar, ReadOptions
from tvparam.reading.table import Table, named_rows
from tvparam.reading.values.calendars import CALENDARS, Week
from tvparam.reading.values.date_formats import looks_like_date, read_date
from tvparam.reading.values.dates import DateHints, Dates, between, parse_dates
from tvparam.reading.values.numbers import numeric_headers, parse_numbers
from tvparam.support.arrays import Days, Floats
from tvparam.support.errors import InputError
from tvparam.support.remedies import column_option

_DAY_ZERO = np.datetime64("2000-01-01")
_DAY_PARTS = ("year", "month", "day")
# A line list may have this share of unreadable dates. With more, the column is probably misunderstood.
_FEW_UNREADABLE = 0.1


def find_dates(table: Table, header: str | None, options: ReadOptions) -> tuple[str, Dates]:
    """The header of the dates, and each row's period. Rows of notes, totals and repeated headers get NaT."""
    is_named = bool(header)
    header, dates = _choose(table, [[header]] if header else _candidates(table), options)
    if dates.numbered_weeks:
        dates = without_empty_weeks(table, header, dates, hints_for(table, header, options))
    if not is_named and not table.is_line_list:
        header, dates = _with_real_dates(table, header, dates, options)
    if looks_like_date(header):
        raise InputError(f"{table.name} begins with data. Add a row of headers, such as date,confirmed.")
    _check_undated(table, header, dates.days, options)
    if dates.half_swapped:
        table.warn("day_and_month_swapped", header=header)
    if dates.guess:
        table.warn_of(dates.guess)
    if not table.is_line_list:
        dates = _with_first_days(table, header, dates, options)
    dates = at_period_ends(table, header, dates, options.dates)
    table.facts["dates"] = dates.style
    table.numbered_weeks |= dates.numbered_weeks
    return header, dates


def hints_for(table: Table, header: str, options: ReadOptions) -> DateHints:
    """What the options, this header and the rest of the table say about a column's dates."""
    kinds = meaning(header).kinds
    period = "week" if header == "SE" else next((kind for kind in ("week", "month") if kind in kinds), None)
    around = " ".join([*table.headers, *table.titles, table.name]).lower()
    likely: Calendar | None = None
    if "iso_week" in kinds or re.search("(?i)iso", header):
        likely = "iso"
    elif (
        "mmwr" in kinds
        or header == "SE"
        or re.search(r"mmwr|ilinet|fluview|nrevss|weighted ili|\bcdc\b", around)
    ):
        likely = "mmwr"
    return DateHints(options.date_format, period, options.weeks, likely)


def _with_real_dates(table: Table, header: str, dates: Dates, options: ReadOptions) -> tuple[str, Dates]:
    """Numbers of weeks leave the calendar open, so dates that stand beside them are preferred."""
    if not dates.numbered_weeks or options.weeks:
        return header, dates
    others = [name for name in date_headers(table.frame) if name != header]
    return dates_beside_weeks(table, dates, _parse_all(table, others, options, None)[0]) or (header, dates)


def _with_first_days(table: Table, header: str, dates: Dates, options: ReadOptions) -> Dates:
    """Where one column has the last day of each period and another the first, they give its length."""
    starts = [name for name in date_headers(table.frame) if name != header and "start" in meaning(name).kinds]
    if (
        dates.spans.any()
        or len(starts) != 1
        or not ("end" in meaning(header).kinds or "time" in meaning(starts[0]).kinds)
    ):
        return dates
    first = _parse_all(table, starts, options, None)[0].get(starts[0])
    periods = first and between(first.days, dates.days)
    if not periods or (np.isnat(periods.days) != np.isnat(dates.days)).any():
        return dates
    return replace(dates, days=periods.days, spans=periods.spans, style=f"{dates.style}; from '{starts[0]}'")


def _candidates(table: Table) -> Iterator[list[str]]:
    """Groups of equally likely columns, the likeliest first."""
    said = {header: meaning(header) for header in table.headers if not meaning(header).subject}
    yield [header for header, words in said.items() if words.only("date", also=("end", "week", "value"))]
    yield [
        header for header, words in said.items() if "end" in words.kinds and has_dates(table.frame[header])
    ]
    yield [header for header, words in said.items() if "date" in words.kinds]
    yield (
        assemble(table, _DAY_PARTS)
        or assemble(table, ("year", "week"))
        or assemble(table, ("season", "week"))
    )
    yield [
        header for header, words in said.items() if words.kinds & {"week", "day", "time"} or header == "SE"
    ]
    yield assemble(table, ("year", "month"))
    yield [header for header, words in said.items() if "month" in words.kinds]
    yield [header for header in date_headers(table.frame) if header in said]
    yield date_headers(table.frame)


def _choose(
    table: Table, groups: Iterator[list[str]] | list[list[str]], options: ReadOptions
) -> tuple[str, Dates]:
    witness, constant, tried = _witness(table), None, []
    for group in groups:
        read, refusal = _parse_all(
            table, [header for header in group if header not in tried], options, witness
        )
        if refusal and not read:  # Columns for the day, month and year settle their order.
            read, _ = _parse_all(table, assemble(table, _DAY_PARTS), ReadOptions(), witness)
        tried += group
        varying = {header: dates for header, dates in read.items() if _varies(dates.days)}
        if varying:
            return _agreed(table, varying)
        if refusal:
            raise refusal
        constant = constant or next(iter(read.items()), None)
    return constant or _numbered_days(table, tried, options)


def _parse_all(
    table: Table, headers: list[str], options: ReadOptions, witness: Floats | None
) -> tuple[dict[str, Dates], InputError | None]:
    """The columns that are mostly dates, and the reason if one of them was ambiguous."""
    read, refusal = {}, None
    for header in headers:
        column = table.frame[header]
        where = f"{table.name}, column '{header}'"
        try:
            dates = parse_dates(column, hints_for(table, header, options), where=where, witness=witness)
        except InputError as error:
            refusal = refusal or error
            continue
        if 2 * (~np.isnat(dates.days)).sum() >= max(column.count(), 1):
            read[header] = dates
    return read, refusal


def _varies(days: Days) -> bool:
    known = days[~np.isnat(days)]
    return bool((known != known[0]).any())


def _agreed(table: Table, read: dict[str, Dates]) -> tuple[str, Dates]:
    header = min(read, key=lambda name: np.isnat(read[name].days).sum())
    days = read[header].days
    if any(((other.days != days) & ~np.isnat(other.days)).mean() > 0.05 for other in read.values()):
        remedy = f"Choose one, as in {column_option('date', header)}."
        raise InputError(f"{table.name} has several columns of dates: {listing(read)}. {remedy}")
    return header, read[header]


def _witness(table: Table) -> Floats | None:
    counts = [header for header in table.headers if meaning(header).is_count]
    cases = [header for header in counts if meaning(header).subject in ("cases", "infected")]
    if not cases:
        return None
    header = min(cases, key=lambda name: meaning(name).form in PER_PERIOD)
    column = table.frame[header]
    return column.to_numpy(float, na_value=np.nan) if pd.api.types.is_numeric_dtype(column.dtype) else None


def _numbered_days(table: Table, tried: list[str], options: ReadOptions) -> tuple[str, Dates]:
    """Take a column of day or week numbers for dates, or say why there are none."""
    for header in tried:
        said, numbers = meaning(header), parse_numbers(table, [header], None, counts=False)[header].values
        counted = said.only("day", "time", "week", also=("value",))
        if counted and ((numbers == numbers.round()) & (np.abs(numbers) < 20_000)).all():
            table.warn("days_are_numbered", header=header, first=_DAY_ZERO)
            step = 7 if "week" in said.kinds else 1
            return header, Dates(
                _DAY_ZERO + step * numbers.astype(int), "numbered", np.full(len(numbers), step)
            )
    for header in tried:
        if len(cells := table.frame[header].dropna()):
            raise _not_a_date(table, header, cells.index[0], options)
    if any(meaning(header).subject == "population" for header in table.headers) and _witness(table) is None:
        raise InputError(
            f"{table.name} has populations but no dates. Give it as --population, beside the counts."
        )
    raise InputError(
        f"{table.name} has no column of dates among {listing(table.given_headers)}. "
        "Name it with --column date=HEADER. If a year and a week stand in two columns, give --column year=HEADER "
        "--column week=HEADER. The first row of the table must hold the headers."
    )


def _check_undated(table: Table, header: str, days: Days, options: ReadOptions) -> None:
    """Let rows without a date go, unless one holds counts beside what was meant to be a date."""
    undated = table.frame[np.isnat(days)]
    if table.is_line_list and len(undated) <= max(_FEW_UNREADABLE * len(days), 2):
        if len(undated):
            table.warn("unreadable_dates_left_out", header=header, **named_rows(undated[header]))
        return
    counts = numeric_headers(table.frame.drop(columns=header)) if len(undated) else []
    if not counts:
        return
    digits = (
        undated[counts].astype(str).apply(lambda cells: cells.str.fullmatch(r"[-\d\s.,]*\d\s*", na=False))
    )
    lost = undated[header][digits.any(axis=1)]
    lost = lost[~is_empty_week(table, header)[np.isnat(days)][digits.any(axis=1).to_numpy()]]
    for row, cell in lost.dropna().head(1000).items():
        if re.search(r"\d", str(cell)) and not re.search(r"(?i)total|sum|jumlah|^#", str(cell)):
            raise _not_a_date(table, header, row, options)
    if len(lost):
        table.warn("undated_rows_left_out", rows=len(lost), first_row=lost.index[0])


def _not_a_date(table: Table, header: str, row: Any, options: ReadOptions) -> InputError:
    cell = tidy(table.frame[header].loc[[row]].iloc[0])[:60]
    if isinstance(week := read_date(cell.lower(), weeks=True), Week) and week.number == 53:
        calendars = [name for name in CALENDARS if week.last_day(name)]
        remedy = (
            f"Give --weeks {calendars[0]}."
            if calendars and options.weeks
            else "Its counts are not zero. Add them to the week that they belong to, or give a column of dates."
        )
        return InputError(
            f"{table.name}, row {row}: {week.year} has no week 53 in this file's calendar. {remedy}"
        )
    date_format = options.date_format
    fault = (
        f"does not match the pattern '{date_format}' of --date-format"
        if date_format
        else "cannot be read as a date"
    )
    remedy = "Correct it, or give its pattern with --date-format, in the form DD/MM/YYYY."
    return InputError(f"{table.name}, row {row}: '{cell}' in column '{header}' {fault}. {remedy}")
