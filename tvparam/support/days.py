"""The week, and days in messages."""

import numpy as np

from tvparam.support.arrays import Days

WEEK = 7


def list_days(days: Days, *, most: int = 3) -> str:
    """For example `5 days (2022-03-01 to 2022-03-04, 2022-03-09)`."""
    runs = np.split(days, np.flatnonzero(np.diff(days) > np.timedelta64(1, "D")) + 1)
    spans = [f"{run[0]}" if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs[:most]]
    more = f", and others up to {days[-1]}" if len(runs) > most else ""
    return f"{len(days)} day{'s' * (len(days) != 1)} ({', '.join(spans)}{more})"
