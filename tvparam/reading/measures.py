"""Read a list of dated measures, each of which becomes a driver that is on or off.

The list has a column of dates for each measure and a row for each region; or a row for each measure, with its start
and perhaps its end.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tvparam.data.covariates import Covariate, Covariates
from tvparam.notes.note import warning
from tvparam.reading.columns.date_column import hints_for
from tvparam.reading.columns.region_column import UNNAMED, find_places
from tvparam.reading.columns.vocabulary import fold
from tvparam.reading.covariates import keys_of
from tvparam.reading.options import ReadOptions
from tvparam.reading.table import Table
from tvparam.reading.values.date_formats import looks_like_date
from tvparam.reading.values.dates import parse_dates
from tvparam.reading.values.numbers import holds_numbers
from tvparam.support.arrays import Days
from tvparam.support.errors import InputError

_NAMES = ("measure", "intervention", "driver", "policy")
_STARTS = ("start", "start date", "from", "date")
_ENDS = ("end", "end date", "until", "to")
_LONG_AGO, _NEVER = np.datetime64("0001-01-01"), np.datetime64("9999-01-01")


def read_measures(
    table: Table, headers: Sequence[str], region: str, options: ReadOptions
) -> Covariates | None:
    """The measures in these `headers`; or None if the table is no such list. `region` is that column's header."""
    name, start, end = (_first(headers, words) for words in (_NAMES, _STARTS, _ENDS))
    places = find_places(table, region)
    if name and start and not holds_numbers(table.frame[name]):
        if _first(headers, ("value",)):
            raise InputError(
                f"{table.name} has a row for each driver and date. Give each driver a column of its own."
            )
        names = table.frame[name].fillna("").astype(str).str.strip()
        names = names.groupby(names.str.casefold()).transform("first")
        starts, used = _days(table, [start, *filter(None, [end])], options), [name, start, end]
        rows = pd.DataFrame({"place": places.codes, "name": names.to_numpy(), "start": starts[0]})
        rows["end"] = starts[1] if end else _NEVER
    else:
        used = [header for header in headers if _holds_dates(table, header)]
        is_one_row_each = len(places.places) == len(table.frame)
        if not used or not is_one_row_each or table.find("date") in used:
            return None
        days = dict(zip(used, _days(table, [str(header) for header in used], options), strict=True))
        rows = pd.concat(
            pd.DataFrame(
                {"place": places.codes, "name": name, "start": days[start], "end": days.get(end, _NEVER)}
            )
            for name, (start, end) in _starts_and_ends(list(map(str, used))).items()
        )
    if ((rows["name"] == "") & (rows["start"] < _NEVER)).any():
        raise InputError(f"{table.name} has a date without the name of its measure. Fill in every name.")
    rows = rows[rows["name"] != ""]
    # A row without a region holds for all of them.
    everywhere = [code for code, place in enumerate(places.places) if place.name == UNNAMED]
    regions: dict[str, dict[str, Covariate]] = {}
    for code in range(len(places.places)):
        own = rows[rows["place"].isin([code, *everywhere])]
        columns = {name: _switch(table, own[own["name"] == name]) for name in rows["name"].unique()}
        regions |= dict.fromkeys(keys_of(places, code), columns)
    unused = [header for header in headers if header not in used and table.frame[header].notna().any()]
    notes = [warning("measure_columns_unused", file=table.name, headers=unused)] * bool(unused)
    return replace(
        Covariates(table.name, table.sha256, regions, tuple(rows["name"].unique())), notes=tuple(notes)
    )


def _first(headers: Sequence[str], words: Sequence[str]) -> str | None:
    folded = {fold(header): header for header in headers}
    return next((folded[fold(word)] for word in words if fold(word) in folded), None)


def _starts_and_ends(headers: Sequence[str]) -> dict[str, tuple[str, str | None]]:
    """Each measure's columns. A pair such as `lockdown_start` and `lockdown_end` is one measure."""
    starts, ends = (
        {
            name: header
            for header in headers
            if (name := re.sub(rf"(?i)[ _.-]*(?<![a-z])({words})([ _]date)?(?![a-z])[ _.-]*", "", header))
            != header
        }
        for words in ("start|from|begin", "end|until|to")
    )
    pairs = {starts[name]: (name, ends[name]) for name in starts.keys() & ends.keys() if name}
    closing = {end for _, end in pairs.values()}
    return {
        pairs[header][0] if header in pairs else header: (
            header,
            pairs[header][1] if header in pairs else None,
        )
        for header in headers
        if header not in closing
    }


def _holds_dates(table: Table, header: str) -> bool:
    column = table.frame[header]
    if pd.api.types.is_datetime64_any_dtype(column):
        return True
    cells = [text for cell in column.dropna() if (text := str(cell).strip())]
    return bool(cells) and not holds_numbers(column) and 2 * sum(map(looks_like_date, cells)) > len(cells)


def _days(table: Table, headers: Sequence[str], options: ReadOptions) -> Days:
    """[header, row], with a blank as never. All the columns share one order of day and month."""
    cells = pd.concat([table.frame[header].astype(object) for header in headers], ignore_index=True)
    dates = parse_dates(cells, hints_for(table, headers[0], options), where=table.name)
    is_blank = cells.isna() | (cells.astype(str).str.strip() == "")
    if (unread := np.isnat(dates.days) & ~is_blank.to_numpy()).any():
        raise InputError(
            f"In {table.name}, '{cells[unread].iloc[0]}' is not a date. Write it as YYYY-MM-DD, or leave the cell "
            "blank for a measure that never began."
        )
    if dates.guess:
        raise InputError(f"The dates in {table.name} can be read in two ways. Write them as YYYY-MM-DD.")
    return np.where(np.isnat(dates.days), _NEVER, dates.days).reshape(len(headers), -1)


def _switch(table: Table, rows: pd.DataFrame) -> Covariate:
    """1 from each start up to and including its end, and 0 on other days."""
    starts, ends = (rows[name].to_numpy().astype("datetime64[D]") for name in ("start", "end"))
    if (ends < starts).any():
        raise InputError(
            f"In {table.name}, {rows['name'].iloc[0]} ends before it starts, or has no start. Correct its dates."
        )
    days = np.unique([_LONG_AGO, *starts, *(ends + 1)])
    is_on = ((starts <= days[:, None]) & (days[:, None] <= ends)).any(axis=1)
    return Covariate(days, days, is_on.astype(float))
