"""The ways in which one date is written."""

import calendar
import re
import unicodedata
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal, TypeAlias

from tvparam.reading.values.calendars import Week
from tvparam.support.days import WEEK

FIRST_YEAR, LAST_YEAR = 1800, 2200
_MONTHS = (
    "january januari gennaio januar enero janeiro janvier",
    "february februari pebruari febbraio februar febrero fevereiro fevrier",
    "march maret marzo marz maerz mrz marco mars",
    "april aprile abril avril",
    "may mei maggio mai mayo maio",
    "june juni giugno junio junho juin",
    "july juli luglio julio julho juillet",
    "august agustus agt ags agst agosto aout",
    "september settembre septiembre setembro septembre",
    "october oktober ottobre octubre outubro octobre",
    "november nopember novembre noviembre novembro",
    "december desember dicembre dezember diciembre dezembro decembre",
)
_MONTH_OF = {
    name[:length]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
# A time of day and all that follows it; but a year may follow, as in "Mon Mar 01 18:00:00 UTC 2021".
_CLOCK = re.compile(
    r"(?:(?<=\d)t|[\s,_]+)\d\d?(?::\d\d|\.\d\d\.\d\d|\d{4}z?$).*?( (?:19|20)\d\d)?$"
    r"|(?<=-\d\d)(?:z|[+-]\d\d:\d\d)$"
)
_NUMERIC = re.compile(
    r"(?:[a-z]+[., ]*)?(\d{1,4}) ?[-/._ 年년] ?(\d\d?) ?[-/._ 月월] ?(\d{1,4})[.日일]?(?: \(?[a-z]+\)?)?"
)
_WEEK = re.compile(r"(\d{4})[-/_ ]*(?:w|kw|ew|se|week|wk)[-_ .]?(\d\d?)(?:-?([1-7]))?")
_WEEK_FIRST = re.compile(
    r"(?:w|kw|ew|se|week|wk|minggu|settimana|semana)[-_ .]*(\d\d?)(?:[-/, ]+| of )(\d{4})"
)
# A year and a number, which is a week or a month.
YEAR_AND_NUMBER = re.compile(r"((?:1[89]|20)\d\d)(?:[-/_. ]|(?=\d\d$))(\d\d?)")
_NUMBER_AND_YEAR = re.compile(r"(\d\d?)[-/_. ]((?:1[89]|20)\d\d)")
_MONTH = re.compile(r"(\d{4})[-_ ]?(?:m|年|년) ?(\d\d?)[月월]?")
_EXCEL_EPOCH, _UNIX_EPOCH = date(1899, 12, 30), date(1970, 1, 1)

Style = Literal[
    "year first",
    "month name",
    "ISO weeks",
    "MMWR weeks",
    "ISO week and day",
    "months",
    "Excel serial",
    "epoch time",
]


@dataclass(frozen=True)
class Dated:
    """A date that can be read in only one way."""

    day: date
    style: Style
    span: int = 0
    """The days in the period that ends on `day`, if the text names a period."""


# Three numbers whose order is still open, as in 01/02/2021.
Triple = tuple[int, int, int]
Reading: TypeAlias = Dated | Week | Triple | None


def without_clock(text: str) -> str:
    """The date as written, in lower case. A time zone is not converted: the publisher's day counts."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
        text = re.sub("[\u2010-\u2015\u2212]", "-", re.sub("[\u200b-\u200f\ufeff]", "", text))
    return _CLOCK.sub(r"\1", " ".join(text[:80].lower().split()).strip("'\"=* "))


def looks_like_date(text: str) -> bool:
    """Whether `text` is a date beyond doubt; a bare number is one only as `20210131`."""
    if not 4 < len(text) < 60 or (text.replace(".", "", 1).isdigit() and len(text) != 8):
        return False
    plain = without_clock(text)
    reading = read_date((split_range(plain) or [plain])[-1])
    if isinstance(reading, tuple):
        return any(make_date(reading[2], *order) for order in (reading[:2], reading[1::-1]))
    return reading is not None


def read_date(text: str, *, weeks: bool = False) -> Reading:
    """Read the result of `without_clock`. With `weeks`, `2021-05` is a week, and else a month."""
    if match := _WEEK.fullmatch(text):
        return _week(*(int(part) for part in match.groups() if part))
    if match := YEAR_AND_NUMBER.fullmatch(text) or _NUMBER_AND_YEAR.fullmatch(text):
        number, year = sorted(map(int, match.groups()))
        return _week(year, number) if weeks else _month(year, number)
    if match := _MONTH.fullmatch(text):
        return _month(int(match[1]), int(match[2]))
    if match := _WEEK_FIRST.fullmatch(text):
        return _week(int(match[2]), int(match[1]))
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:\.0|t?\d{6})?", text) or _NUMERIC.fullmatch(text):
        first, second, third = map(int, match.groups())
        if len(match[1]) == 4 and (day := make_date(first, second, third)):
            return Dated(day, "year first")
        if len(match[1]) <= 2 and len(match[3]) in (2, 4):
            return first, second, third
    if match := re.fullmatch(r"(?:/date\()?(-?\d{5,19})(?:[.,]\d+)?(?:\)/)?", text):
        return _from_number(int(match[1]))
    return _with_month_name(text)


def make_date(year: int, month: int, day: int) -> date | None:
    """The date, if there is one. Two-digit years run from 1969 to 2068, as in POSIX."""
    year += 0 if year > 99 else 1900 if year > 68 else 2000
    try:
        return date(year, month, day) if FIRST_YEAR <= year <= LAST_YEAR else None
    except (ValueError, OverflowError):
        return None


def _week(year: int, number: int, weekday: int | None = None) -> Dated | Week | None:
    if not (FIRST_YEAR <= year <= LAST_YEAR and 1 <= number <= 53):
        return None
    if weekday is None:
        return Week(year, number)
    sunday = Week(year, number).last_day("iso")
    return Dated(sunday - timedelta(days=WEEK - weekday), "ISO week and day") if sunday else None


def _month(year: int, month: int) -> Dated | None:
    first = make_date(year, month, 1)
    return whole_month(first) if first else None


def whole_month(day: date) -> Dated:
    days = calendar.monthrange(day.year, day.month)[1]
    return Dated(day.replace(day=days), "months", days)


def split_range(text: str) -> tuple[str, str] | None:
    """The first and the last date of `2024-01-01/2024-01-07`, `1/1/24 to 7/1/24`, `1-7 Jan 2024` and the like."""
    if len(text) < len("1-7 jan 24") or _NUMERIC.fullmatch(text):
        return None
    if match := re.fullmatch(r"(\d\d?) ?- ?(\d\d?)( [a-z]+\.?,? \d{4})", text):
        return match[1] + match[3], match[2] + match[3]
    if match := re.fullmatch(r"([a-z]+\.? )(\d\d?) ?- ?(\d\d?)(,? \d{4})", text):
        return match[1] + match[2] + match[4], match[1] + match[3] + match[4]
    for mark in re.finditer(r" (?:to|bis|al|au|a|s/d) |\.\.|--|[-/_~]", text):
        first, last = text[: mark.start()].strip(), text[mark.end() :].strip()
        if min(len(first), len(last)) < len("1 jan") or not _is_a_day(last):
            continue
        # The first date may leave out the year, which is then the last one's, or the one before.
        if re.fullmatch(r"\d\d? [a-z]+\.?|[a-z]+\.? \d\d?", first) and isinstance(
            end := read_date(last), Dated
        ):
            start = read_date(f"{first} {end.day.year}")
            first = f"{first} {end.day.year - (isinstance(start, Dated) and start.day > end.day)}"
        if _is_a_day(first):
            return first, last
    return None


def _is_a_day(text: str) -> bool:
    reading = read_date(text)
    return isinstance(reading, tuple) or (isinstance(reading, Dated) and not reading.span)


def _from_number(number: int) -> Dated | None:
    if 20_000 <= number < 80_000:
        return Dated(_EXCEL_EPOCH + timedelta(days=number), "Excel serial")
    for per_second in (1, 10**3, 10**6, 10**9):
        if 10**8 <= abs(number) // per_second < 4 * 10**9:
            return Dated(_UNIX_EPOCH + timedelta(seconds=number // per_second), "epoch time")
    return None


def _with_month_name(text: str) -> Dated | None:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    words, numbers = re.findall(r"[a-z]+", plain), re.findall(r"\d+", plain)
    months = [_MONTH_OF[word] for word in words if word in _MONTH_OF]
    if len(words) == len(months) == len(numbers) == 1 and len(numbers[0]) in (2, 4):
        return _month(int(numbers[0]), months[0])
    if not months or len(numbers) != 2 or len(words) > 4:
        return None
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    # The last name counts, since Italian "mar" before it is Tuesday.
    date_named = make_date(int(year), months[-1], int(day)) if len(year) in (2, 4) else None
    return Dated(date_named, "month name") if date_named else None
