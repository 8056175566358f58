"""Dates that stand in several columns: a year with a week or a month, or a year, a month and a day."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tvparam.reading.columns.dated_columns import has_dates
from tvparam.reading.columns.vocabulary import meaning, tidy
from tvparam.reading.table import Table
from tvparam.reading.values.date_formats import make_date
from tvparam.reading.values.numbers import numeric_headers
from tvparam.support.errors import InputError
from tvparam.support.remedies import column_option

PARTS = ("year", "month", "week", "day")
JOINED = " + "
_PATTERNS = {
    ("year", "month", "day"): "{}-{}-{}",
    ("year", "week"): "{}-W{}",
    ("year", "month"): "{} {}",
    ("season", "week"): "{}|{}",
}
_FIRST_WEEK_OF_JULY = 27
_MONTHS, _MOST_WEEKS = 12, 53
_LAST_OF_YEAR = (_MONTHS, 52, _MOST_WEEKS)
_YEARS = (1900, 2100)
# A column of weeks or months stays, or goes one step on or back, between this share of the rows.
_IN_STEP = 0.8
_FEWEST_PERIODS = 6


def assemble(table: Table, parts: tuple[str, ...]) -> list[str]:
    """Add a column made from one column for each of `parts`, if the table's headers name them."""
    sources = [_header_of(table, part) for part in parts]
    if None in sources or has_dates(table.frame[str(sources[-1])]):
        return []
    return [_joined(table, dict(zip(parts, map(str, sources), strict=True)))]


def assemble_named(table: Table, columns: Mapping[str, str]) -> str | None:
    """Add the column of dates whose parts `--column` names, and return its header.

    They are named by the roles `year`, `month`, `week` and `day`, or together, as in `date=YEAR+WEEK`.
    """
    named = {part: table.find(columns[part]) for part in PARTS if columns.get(part)}
    if not named and (headers := headers_in(table, columns.get("date", ""))):
        named = dict(_parts_by_values(table, headers))
    if not named or None in named.values():
        return None
    for parts in _PATTERNS:
        sources = {part: named.get(part) or _header_of(table, part) for part in parts}
        if named.keys() <= sources.keys() and all(sources.values()):
            return _in_place_of_parts(table, {part: str(header) for part, header in sources.items()})
    raise InputError(
        f"--column names only the {' and the '.join(named)} of the dates in {table.name}. "
        "Name a year with a week, a year with a month, or a year, a month and a day."
    )


def headers_in(table: Table, text: str) -> list[str]:
    """The columns that a text such as `anio+semana` names, if it names several."""
    headers = [table.find(name.strip()) for name in re.split("[+,]", text)]
    is_several = len(headers) > 1 and all(headers) and text not in table.frame
    return list(map(str, headers)) if is_several else []


def assemble_unnamed(table: Table) -> str | None:
    """In a table without dates, take a column of years and one that counts through the weeks or the months."""
    if any(has_dates(table.frame[header]) for header in table.headers):
        return None
    numbers = {
        header: _whole_numbers(table.frame[header])
        for header in numeric_headers(table.frame)
        if not meaning(header).subject and not meaning(header).is_place
    }
    years = [header for header, values in numbers.items() if len(values) and values.between(*_YEARS).all()]
    years = [header for header in years if "year" in meaning(header).kinds] or [
        header for header in years if _is_in_step(numbers[header])
    ]
    cycles = [
        header
        for header, values in numbers.items()
        if len(values) and values.between(1, _MOST_WEEKS).all() and _names_cycle(header, values)
    ]
    if len(years) != 1 or len(cycles) != 1:
        return None
    sources = _parts_by_values(table, [years[0], cycles[0]])
    is_named = meaning(cycles[0]).kinds & {"week", "month"}
    if not is_named and numbers[years[0]].nunique() > 1 and numbers[cycles[0]].max() not in _LAST_OF_YEAR:
        return None  # Such as fortnights.
    if all(_header_of(table, part) for part in sources):
        return None  # The headers say it, and they are read with those of the other dates.
    cycle = "week" if "week" in sources else "month"
    other = column_option("year", years[0]) + " " + column_option(cycle, cycles[0])
    table.warn("date_parts_guessed", year=years[0], header=cycles[0], cycle=cycle, option=other)
    return _in_place_of_parts(table, sources)


def _names_cycle(header: str, values: "pd.Series[float]") -> bool:
    said = meaning(header)
    if said.kinds & {"stratum", "code", "value", "derived", "day"} and not said.kinds & {"week", "month"}:
        return False
    steps = values.diff().dropna()
    steps = steps[steps != 0]
    counts_through = (
        values.nunique() >= _FEWEST_PERIODS and max((steps == 1).mean(), (steps == -1).mean()) >= _IN_STEP
    )
    return bool(said.kinds & {"week", "month"}) or counts_through


def _is_in_step(values: "pd.Series[float]") -> bool:
    return len(values) > 1 and bool((values.diff().dropna().abs() <= 1).mean() >= _IN_STEP)


