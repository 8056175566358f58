"""The same part of earlier seasons, where a track record says most about today's forecast."""

import numpy as np

from tvparam.support.arrays import Days, Ints
from tvparam.support.days import LONGEST_MONTH, WEEK, YEAR

_MOST_SEASONS = 3
# The origins of an earlier season lie so many weeks from today's date in that year.
_WEEKS_AROUND = np.array([-4, -2, 0, 2, 4])
# An origin is in the same part of its season if it lies within so many days of that date.
_SAME_PART = LONGEST_MONTH + 1


def with_earlier_seasons(recent: Days, today: np.datetime64, earliest: np.datetime64) -> Days:
    """The weekly `recent` origins, and those around today's date in earlier years, from `earliest` on.

    If there are any, only every second recent origin is kept. Neighbouring origins share most of their outcomes, so
    little is lost, and the backtest takes about as long as before.
    """
    years = np.round(np.arange(1, _MOST_SEASONS + 1) * YEAR / WEEK).astype(int)
    origins = today - WEEK * (years[:, None] + _WEEKS_AROUND).ravel()
    origins = origins[(origins >= earliest) & (origins < recent[0])]
    return np.sort(np.append(origins, recent[::-2])) if len(origins) else recent


def seasons_back(origins: Days, today: np.datetime64) -> Ints:
    """For each origin near today's date in an earlier year, how many years back it lies; and else zero."""
    days = (today - origins).astype(int)
    years = np.round(days / YEAR).astype(int)
    return np.asarray(years * (np.abs(days - years * YEAR) <= _SAME_PART))
