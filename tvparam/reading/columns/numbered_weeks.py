"""Two habits of files that number their weeks: an empty week 53 in every year, and real dates beside the numbers."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tvparam.reading.columns.count_roles import counts_illness
from tvparam.reading.columns.vocabulary import WHEN, fold, meaning, tidy
from tvparam.reading.table import Table
from tvparam.reading.values.calendars import Week
from tvparam.reading.values.date_formats import read_date
from tvparam.reading.values.dates import DateHints, Dates, between, parse_dates
from tvparam.reading.values.numbers import numeric_headers
from tvparam.support.arrays import Days, Flags
from tvparam.support.days import WEEK

# These words are not in the vocabulary, since some of them are also the codes of regions.
_FIRST_DAY = ("from", "desde", "del", "dal", "von", "du", "dari", "de")
_LAST_DAY = ("to", "until", "through", "hasta", "al", "bis", "au", "sampai", "ate")
# Calendars differ by at most a week and a day, and a date may be the first or the last day of its week.
_NEAR_DAYS = 2 * WEEK


def is_week_53(cell: object) -> bool:
    return isinstance(week := read_date(tidy(cell).lower(), weeks=True), Week) and week.number == 53


def is_empty_week(table: Table, header: str) -> Flags:
    """The rows of each week 53 in which every count is zero or blank."""
    cells = table.frame[header]
    extra = cells.isin([cell for cell in cells.dropna().unique() if is_week_53(cell)]).to_numpy()
    rows = table.frame[extra]
    counts = [name for name in numeric_headers(rows) if name not in table.reshaped and _may_count(name)]
    named = [name for name in counts if counts_illness(name) and meaning(name).form != "cumulative"]
    counts = named or counts
    filled = (rows[counts].apply(pd.to_numeric, errors="coerce").fillna(0) != 0).any(axis=1).to_numpy()
    return np.asarray(extra & ~cells.isin(rows[header][filled]).to_numpy())


def _may_count(header: str) -> bool:
    said = meaning(header)
    is_label = said.is_place or said.only(*WHEN, "season", "stratum", "code")
    return not is_label and said.subject != "population" and not header.startswith("column ")


def without_empty_weeks(table: Table, header: str, dates: Dates, hints: DateHints) -> Dates:
    """Where a file gives every year a week 53, the empty ones say nothing about its calendar."""
    empty, where = is_empty_week(table, header), f"{table.name}, column '{header}'"
    if not (empty & np.isnat(dates.days)).any():
        return dates
    real = parse_dates(table.frame[header].mask(empty), hints, where=where)
    dates = parse_dates(table.frame[header], replace(hints, calendar=real.calendar), where=where)
    if (left_out := empty & np.isnat(dates.days)).any():
        table.warn("empty_weeks_left_out", labels=table.frame[header][left_out].map(tidy).unique())
    return replace(dates, guess=real.guess)


def dates_beside_weeks(table: Table, weeks: Dates, others: Mapping[str, Dates]) -> tuple[str, Dates] | None:
    """The header and the periods that one or two of the `others` give, if they date the numbered `weeks`."""
    fitting = {name: dates for name, dates in others.items() if _dates_the_weeks(dates, weeks.days)}
    ordered = sorted(fitting, key=lambda name: np.nanmax(fitting[name].days))
    if len(ordered) == 2:
        first, last = (fitting[name] for name in ordered)
        periods = between(first.days, last.days)
        if np.median(periods.spans) == WEEK:
            table.reshaped.add(ordered[0])
            style = f"{last.style}; from '{ordered[0]}'"
            return ordered[1], replace(last, days=periods.days, spans=periods.spans, style=style)
    for name in ordered:
        kinds, dates = meaning(name).kinds, fitting[name]
        if dates.spans.any() or kinds & {"start", "end"}:
            return name, dates
        if fold(name) in (*_FIRST_DAY, *_LAST_DAY):
            ends = dates.days + (WEEK - 1) * (fold(name) in _FIRST_DAY)
            return name, replace(dates, days=ends, spans=np.where(np.isnat(ends), 0, WEEK))
    return None


def _dates_the_weeks(dates: Dates, weeks: Days) -> bool:
    known = ~np.isnat(weeks)
    if dates.numbered_weeks or np.isnat(dates.days[known]).any():
        return False
    is_near = np.abs((dates.days - weeks)[known].astype(int)) <= _NEAR_DAYS
    return bool(is_near.all()) and len(np.unique(dates.days[known])) == len(np.unique(weeks[known]))
