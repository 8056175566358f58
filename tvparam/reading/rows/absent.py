"""Rows that a file lacks: days without cases, or days without a report."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from tvparam.data.roles import PER_PERIOD_COUNTS
from tvparam.data.snapshot import PublishedRegion
from tvparam.data.spacing import ends_like
from tvparam.reading.rows.rows import Rows
from tvparam.support import limits
from tvparam.support.arrays import Days, Ints

# A file leaves out its zeros if it has hardly any (this share of its gaps), and its gaps lie between small counts.
_ZERO_SHARE, _SMALL_COUNT = 0.02, 5


def lists_only_cases(rows: Rows, cases: str, others: Collection[str], *, blanks_are_absent: bool) -> bool:
    """Whether absent rows are zeros. `cases` and `others` are the headers of counts per period.

    Where each count has rows of its own, the blanks beside another count's row are absent rows too.
    """
    known = np.isfinite(rows.columns[cases])
    listed = rows.take(known)
    before, after, days = listed.pairs(cases)
    same = np.diff(listed.codes) == 0
    beyond = days > np.maximum(listed.spans[1:][same], 1)
    blank_rows = 0 if blanks_are_absent else np.diff(np.cumsum(~known)[known])[same]
    gaps = beyond & (days <= limits.GAP_DAYS) & (blank_rows == 0)
    zeros = np.all([np.nan_to_num(listed.columns[header]) == 0 for header in (cases, *others)], axis=0).sum()
    if not gaps.any():  # With one row for each region, no gap shows.
        return bool(not zeros and not len(days) and len(np.unique(listed.days)) > 1)
    return bool(
        zeros <= _ZERO_SHARE * gaps.sum() and np.median(np.minimum(before, after)[gaps]) <= _SMALL_COUNT
    )


def with_zeros(
    reports: PublishedRegion, periods: tuple[Days, Ints], blank: Mapping[str, Days]
) -> PublishedRegion:
    """`reports` with a zero in each of the file's `periods` that it lacks, from its first row on.

    A column's `blank` days have a row without a value, and stay unknown.
    """
    if "new_cases" not in reports.columns:
        return reports
    first = np.searchsorted(periods[0], reports.dates[0])
    days, spans = periods[0][first:], periods[1][first:]
    zeros = {}
    for role, values in reports.columns.items():
        lacking = ~np.isin(days, reports.dates[np.isfinite(values)]) & ~np.isin(
            days, blank.get(role, days[:0])
        )
        zeros[role] = np.where(lacking & (role in PER_PERIOD_COUNTS), 0.0, np.nan)
    new = np.isfinite(list(zeros.values())).any(axis=0)
    whole = replace(
        reports,
        dates=np.append(reports.dates, days[new]),
        spans=np.append(reports.known_spans, spans[new]),
        columns={role: np.append(values, zeros[role][new]) for role, values in reports.columns.items()},
        zeros_are_real=True,
    )
    return whole.take(np.argsort(whole.dates, kind="stable"))


def every_period(rows: Rows) -> tuple[Days, Ints]:
    """The last day and the length of each period from a file's first row to its last.

    An absent period is like the one before it. A year in which the whole file has no row was not monitored.
    """
    listed, first = np.unique(rows.days, return_index=True)
    spans = np.maximum(rows.spans[first], 1)
    days, lengths = [listed], [spans]
    for at in np.flatnonzero(np.diff(listed).astype(int) > spans[1:]).tolist():
        between = np.arange(listed[at] + 1, listed[at + 1] - spans[at + 1] + 1)
        if len(between) <= limits.GAP_DAYS:
            ends = between[ends_like(between, listed[at], int(spans[at]))]
            days.append(ends)
            lengths.append(np.diff(ends, prepend=listed[at]).astype(int))
    order = np.argsort(np.concatenate(days))
    return np.concatenate(days)[order], np.concatenate(lengths)[order]
