"""Weeks and months."""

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
