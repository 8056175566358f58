"""The period that each row covers, where the spacing of the dates shows it."""

import numpy as np

from tvparam.support.arrays import Days, Flags, Ints
from tvparam.support.days import LONGEST_MONTH, WEEK, day_of_month, month_ends, period_name


def regular_spans(days: Days, spans: Ints) -> Ints:
    """`spans`, with the unknown ones filled in if all the `days` end weeks, or all end months."""
    distinct = np.unique(days)
    gaps = np.diff(distinct).astype(int)
    if spans.all() or not len(gaps):
        return spans
    if gaps.min() <= LONGEST_MONTH and (distinct == month_ends(distinct)).all():
        return np.where(spans > 0, spans, day_of_month(days))
    weekly = not (gaps % WEEK).any() and gaps.min() == WEEK
    return np.where(spans > 0, spans, WEEK) if weekly else spans


def local_spans(days: Days, spans: Ints) -> Ints:
    """The same for one series whose period changes: two weeks or two months in a row are taken for such."""
    distinct, index = np.unique(days, return_inverse=True)
    gaps = np.diff(distinct).astype(int)
    if spans.all() or len(gaps) < 2 or gaps.max() < WEEK:
        return regular_spans(days, spans)
    by_gaps = np.zeros(len(distinct), int)
    for alike in (
        gaps == WEEK,
        (distinct == month_ends(distinct))[1:] & (gaps == day_of_month(distinct[1:])),
    ):
        run = alike & (np.append(alike[1:], False) | np.append(False, alike[:-1]))
        by_gaps[1:][run] = gaps[run]
        if run[0]:
            by_gaps[0] = WEEK if gaps[0] == WEEK else day_of_month(distinct[0])
    return regular_spans(days, np.where(spans > 0, spans, by_gaps[index]))


def ends_like(days: Days, last_end: np.datetime64, span: int) -> Flags:
    """Which of `days` end a period, if periods go on like the one of `span` days that ended on `last_end`."""
    if period_name(span) == "month":
        return np.asarray(days == month_ends(days))
    return np.asarray((days - last_end).astype(int) % span == 0)
