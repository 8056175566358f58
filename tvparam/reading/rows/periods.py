"""Rows whose periods overlap those of other rows."""

import numpy as np

from tvparam.reading.columns.region_column import Codes
from tvparam.support.arrays import Days, Flags, Ints
from tvparam.support.days import WEEK


def holding_others(codes: Codes, days: Days, spans: Ints) -> Flags:
    """The rows whose period holds a shorter one of the same series, as a year's row holds its weeks."""
    holding = np.zeros(len(days), bool)
    # The series one after another on one line of days, so far apart that no period reaches into the last.
    numbers = codes * (int(np.ptp(days).astype(int)) + 2 * int(spans.max())) + (days - days.min()).astype(int)
    for span in np.unique(spans)[1:].tolist():
        shorter, longer = np.sort(numbers[(spans > 0) & (2 * spans <= span)]), spans == span
        # A week at the turn of a month may end in it and lie mostly before it, so the first days do not count.
        first = numbers[longer] - span + (WEEK if span > WEEK else 0)
        holding[longer] = np.searchsorted(shorter, numbers[longer], "right") > np.searchsorted(
            shorter, first, "right"
        )
    return holding
