"""Plain dates that stand for weeks or months: whether each is the first or the last day of its period."""

import re
from dataclasses import replace

import numpy as np

from tvparam.reading.columns.vocabulary import meaning, tidy
from tvparam.reading.table import Table
from tvparam.reading.values.calendars import week_of
from tvparam.reading.values.dates import Dates
from tvparam.support.arrays import Days, Ints
from tvparam.support.days import LONGEST_MONTH, SHORTEST_MONTH, WEEK, day_of_month, month_ends, weekdays

_MONDAY, _SUNDAY = 0, 6
# A month is often dated by this day.
_MID_MONTH = 15
# So many cases on one weekday, and none on another, show that a line list is dated by week.
_ENOUGH_WEEKS = 4


def at_period_ends(table: Table, header: str, dates: Dates, position: str | None) -> Dates:
    """`dates` moved to the last day of their period. `position` is the user's word, `start` or `end`."""
    known = ~np.isnat(dates.days)
    distinct, kinds = np.unique(dates.days[known]), meaning(header).kinds
    gaps = np.diff(distinct).astype(int)
    if dates.spans.any() or not len(gaps):
        return dates
    if np.median(gaps) > 1:
        table.facts["period dates"] = position or "end"
    if (
        "onset" in kinds and "week" not in kinds
    ):  # `inicio_sintomas` is the start of an illness, not of a period.
        kinds -= {"start"}
    said = position or next((word for word in ("end", "start") if word in kinds), None)
    day = day_of_month(distinct[0])
    monthly = gaps.min() >= SHORTEST_MONTH and len(set(day_of_month(distinct))) == 1
    if (
        monthly
        and said != "end"
        and ("month" in kinds or (day in (1, _MID_MONTH) and gaps.min() <= LONGEST_MONTH))
    ):
        if not said and "month" not in kinds:
            table.warn("dates_start_months" if day == 1 else "dates_mid_month", header=header)
        ends = month_ends(dates.days)
        return _moved(table, dates, ends, np.where(known, day_of_month(ends), 0))
    weekly = gaps.min() == WEEK and not (gaps % WEEK).any()
    if not said and weekly:
        said = _by_weekday(table, header, dates.days)
    if said == "start":
        spans = np.append(_spans_from(distinct, weeks="week" in kinds), 0)[
            np.searchsorted(distinct, dates.days)
        ]
        return _moved(table, dates, dates.days + (spans - 1).clip(0), spans) if spans.max() > 1 else dates
    is_weekly_list = table.is_line_list and weekly and len(gaps) >= _ENOUGH_WEEKS
    if is_weekly_list or ("week" in kinds and np.median(gaps) % WEEK == 0):
        return replace(dates, spans=np.where(known, WEEK, 0))
    return dates


def _moved(table: Table, dates: Dates, days: Days, spans: Ints) -> Dates:
    table.facts["period dates"] = "start"
    return replace(
        dates, days=days, spans=spans, style=f"{dates.style}; moved to the last day of each period"
    )


def _spans_from(starts: Days, *, weeks: bool) -> Ints:
    """The days in the period that begins on each of `starts`. The period may change along them."""
    gaps = np.diff(starts).astype(int)
    if weeks:
        return np.full(len(starts), WEEK)
    after, before = np.append(gaps, gaps[-1]), np.append(gaps[0], gaps)
    month = (day_of_month(starts) == 1) & (after >= SHORTEST_MONTH)
    week = (after >= WEEK) & ((after == WEEK) | (before % WEEK == 0))
    regular = np.where((after == before) & (after < SHORTEST_MONTH), after, 1)
    fortnights = gaps.min() > WEEK
    return np.select([month, week & ~fortnights], [day_of_month(month_ends(starts)), WEEK], regular)


def _by_weekday(table: Table, header: str, days: Days) -> str:
    """Weeks start on a Monday or a Sunday, and end on a Sunday or a Saturday. A week's number tells which."""
    row = int(np.isnat(days).argmin())
    day, weekday = days[row].item(), int(weekdays(days[row]))
    named_week = "week" in meaning(header).kinds
    if weekday == _MONDAY and (named_week or _week_number(table, header, row) == week_of(day, "iso").number):
        return "start"
    if weekday == _SUNDAY and (number := _week_number(table, header, row)):
        fits = [week_of(day, calendar).number == number for calendar in ("iso", "mmwr")]
        if fits[0] != fits[1]:
            return "end" if fits[0] else "start"
    if weekday == _MONDAY or (weekday == _SUNDAY and named_week):
        table.warn("dates_end_weeks", header=header, weekday=f"{day:%A}")
    return "end"


def _week_number(table: Table, date_header: str, row: int) -> int | None:
    """The number of the week in a row, if another column gives it."""
    for header in table.headers:
        if header != date_header and (
            meaning(header).only("week", also=("year", "value", "place_code")) or header == "SE"
        ):
            match = re.fullmatch(r"(?:\d{4}\D{0,2})?(\d\d?)", tidy(table.frame[header].iloc[row]))
            if match:
                return int(match[1])
    return None
