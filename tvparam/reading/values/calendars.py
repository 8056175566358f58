"""Numbered weeks: MMWR weeks run from Sunday to Saturday, and ISO weeks from Monday to Sunday.

In both, week 1 is the first with four days in January. So they have a week 53 in different years.
"""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta

from tvparam.reading.options import Calendar
from tvparam.support.days import WEEK

CALENDARS: tuple[Calendar, ...] = ("iso", "mmwr")


@dataclass(frozen=True)
class Week:
    year: int
    number: int

    def last_day(self, calendar: Calendar) -> date | None:
        """None if the calendar has no such week."""
        first = _first_day(self.year, calendar) + timedelta(weeks=self.number - 1)
        exists = self.number >= 1 and first < _first_day(self.year + 1, calendar)
        return first + timedelta(days=WEEK - 1) if exists else None


def _first_day(year: int, calendar: Calendar) -> date:
    fourth = date(year, 1, 4)
    return fourth - timedelta(days=fourth.weekday() if calendar == "iso" else fourth.isoweekday() % WEEK)


def week_of(day: date, calendar: Calendar) -> Week:
    year = next(year for year in (day.year + 1, day.year, day.year - 1) if _first_day(year, calendar) <= day)
    return Week(year, (day - _first_day(year, calendar)).days // WEEK + 1)


def choose_calendar(weeks: Collection[Week], hint: Calendar | None) -> Calendar | None:
    """The calendar in which all the `weeks` exist; or the `hint`; or the one in which none is skipped."""
    if len(possible := [c for c in CALENDARS if all(week.last_day(c) for week in weeks)]) == 1:
        return possible[0]
    if hint:
        return hint
    # Years that go from week 52 straight to week 1.
    short = [
        w.year
        for w in weeks
        if w.number == 52 and Week(w.year + 1, 1) in weeks and Week(w.year, 53) not in weeks
    ]
    possible = [c for c in CALENDARS if not any(Week(year, 53).last_day(c) for year in short)]
    return possible[0] if len(possible) == 1 else None
