"""The column that says in which release a row was published, or when its cases were reported."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from tvparam.reading.columns.date_column import find_dates, hints_for
from tvparam.reading.columns.dated_columns import date_headers
from tvparam.reading.columns.vocabulary import WHEN, meaning
from tvparam.reading.options import ReadOptions
from tvparam.reading.table import Delays, Table
from tvparam.reading.values.dates import Dates, parse_dates
from tvparam.support.arrays import Days, Flags, Ints
from tvparam.support.days import LONGEST_MONTH, SHORTEST_MONTH, WEEK, month_ends, weekdays
from tvparam.support.errors import InputError

# Of the rows, so many must be released on or after their day, and not so many on the day itself.
_MOST = 0.9
# A case may be reported a few days before its onset.
_EARLY_DAYS = 3


@dataclass(frozen=True)
class Releases:
    """The day of each row's release, or NaT where the file does not give it."""

    header: str
    days: Days
    named_as: Literal["version", "report", "delay"]
    """What the header calls it. That is a clue to whether a later row replaces an earlier one or adds to it."""

    def take(self, rows: Flags) -> "Releases":
        return replace(self, days=self.days[rows])


@dataclass(frozen=True)
class _Trial:
    """A reading of the table in which one column holds the releases. It has its own copy of the table."""

    table: Table
    date: str
    dates: Dates
    releases: Releases

    @cached_property
    def pairs(self) -> pd.DataFrame:
        return (
            pd.DataFrame({"date": self.dates.days, "release": self.releases.days}).dropna().drop_duplicates()
        )

    @property
    def is_triangle(self) -> bool:
        """Whether dates have several releases, and releases several dates."""
        return not self.pairs["date"].is_unique and not self.pairs["release"].is_unique

    @property
    def lags(self) -> Ints:
        """The days from the first day of each row's period to its release."""
        lags = self.releases.days - self.dates.first_days
        return np.asarray(lags[~np.isnat(lags)].astype(int))


def find_dates_and_releases(
    table: Table, chosen: Mapping[str, str], options: ReadOptions
) -> tuple[str, Dates, Releases | None]:
    """The header and the values of the dates, and the releases if the table has them."""
    if table.delays:
        without = replace(table, frame=table.frame.drop(columns=table.delays.header))
        date, dates = find_dates(without, chosen.get("date"), options)
        trial: _Trial | None = _Trial(without, date, dates, _after_delays(table, table.delays, dates))
    elif named := chosen.get("as_of"):
        trial = _try(table, named, [], chosen, options)
    else:
        trial = _recognised(table, chosen, options) if named is None else None
    if trial is None:
        date, dates = find_dates(table, chosen.get("date"), options)
        if table.is_line_list and "as_of" not in chosen:
            _offer_report_date(table, date, options)
        return date, dates, None
    table.frame[trial.date] = trial.table.frame[trial.date]
    table.facts, table.notes, table.numbered_weeks = (
        trial.table.facts,
        trial.table.notes,
        trial.table.numbered_weeks,
    )
    return trial.date, trial.dates, trial.releases


def _recognised(table: Table, chosen: Mapping[str, str], options: ReadOptions) -> _Trial | None:
    """A notification date is often the only date, so it is taken for the release only on further evidence."""
    free = [name for name in table.headers if name != chosen.get("date")]
    certain = [name for name in free if meaning(name).only("release", also=("date", "week", "time", "month"))]
    certain.sort(key=lambda name: -table.frame[name].nunique())
    marked = certain or [name for name in free if _may_name_report(table, name)]
    fitting = []
    for header in marked:
        # The other such columns are no candidates for the date, unless there is no other.
        for hidden in [marked, []] if len(marked) > 1 else [marked]:
            try:
                trial = _try(table, header, hidden, chosen, options)
            except InputError:
                continue
            is_event = table.is_line_list or meaning(trial.date).kinds & {"onset", "event"}
            if (certain or is_event or trial.is_triangle) and _are_releases(trial):
                fitting.append(trial)
            break
        if certain and fitting:
            break
    # A case is in the data only once it has been entered, which is the last of its steps.
    return max(fitting, key=lambda trial: np.quantile(trial.lags, [0.25, 0.5, 0.75]).sum(), default=None)


def _may_name_report(table: Table, header: str) -> bool:
    said = meaning(header)
    if "reported" not in said.kinds or said.subject or said.kinds & {"onset", "code", "category"}:
        return False
    return bool(date_headers(table.frame[[header]]) or (said.kinds & WHEN and not said.rest))


def _try(
    table: Table, header: str, hidden: list[str], chosen: Mapping[str, str], options: ReadOptions
) -> _Trial:
    frame = table.frame.drop(columns=[*{*hidden, header}])
    own = replace(table, frame=frame, facts=dict(table.facts), notes=list(table.notes))
    date, dates = find_dates(own, chosen.get("date"), options)
    days = _parsed(table, header, options, dates)
    if own.facts.get("period dates") == "start":
        days = _moved_alike(header, days, dates)
    elif not dates.spans.any() and "week" in meaning(header).kinds:
        days = _at_week_ends(days, dates.days)
    is_report = "reported" in meaning(header).kinds
    return _Trial(own, date, dates, Releases(header, days, "report" if is_report else "version"))


