"""The column that says in which release a row was published."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tvparam.reading.columns.date_column import find_dates, hints_for
from tvparam.reading.columns.vocabulary import meaning
from tvparam.reading.options import ReadOptions
from tvparam.reading.table import Table
from tvparam.reading.values.dates import Dates, parse_dates
from tvparam.support.arrays import Days
from tvparam.support.days import LONGEST_MONTH
from tvparam.support.errors import InputError

# Of the rows, so many must be released on or after their day, and not so many on the day itself.
_MOST = 0.9


def find_dates_and_releases(
    table: Table, chosen: Mapping[str, str], options: ReadOptions
) -> tuple[str, Dates, str | None, Days | None]:
    """The header and the values of the dates, and of the releases if the table has them."""
    named = chosen.get("as_of")
    marked = [name for name in table.headers if _names_release(name) and name != chosen.get("date")]
    marked.sort(key=lambda name: -table.frame[name].nunique())
    for header in [named] if named else marked if named is None else []:
        trial = replace(table, frame=table.frame.drop(columns=[*{*marked, header}]), facts={}, notes=[])
        try:
            date, dates = find_dates(trial, chosen.get("date"), options)
            releases = _releases(table, header, options, dates.order)
        except InputError:
            if named:
                raise
            continue
        if named or _are_releases(header, releases, date, dates.days):
            table.frame[date] = trial.frame[date]
            table.facts |= trial.facts
            table.notes += trial.notes
            table.numbered_weeks = trial.numbered_weeks
            # A row that names no release is taken to have come with the last.
            return date, dates, header, np.where(np.isnat(releases), np.nanmax(releases), releases)
    return *find_dates(table, chosen.get("date"), options), None, None


def _names_release(header: str) -> bool:
    return meaning(header).only("release", also=("date", "week", "time"))


def _releases(table: Table, header: str, options: ReadOptions, order: str | None) -> Days:
    hints = replace(hints_for(table, header, options), order=order)
    if str(table.frame[header].iloc[0]).isdigit():  # Such as 202405.
        hints = replace(hints, period="week", likely_calendar=hints.likely_calendar or "mmwr")
    days = parse_dates(table.frame[header], hints, where=f"{table.name}, column '{header}'").days
    if 2 * np.isnat(days).sum() > len(days):
        raise InputError(
            f"{table.name}: '{header}' does not hold dates. Name the column of releases with --column as_of=HEADER."
        )
    return days


def _are_releases(header: str, releases: Days, date: str, days: Days) -> bool:
    """A `report_date` may be the date itself, beside a column for its week or for something else."""
    known = ~np.isnat(days) & ~np.isnat(releases)
    lag = (releases - days)[known].astype(int)
    if not len(lag) or (lag == 0).mean() > _MOST or len(np.unique(days[known])) < 2:
        return False
    if "date" not in meaning(header).kinds:  # `as_of` and `issue` mean nothing else.
        return bool((lag > -LONGEST_MONTH).mean() > _MOST)
    return bool((lag >= 0).mean() > _MOST) and not meaning(date).rest
