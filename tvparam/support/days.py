"""Weeks and months, and days in messages."""

import numpy as np

from tvparam.support.arrays import Days, Ints

WEEK = 7
YEAR = 365.2425
SHORTEST_MONTH, LONGEST_MONTH = 28, 31


def month_ends(days: Days) -> Days:
    """The last day of each day's month."""
    return np.asarray((days.astype("datetime64[M]") + 1).astype("datetime64[D]") - 1)


def day_of_month(days: Days) -> Ints:
    return np.asarray((days - days.astype("datetime64[M]")).astype(int) + 1)


def weekdays(days: Days) -> Ints:
    """Monday is 0."""
    return np.asarray((days - np.datetime64("1970-01-05")).astype(int) % WEEK)


def period_name(days: int) -> str:
    """`day`, `week` or `month` for a period of so many days, and else their number."""
    if SHORTEST_MONTH <= days <= LONGEST_MONTH:
        return "month"
    return {1: "day", WEEK: "week"}.get(days, f"{days} days")


def list_days(days: Days, *, most: int = 3) -> str:
    """For example `5 days (2022-03-01 to 2022-03-04, 2022-03-09)`."""
    runs = np.split(days, np.flatnonzero(np.diff(days) > np.timedelta64(1, "D")) + 1)
    spans = [f"{run[0]}" if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs[:most]]
    more = f", and others up to {days[-1]}" if len(runs) > most else ""
    return f"{len(days)} day{'s' * (len(days) != 1)} ({', '.join(spans)}{more})"
