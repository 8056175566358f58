"""A column of dates, with the order of day and month decided from all of it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

from tvparam.notes.note import Note, warning
from tvparam.reading.columns.vocabulary import tidy
from tvparam.reading.options import Calendar
from tvparam.reading.values.calendars import Week, choose_calendar
from tvparam.reading.values.date_formats import (
    YEAR_AND_NUMBER,
    Dated,
    Reading,
    Style,
    Triple,
    make_date,
    read_date,
    split_range,
    whole_month,
    without_clock,
)
from tvparam.support import limits
from tvparam.support.arrays import Days, Flags, Floats, Ints
from tvparam.support.days import WEEK, day_of_month
from tvparam.support.errors import InputError
from tvparam.support.remedies import quoted

_ORDERS = {"day first": (2, 1, 0), "month first": (2, 0, 1), "two-digit year first": (0, 1, 2)}
_FORMAT_WORDS = {
    "yyyy": "%Y",
    "yy": "%y",
    "mmmm": "%B",
    "mmm": "%b",
    "mm": "%m",
    "m": "%m",
    "dd": "%d",
    "d": "%d",
}
# The common times of day, which go before the slower reading of each different date.
_PLAIN_CLOCK = re.compile(r"[T ]\d\d?:\d\d[\d:.Z+-]*(?: [AP]M)?$")
_NEVER_SWAPPED: tuple[Style, ...] = ("ISO week and day", "epoch time")
_DAY_MILLISECONDS = 86_400_000
# One reading of the dates wins over another if it spans so many times fewer days, or is so many times as orderly.
_SHORTER, _MORE_ORDERLY = 4, 3


@dataclass(frozen=True)
class Dates:
    """A day for each row, NaT where there is none, and how they were written."""

    days: Days
    style: str
    """For people to read."""
    spans: Ints
    """The days in the period that ends on each day, or 0 where that is not said."""
    guess: Note | None = None
    """What had to be guessed, and the option that decides it. `Table.warn_of` adds the file's name."""
    order: str | None = None
    """`day first` or `month first`, if the dates showed it."""
    half_swapped: bool = False
    """Whether day and month were swapped back where the day is 12 or less."""
    calendar: Calendar | None = None
    """That by which numbered weeks were dated."""

    @property
    def numbered_weeks(self) -> bool:
        return self.calendar is not None

    @property
    def first_days(self) -> Days:
        return np.asarray(self.days - (self.spans - 1).clip(0))

    def take(self, rows: Flags | Ints) -> "Dates":
        return replace(self, days=self.days[rows], spans=self.spans[rows])


@dataclass(frozen=True)
class DateHints:
    """What the user and the headers say about a column of dates."""

    date_format: str | None = None
    period: str | None = None
    """`week` or `month`, for a text such as `2021-05`."""
    calendar: Calendar | None = None
    """The user's choice."""
    likely_calendar: Calendar | None = None
    order: str | None = None
    """`day first` or `month first`, where another column of the file has settled that."""


def parse_dates(
    column: "pd.Series[Any]", hints: DateHints, *, where: str, witness: Floats | None = None
) -> Dates:
    """Read `column`. `witness` is a count on the same rows, which is smooth when the dates are right."""
    codes, texts = _distinct(column, where)
    ranges = [split_range(text) for text in texts]
    if any(ranges):
        dates = _ranges(
            [pair or (text, text) for pair, text in zip(ranges, texts, strict=True)], hints, where
        )
    else:
        dates = _dates(texts, hints, _levels(codes, witness, len(texts)), where)
    # The last entry stands for blank cells, whose code is -1.
    return replace(
        dates, days=np.append(dates.days, np.datetime64("NaT")), spans=np.append(dates.spans, 0)
    ).take(codes)


def _dates(texts: list[str], hints: DateHints, levels: Floats | None, where: str) -> Dates:
    numbers = [int(match[2]) for text in texts if (match := YEAR_AND_NUMBER.fullmatch(text))]
    weeks = hints.period == "week" or (
        hints.period is None and (bool(hints.calendar) or max(numbers, default=0) > 12)
    )
    readings = [
        _by_format(text, hints.date_format, where) if hints.date_format else read_date(text, weeks=weeks)
        for text in texts
    ]
    read, calendar, guess = _with_weeks_dated(readings, hints)
    if numbers and not weeks and not hints.period and not hints.date_format and len(numbers) <= 12:
        guess = warning("read_as_months", file="", cell=texts[0])
    days, style, order = _settle_order(read, texts, levels, where, hints)
    spans = np.array([item.span if isinstance(item, Dated) else 0 for item in read], int)
    computed = order is None and any(
        isinstance(item, Dated) and item.style in _NEVER_SWAPPED for item in read
    )
    fixed = hints.date_format or spans.any() or computed
    if half_swapped := not fixed and _is_better(swap_day_and_month(days), days, levels):
        days, style = (
            swap_day_and_month(days),
            f"{style}; day and month swapped back where the day is 12 or less",
        )
    return Dates(
        days,
        hints.date_format or style,
        spans,
        guess,
        order if order in ("day first", "month first") else None,
        half_swapped,
        calendar,
    )


