"""Rows whose year is plainly mistyped, as on the first days of January."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from tvparam.reading.columns.region_column import combine
from tvparam.reading.rows.rows import Rows
from tvparam.reading.table import Table
from tvparam.support.arrays import Days, Ints
from tvparam.support.days import WEEK

# Rows that lie this far from their neighbours in the file are suspects, if there are no more than `_MOST_ROWS`.
_JUMP_DAYS, _MOST_ROWS = 300, 14
# The other rows have to be this regular, or a hole among them would mean nothing.
_REGULAR_SHARE = 0.8


def with_years_corrected(table: Table, rows: Rows) -> Rows:
    """Move stray rows to the year in which they fill a hole in their series exactly, and name each."""
    series = rows.codes if rows.strata is None else combine([rows.codes, rows.strata])
    order = np.argsort(series, kind="stable")
    bounds = np.searchsorted(series[order], np.arange(series.max() + 2))
    jumps = (np.abs(np.diff(rows.days[order]).astype(int)) > _JUMP_DAYS) & (np.diff(series[order]) == 0)
    days, named = rows.days.copy(), {}
    for code in np.unique(series[order][1:][jumps]).tolist():
        own = order[bounds[code] : bounds[code + 1]]
        for run, corrected in _corrections(rows.days[own]):
            named[rows.days[own[run][0]]] = table.frame.index[own[run][0]], corrected[0], len(run)
            days[own[run]] = corrected
    for written, (row, meant, count) in named.items():
        table.warn("year_corrected", row=row, written=written, meant=meant, rows=count)
    return replace(rows, days=days)


def _corrections(days: Days) -> Iterator[tuple[Ints, Days]]:
    steps = np.diff(days).astype(int)
    runs = np.split(np.arange(len(days)), np.flatnonzero(np.abs(steps) > _JUMP_DAYS) + 1)
    strays = [run for run in runs if len(run) <= _MOST_ROWS and 2 * len(run) < max(map(len, runs)) + 2]
    rest = np.delete(days, np.concatenate([np.zeros(0, int), *strays]))
    if not strays or len(rest) < 4:
        return
    step = int(np.median(np.diff(rest).astype(int)))
    if step not in (1, -1, WEEK, -WEEK) or (np.diff(rest).astype(int) == step).mean() < _REGULAR_SHARE:
        return
    years = range(rest.min().item().year, rest.max().item().year + 2)
    for run in strays:
        first = days[run[0]].item().year
        moved = (
            np.array(pd.DatetimeIndex(days[run]) + pd.DateOffset(years=year - first), "datetime64[D]")
            for year in years
        )
        # At the end of the file there is no hole to fill, but there the dates must not run backwards.
        turns_back = run[-1] == len(days) - 1 and steps[run[0] - 1] * step < 0
        fits = [
            candidate
            for candidate in moved
            if not np.isin(candidate, rest).any()
            and candidate[0] - step in rest
            and (candidate[-1] + step in rest or (turns_back and candidate[0] - step == rest[-1]))
        ]
        beside = [candidate for candidate in fits if run[0] and candidate[0] - step == days[run[0] - 1]]
        if len(beside or fits) == 1 and (beside or fits)[0][0] != days[run[0]]:
            yield run, (beside or fits)[0]