def _whole_numbers(column: "pd.Series[Any]") -> "pd.Series[float]":
    values = pd.to_numeric(column, errors="coerce").dropna().astype(float)
    return values if (values % 1 == 0).all() else values[:0]


def _parts_by_values(table: Table, headers: Sequence[str]) -> dict[str, str]:
    """The year is the column of the largest numbers. Of one other column, the header or the values tell the rest."""
    highest = {
        header: np.max(_whole_numbers(table.frame[header]).to_numpy(), initial=0) for header in headers
    }
    year = max(headers, key=highest.__getitem__)
    others = [header for header in headers if header != year]
    if len(others) > 1:
        others.sort(key=lambda header: (highest[header] > _MONTHS, "day" in meaning(header).kinds))
        return {"year": year, "month": others[0], "day": others[1]}
    kinds = meaning(others[0]).kinds
    is_month = "month" in kinds or ("week" not in kinds and highest[others[0]] <= _MONTHS)
    return {"year": year, "month" if is_month else "week": others[0]}


def _header_of(table: Table, part: str) -> str | None:
    also = ("value", "place_code", "onset", "event")
    fitting = (
        name
        for name in table.headers
        if meaning(name).only(part, also=also) or (name, part) == ("SE", "week")
    )
    return next(fitting, None)


def _in_place_of_parts(table: Table, sources: Mapping[str, str]) -> str:
    """Under headers that say nothing, the parts would later be taken for counts or for regions."""
    header = _joined(table, sources)
    table.frame = table.frame.drop(columns=list(sources.values()))
    return header


def _joined(table: Table, sources: Mapping[str, str]) -> str:
    header = JOINED.join(sources.values())
    cells = table.frame[list(sources.values())].set_axis(list(sources), axis=1)
    if "year" in sources and len(sources) == 2:
        cells = cells.assign(year=_with_blank_years_filled(table, cells, sources["year"]))
    codes, distinct = pd.MultiIndex.from_frame(cells).factorize()
    texts = [None if pd.isna(list(row)).any() else _text(tuple(sources), row) for row in distinct]
    table.frame[header] = np.array(texts, dtype=object)[codes]
    table.reshaped |= {header, *sources.values()}
    return header


def _text(parts: tuple[str, ...], cells: Sequence[object]) -> str:
    first, *others = (re.sub("[年月週周日第]", "", tidy(cell)) for cell in cells)
    if len(first) <= 2 and first.isdigit() and (day := make_date(int(first), 1, 1)):
        first = str(day.year)
    text = _PATTERNS[parts].format(first, *others)
    # In a season such as `2023/24`, the weeks from July on lie in its first year.
    if season := re.fullmatch(r"(\d{4})(\D\d+)?\|(\d\d?)", text):
        return f"{int(season[1]) + bool(season[2] and int(season[3]) < _FIRST_WEEK_OF_JULY)}-W{season[3]}"
    # A week may be written as 5, W05, or 202405 with its year again.
    return re.sub(r"-W(?:\d{4}\D?|\D+)(?=\d\d?$)", "-W", text)


def _with_blank_years_filled(table: Table, cells: pd.DataFrame, header: str) -> Any:
    """A year that is written only once holds for the rows below it. A stray blank takes its neighbour's year."""
    written, cycle = cells["year"], cells.iloc[:, 1]
    years, numbers = (pd.to_numeric(column, errors="coerce").to_numpy(float) for column in (written, cycle))
    blank = (written.isna() & cycle.notna()).to_numpy()
    if not blank.any():
        return written.to_numpy()
    if blank.mean() > 0.5:
        filled = pd.Series(years).ffill().to_numpy()
    else:
        filled = _from_neighbours(years, numbers, _MOST_WEEKS if "week" in cells else _MONTHS)
    if (mended := blank & np.isfinite(filled)).any():
        table.warn("blank_years_filled", header=header, rows=mended.sum(), first_row=cells.index[mended][0])
    return np.where(mended, filled, written.to_numpy(object))


def _from_neighbours(years: Any, numbers: Any, last: int) -> Any:
    """The year in which a row follows the one above it, or else comes before the one below it."""
    years = years.copy()
    blanks = np.flatnonzero(np.isnan(years)).tolist()
    for side, rows in ((-1, blanks), (1, blanks[::-1])):
        for row in rows:
            if np.isnan(years[row]) and 0 <= row + side < len(years):
                step = numbers[row] - numbers[row + side]
                # A step from the last week to the first may also be the start of another region's rows.
                if abs(step) <= 1:
                    years[row] = years[row + side]
                elif side > 0 and abs(step) >= last - 2:
                    years[row] = years[row + side] - np.sign(step)
    if np.isnan(years[-1]) and len(years) > 1 and abs(step := numbers[-1] - numbers[-2]) >= last - 2:
        years[-1] = years[-2] - np.sign(step)
    return years