def _with_weeks_dated(
    readings: list[Reading], hints: DateHints
) -> tuple[list[Dated | Triple | None], Calendar | None, Note | None]:
    weeks = {item for item in readings if isinstance(item, Week)}
    calendar = hints.calendar or choose_calendar(weeks, hints.likely_calendar)
    guess = warning("read_as_iso_weeks", file="") if weeks and not calendar else None

    def dated(week: Week) -> Dated | None:
        day = week.last_day(calendar or "iso")
        return Dated(day, "MMWR weeks" if calendar == "mmwr" else "ISO weeks", WEEK) if day else None

    read = [dated(item) if isinstance(item, Week) else item for item in readings]
    return read, (calendar or "iso") if weeks else None, guess


def _ranges(pairs: list[tuple[str, str]], hints: DateHints, where: str) -> Dates:
    """Both ends are read as one column, so that they agree on the order of day and month."""
    both = _dates([text for pair in pairs for text in pair], hints, None, where)
    periods = between(both.days[::2], both.days[1::2])
    return replace(both, days=periods.days, spans=periods.spans, style=f"ranges of dates, {both.style}")


def between(first: Days, last: Days) -> Dates:
    """Periods from their first and last days.

    Where each ends on the day that starts the next, that day is the next's.
    """
    sound = last >= first
    lengths = np.where(sound, (last - first).astype(int), -1)
    whole = (lengths == WEEK) | ((day_of_month(first) == 1) & (day_of_month(last) == 1) & (lengths > 0))
    overlap = int(whole[sound].mean() > 0.5) if sound.any() else 0
    return Dates(
        np.where(sound, last - overlap, np.datetime64("NaT")),
        "ranges of dates",
        (lengths + 1 - overlap).clip(0),
    )


def _distinct(column: "pd.Series[Any]", where: str) -> tuple[Any, list[str]]:
    """Each row's index into the distinct dates, which are in order of first appearance; -1 if blank."""
    if isinstance(column.dtype, pd.PeriodDtype):
        column = (
            column.dt.start_time.dt.strftime("%Y-%m-%d") + "/" + column.dt.end_time.dt.strftime("%Y-%m-%d")
        )
    if pd.api.types.is_datetime64_any_dtype(column.dtype):
        column = column.dt.tz_localize(None).dt.normalize()
    codes, stored = pd.factorize(column)
    codes, cells = _merge(codes, [_roughly(cell) for cell in stored.tolist()])
    limits.at_most(len(cells), limits.DISTINCT_DATES, what="different dates", where=where)
    return _merge(codes, [without_clock(tidy(cell)) for cell in cells])


def _roughly(cell: object) -> object:
    """`cell` without its time of day, where that is quick to tell."""
    if isinstance(cell, pd.Period):
        return f"{cell.start_time.date()}/{cell.end_time.date()}"
    if isinstance(cell, str):
        return _PLAIN_CLOCK.sub("", cell)
    if isinstance(cell, int | float) and 10**11 <= cell < 4 * 10**12:
        return cell // _DAY_MILLISECONDS * _DAY_MILLISECONDS
    return cell.date() if isinstance(cell, datetime) else cell


def _merge(codes: Any, cells: list[Any]) -> tuple[Any, list[Any]]:
    merged, distinct = pd.factorize(np.array(cells, dtype=object))
    return np.append(merged, -1)[codes], list(distinct)


def _to_days(days: Sequence[date | None]) -> Days:
    return np.array(days, dtype="datetime64[D]")


def _by_format(text: str, date_format: str, where: str) -> Dated | Week | None:
    """Read by a strptime pattern, or one like DD/MM/YYYY. Dates that need no pattern are read as ever."""
    if "%" not in date_format:
        date_format = re.sub("y+|m+|d+", lambda word: _FORMAT_WORDS.get(word[0], ""), date_format.lower())
    pattern = re.sub(r"[T ,]*%[HI].*", "", date_format)
    if not re.search("%[YyG]", pattern) or not re.search("%[mbBjUVW]", pattern):
        raise InputError(f"{where}: --date-format needs a year, and a month or a week, as in %d/%m/%Y.")
    has_day = re.search("%[djuw]", pattern)
    if pattern[:2] in ("%d", "%m") and pattern[-1] in "Yy":  # A weekday may stand before or after the date.
        text = re.sub(r"^\D+|\D+$", "", text)
    try:
        if not has_day and re.search("%[UVW]", pattern):
            # strptime knows no MMWR weeks, so the number is read as if it were a day of the year.
            day = datetime.strptime(text, re.sub("%[UVW]", "%j", pattern).replace("%G", "%Y"))
            return Week(day.year, day.timetuple().tm_yday)
        day = datetime.strptime(text, pattern)
        made = make_date(day.year, day.month, day.day)
        if made is None:
            return None
        return Dated(made, "year first") if has_day else whole_month(made)
    except (ValueError, re.error):
        return reading if isinstance(reading := read_date(text), Dated | Week) else None