def _parsed(table: Table, header: str, options: ReadOptions, dates: Dates) -> Days:
    """The releases are written as the dates are, in the same order of day and month and the same calendar."""
    hints = hints_for(table, header, options)
    hints = replace(hints, order=dates.order, calendar=hints.calendar or dates.calendar)
    if str(table.frame[header].iloc[0]).isdigit() and hints.period is None:  # Such as 202405.
        hints = replace(hints, period="week", likely_calendar=hints.likely_calendar or "mmwr")
    elif hints.period is None and dates.style == "months":
        hints = replace(hints, period="month")
    days = parse_dates(table.frame[header], hints, where=f"{table.name}, column '{header}'").days
    if 2 * np.isnat(days).sum() > len(days):
        raise InputError(
            f"{table.name}: '{header}' does not hold dates. Name the column of releases with --column as_of=HEADER."
        )
    return days


def _moved_alike(header: str, releases: Days, dates: Dates) -> Days:
    """The `dates` were moved to the ends of their periods. Releases that name periods by their first days follow."""
    known = ~np.isnat(releases) & ~np.isnat(dates.days)
    given, ends = releases[known], dates.days[known]
    if not (meaning(header).kinds & {"week", "month", "start"} or (given < ends).any()) or not known.any():
        return releases
    if (dates.spans[known] == WEEK).all() and ((given - ends).astype(int) % WEEK == 1).mean() > _MOST:
        return releases + (WEEK - 1)
    is_monthly = (dates.spans[known] >= SHORTEST_MONTH).all()
    return month_ends(releases) if is_monthly and (month_ends(given - 1) == given - 1).all() else releases


def _at_week_ends(releases: Days, days: Days) -> Days:
    """Beside daily dates, weeks that would lie before their cases are named by their first days."""
    known = releases[~np.isnat(releases)]
    return releases + (WEEK - 1) if len(set(weekdays(known))) == 1 and (releases < days).any() else releases


def _after_delays(table: Table, delays: Delays, dates: Dates) -> Releases:
    cells = table.frame[delays.header]
    steps = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    if (wrong := ~((steps >= 0) & (steps % 1 == 0)) & ~np.isnat(dates.days)).any():
        raise InputError(
            f"{table.name}, row {cells.index[wrong][0]}: a delay in '{delays.header}' is not a whole number of zero "
            "or more. Correct it."
        )
    steps = np.nan_to_num(steps).astype(int)
    gaps = np.diff(np.unique(dates.days[~np.isnat(dates.days)])).astype(int)
    period = int(gaps.min()) if len(gaps) else max(int(dates.spans.max()), 1)
    if delays.days is None and period >= SHORTEST_MONTH:
        days = month_ends((dates.days.astype("datetime64[M]") + steps).astype("datetime64[D]"))
    else:
        days = dates.days + steps * (delays.days or (period if (steps % period).any() else 1))
    return Releases(delays.header, days, "delay")


def _are_releases(trial: _Trial) -> bool:
    """A `report_date` may be the date itself, beside a column for its week or for something else."""
    lags, days = trial.lags, trial.dates.days
    if (
        not len(lags)
        or (trial.releases.days == days).sum() > _MOST * len(lags)
        or len(np.unique(days[~np.isnat(days)])) < 2
    ):
        return False
    if trial.releases.named_as == "version":  # `as_of` and `issue` mean nothing else.
        return bool((lags > -LONGEST_MONTH).mean() > _MOST)
    has_one_release, has_one_date = trial.pairs["date"].is_unique, trial.pairs["release"].is_unique
    # One column may only name the week or the month in which the other lies.
    if meaning(trial.releases.header).kinds & {"week", "month"} and has_one_release and not has_one_date:
        return False
    if (
        trial.dates.spans.any()
        and has_one_date
        and not has_one_release
        and (trial.releases.days <= days).all()
    ):
        return False
    is_understood = trial.table.is_line_list or not meaning(trial.date).rest or trial.is_triangle
    return is_understood and bool((lags >= -_EARLY_DAYS * trial.table.is_line_list).mean() > _MOST)


def _offer_report_date(table: Table, date: str, options: ReadOptions) -> None:
    """Name a later date of a line list whose header is not understood. It may be that of the report."""
    for header in date_headers(table.frame.drop(columns=date)):
        if (said := meaning(header)).rest and not said.subject and not said.kinds & {"category", "hospital"}:
            try:
                trial = _try(table, header, [], {"date": date}, options)
            except InputError:
                continue
            if (
                len(trial.lags) > _MOST * len(table.frame)
                and (trial.lags >= 0).mean() > _MOST
                and trial.lags.any()
            ):
                table.warn("report_date_not_used", header=header, option=table.option("as_of", header))
                return
