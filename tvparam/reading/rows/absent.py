"""Rows that a file lacks: days without cases, or days without a report."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from tvparam.data.repairs.log import runs_of
from tvparam.data.roles import PER_PERIOD_COUNTS
from tvparam.data.snapshot import PublishedRegion
from tvparam.data.spacing import ends_like
from tvparam.reading.rows.rows import Rows
from tvparam.support import limits
from tvparam.support.arrays import Days, Flags, Floats, Ints

# A file leaves out its zeros if it has hardly any (this share of its gaps), and its gaps lie between small counts.
_ZERO_SHARE, _SMALL_COUNT = 0.02, 5
# A blank among counts above this is a missing report, in any file.
_LARGE_COUNT = 20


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


def writes_no_zeros(values: Floats) -> bool:
    """Whether a column has ones or twos, and no zero at all. Without those, it may hide all its small counts."""
    return not (values == 0).any() and bool(np.isin(values, (1, 2)).any())


def among_few_cases(values: Floats) -> Flags:
    """The blanks of one series that could be zeros, since the counts around them are small."""
    known, blank = np.flatnonzero(np.isfinite(values)), np.isnan(values)
    if not len(known) or not blank.any():
        return np.zeros(len(values), bool)
    after = np.searchsorted(known, np.arange(len(values)))
    # The geometric mean of the counts on either side.
    nearest = np.sqrt(
        np.abs(values[known[(after - 1).clip(0)]] * values[known[after.clip(max=len(known) - 1)]])
    )
    is_usual = np.median(nearest[blank]) <= _SMALL_COUNT
    return np.asarray(blank & (nearest <= (_LARGE_COUNT if is_usual else _SMALL_COUNT)))


def blanks_as_zeros(rows: Rows, header: str, refused: Collection[tuple[int, date]]) -> Floats:
    """A column of counts per period, with zeros for its blanks if it `writes_no_zeros`.

    `rows` are in order. The `refused` cells, by series and day, held something. Blanks after the column's last
    value are periods that are still to come, and a series that is blank for over a year was not monitored.
    """
    values = rows.columns[header]
    if not np.isnan(values).any() or not writes_no_zeros(values):
        return values
    zero = rows.days <= rows.days[np.isfinite(values)].max()
    for own in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(rows.codes)) + 1):
        zero[own] &= among_few_cases(values[own])
        for first, last in runs_of(zero[own]):
            if (rows.days[own[last]] - rows.days[own[first]]).astype(int) > limits.GAP_DAYS:
                zero[own[first : last + 1]] = False
    if refused:
        zero[zero] = [
            cell not in refused
            for cell in zip(rows.codes[zero].tolist(), rows.days[zero].tolist(), strict=True)
        ]
    return np.where(zero, 0.0, values)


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


def every_period(rows: Rows, until: np.datetime64 | None = None) -> tuple[Days, Ints]:
    """The last day and the length of each period from a file's first row to its last, or on to `until`.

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
    if until is not None and until > listed[-1]:
        later = np.arange(listed[-1] + 1, min(until, listed[-1] + limits.SPAN_DAYS) + 1)
        days.append(later[ends_like(later, listed[-1], int(spans[-1]))])
        lengths.append(np.diff(days[-1], prepend=listed[-1]).astype(int))
    order = np.argsort(np.concatenate(days))
    return np.concatenate(days)[order], np.concatenate(lengths)[order]