def _settle_order(
    read: list[Dated | Triple | None], texts: list[str], levels: Floats | None, where: str, hints: DateHints
) -> tuple[Days, str, str | None]:
    """Read the dates like 01/02/2021 in the order that explains most of them. Returns the style and that order."""
    if not any(isinstance(item, tuple) for item in read):
        styles = Counter(item.style for item in read if isinstance(item, Dated))
        return _in_order(read, "day first"), ", ".join(styles), None
    readings = {order: _in_order(read, order) for order in _ORDERS}
    valid = {order: int((~np.isnat(days)).sum()) for order, days in readings.items()}
    usual, other = sorted(("day first", "month first"), key=lambda order: -valid[order])
    early = readings["two-digit year first"]
    if valid["two-digit year first"] >= valid[usual] and _SHORTER * _span(early) < _span(readings[usual]):
        return early, "two-digit year first", "two-digit year first"
    first, second = readings[usual], readings[other]
    # Where each order has dates that only it can read, the column is mixed, and the rest decide.
    mixed = bool((np.isnat(first) & ~np.isnat(second)).sum() > 1)
    if mixed:
        first, second = np.where(np.isnat(first), second, first), np.where(np.isnat(second), first, second)
    differ = (first != second) & ~np.isnat(first) & ~np.isnat(second)
    if not differ.any() or (valid[usual] > valid[other] and not mixed):
        return first, usual, usual
    if hints.order and not mixed:
        return readings[hints.order], hints.order, hints.order
    for days, rival, order in ((first, second, usual), (second, first, other)):
        if _is_better(days, rival, levels):
            return days, f"both orders; {order} where either is possible", order
    for days, order in ((first, usual), (second, other)):
        # The first of each month in more than one year is likelier than the first days of each January.
        if (day_of_month(days[differ]) == 1).all() and (hints.period == "month" or _span(days) > 366):
            return days, order, order
    at = int(differ.argmax())
    raise InputError(
        f"{where}: '{texts[at]}' may be {first[at]} or {second[at]}, and the other dates do not settle it. "
        f"Give --date-format {_pattern(texts[at], 'DD', 'MM')} or --date-format {_pattern(texts[at], 'MM', 'DD')}."
    )


def _pattern(text: str, first: str, second: str) -> str:
    """Without percent signs, which cmd.exe takes for variables."""
    parts = iter((first, second, "YYYY" if re.search(r"\d{4}", text) else "YY"))
    return quoted(re.sub(r"\d+", lambda _: next(parts), re.sub(r"^\D+|\D+$", "", text), count=3))


def _in_order(read: list[Dated | Triple | None], order: str) -> Days:
    def day(item: Dated | Triple | None) -> date | None:
        if isinstance(item, tuple):
            return make_date(*(item[at] for at in _ORDERS[order]))
        return item.day if item else None

    return _to_days([day(item) for item in read])


def _span(days: Days) -> int:
    known = days[~np.isnat(days)].astype(int)
    return int(np.ptp(known)) if len(known) else 0


def swap_day_and_month(days: Days) -> Days:
    """What a spreadsheet set to the other order does: it swaps day and month wherever it can."""
    return _to_days([date(d.year, d.day, d.month) if d and d.day <= 12 else d for d in days.tolist()])


def _levels(codes: Any, witness: Floats | None, size: int) -> Floats | None:
    """The mean of `witness` on each distinct date."""
    if witness is None:
        return None
    return np.asarray(pd.Series(witness).groupby(codes).mean().reindex(range(size)), dtype=float)


def _is_better(days: Days, rival: Days, levels: Floats | None) -> bool:
    """Whether `days` are far more orderly than `rival` by one measure, and no less by any.

    Without a day above 12 nothing can be said: twelve days in a row are also twelve months in a row.
    """
    known = ~np.isnat(days) & ~np.isnat(rival)
    days, rival = days[known], rival[known]
    if (days != rival).sum() < 2 or not any(day.day > 12 for day in days.tolist()):
        return False
    ours, theirs = (
        _disorder(reading, None if levels is None else levels[known]) for reading in (days, rival)
    )
    return bool((_MORE_ORDERLY * ours < theirs).any() and ours[0] <= theirs[0])


def _disorder(days: Days, levels: Floats | None) -> Floats:
    """Unevenness of the gaps, turns in the order of the rows, and roughness of the counts."""
    numbers = days.astype(int)
    gaps, steps = np.diff(np.unique(numbers)), np.diff(numbers)
    uneven = np.abs(gaps - np.median(gaps)).sum() if len(gaps) else 0.0
    counts = np.zeros(2) if levels is None else levels[np.argsort(numbers)]
    changes = np.diff(counts[np.isfinite(counts)])
    rough = np.abs(changes).sum() if len(changes) > 20 else 0.0
    return np.array([uneven, min((steps < 0).sum(), (steps > 0).sum()), rough], dtype=float)
