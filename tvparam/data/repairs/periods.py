"""Per-period counts as a running total, whatever period each one covers."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tvparam.data.repairs.log import RepairLog
from tvparam.support.arrays import Floats, Ints
from tvparam.support.days import LONGEST_MONTH, WEEK

# A gap this many times as long as those around it may hide missing reports.
_LONG_GAP = 1.5


def first_period(days: Floats) -> int:
    """The days that the first of the reports on `days` covers: the usual gap among the next few."""
    gaps = np.sort(np.diff(days[:5]))
    gap = int(gaps[(len(gaps) - 1) // 2]) if len(gaps) else 1
    return gap if gap == WEEK or (1 < gap <= LONGEST_MONTH and gaps[0] > 1) else 1


def accumulate(new: Floats, spans: Ints, name: str, log: RepairLog) -> Floats:
    """The running total; NaN within a period, such as a week, that one report covers.

    A report covers its period, where `spans` [day] gives one. Else a report after a gap covers that gap if
    such gaps are the rule there, or if it is large enough to be a catch-up. The days that no report covers
    are missing, and get their neighbours' rate.
    """
    days = np.flatnonzero(np.isfinite(new))
    counts = new[days]
    gaps = np.diff(
        days, prepend=days[0] - min(spans[days[0]] or first_period(days.astype(float)), days[0] + 1)
    )
    increases, estimated = np.nan_to_num(new), np.zeros(len(new), bool)
    if (gaps > 1).any():
        covered = np.minimum(spans[days], gaps)
        if not covered.all():
            covered = np.where(covered > 0, covered, _covered(counts.clip(0), gaps))
        rates = counts.clip(0) / covered
        for at in np.flatnonzero(gaps > covered):
            missing = slice(days[at] - gaps[at] + 1, days[at] - covered[at] + 1)
            increases[missing], estimated[missing] = (rates[max(at - 1, 0)] + rates[at]) / 2, True
        log.add_days(name, "missing", estimated, increases, "blank_count_filled", added=increases)
    total = np.where(np.isfinite(new) | estimated, increases.cumsum(), np.nan)
    if gaps[0] > 1 and not estimated[: days[0]].any():
        total[days[0] - gaps[0] + 1] = counts[0] / gaps[0]
    return total


def _covered(counts: Floats, gaps: np.ndarray) -> np.ndarray:
    """The number of days that each report stands for."""
    if len(gaps) < 3:
        return gaps
    around = np.sort(sliding_window_view(np.pad(gaps, 2, mode="reflect"), 5), axis=1)
    usual = np.minimum(around[:, 2], gaps)
    weekly = gaps == WEEK
    usual[weekly & (np.append(weekly[1:], False) | np.append(False, weekly[:-1]))] = WEEK
    doubtful = gaps > _LONG_GAP * usual
    if not doubtful.any():
        return gaps
    sure = np.flatnonzero(~doubtful)
    smooth = np.convolve(np.pad(counts[sure] / gaps[sure], 1, mode="edge"), np.ones(3) / 3, "valid")
    # A catch-up is nearer to the count of the whole gap than to that of one period, on a log scale.
    threshold = np.interp(np.arange(len(gaps)), sure, smooth) * np.sqrt(usual * gaps)
    # Gaps of one length, such as weekends, share their cause, and are judged together when there are enough.
    seen, expected, many = (np.bincount(gaps, doubtful * values)[gaps] for values in (counts, threshold, 1.0))
    caught_up = np.where(many >= 3, seen >= expected, counts >= threshold)
    return np.where(doubtful & ~caught_up, usual, gaps)


def complete(total: Floats, new: Floats, spans: Ints) -> Floats:
    """Fill blanks in a published total from the increases of adjoining daily or weekly reports."""
    days = np.flatnonzero(np.isfinite(total) | np.isfinite(new))
    values, rises = total[days], new[days]
    rises[1:][~np.isin(np.diff(days), (1, WEEK))] = np.nan
    for at in np.flatnonzero(np.isnan(values[1:])) + 1:
        values[at] = values[at - 1] + rises[at]
    for at in np.flatnonzero(np.isnan(values[:-1]))[::-1]:
        values[at] = values[at + 1] - rises[at + 1]
    filled = total.copy()
    filled[days] = values
    first, span = days[0], spans[days[0]]
    if (
        1 < span <= first + 1 and 0 <= new[first] <= values[0]
    ):  # A first week's count reaches back to its first day.
        filled[first - span + 1] = values[0] - new[first] * (span - 1) / span
    return filled
