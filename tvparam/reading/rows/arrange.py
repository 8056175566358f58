"""The rows of a table in the order in which they count, without those that count the same people twice."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tvparam.reading.columns.region_column import combine
from tvparam.reading.columns.release_column import Releases
from tvparam.reading.columns.reshape import SPREAD
from tvparam.reading.columns.strata import Grouping
from tvparam.reading.columns.vocabulary import meaning, tidy
from tvparam.reading.rows.mistyped_years import with_years_corrected
from tvparam.reading.rows.periods import holding_others
from tvparam.reading.rows.revisions import Revisions, read_revisions
from tvparam.reading.rows.rows import Rows, day_codes
from tvparam.reading.table import Table
from tvparam.support.arrays import Flags

# A file runs newest first if its dates fall this many times as often as they rise.
_NEWEST_FIRST = 3
# If more of the rows than this are alike but for their counts, they are parts of a sum and no corrections.
_FEW_REPEATS = 0.2


def with_strata(table: Table, rows: Rows, grouping: Grouping) -> tuple[Rows, list[str]]:
    """`rows` with the stratum of each, if they are to be summed; and the names of the strata."""
    if not grouping.strata and not table.is_line_list:
        return rows, []
    labels = [pd.factorize(table.frame[name], use_na_sentinel=False)[0] for name in grouping.strata]
    strata = combine([np.zeros(len(rows), np.intp), *labels])
    first = table.frame[grouping.strata].iloc[np.unique(strata, return_index=True)[1]]
    return replace(rows, strata=strata), [", ".join(map(tidy, cells)) for cells in first.to_numpy(object)]


def arranged(table: Table, rows: Rows, grouping: Grouping) -> Rows:
    """The rows that count, oldest first as far as the file's order tells."""
    if rows.releases is None and not table.is_line_list:
        rows = with_years_corrected(table, rows)
    kept = grouping.kept & ~_repeated(table, rows, grouping)
    if (longer := holding_others(rows.codes, rows.days, np.where(kept, rows.spans, 0))).any():
        table.warn("longer_periods_left_out", rows=longer.sum(), first_row=table.frame.index[longer][0])
    rows = rows.take(kept & ~longer)
    steps = np.diff(rows.days).astype(int)
    is_newest_first = (steps < 0).sum() > _NEWEST_FIRST * (steps > 0).sum()
    return rows.take(np.arange(len(rows))[::-1]) if is_newest_first else rows


def by_release(
    table: Table, rows: Rows, releases: Releases, asked: str | None, *, are_counts: bool
) -> tuple[Rows, Revisions]:
    """`rows` in order of release. `asked` is the user's `--revisions`. Rates cannot be added up."""
    people = [header for header in rows.columns if meaning(header).subject == "population"]
    if rows.strata is not None and are_counts:
        rows = rows.merged(combine([rows.keys, day_codes(np.asarray(rows.releases))]), "sum", repeated=people)
    rows = rows.take(np.argsort(np.asarray(rows.releases), kind="stable"))
    counts = [header for header in rows.columns if header not in people]
    asked = asked or (None if are_counts or releases.named_as == "delay" else "replace")
    return read_revisions(table, rows, releases, counts, asked=asked, is_spread=SPREAD in table.facts)


def _repeated(table: Table, rows: Rows, grouping: Grouping) -> Flags:
    """Among rows that are to be summed, those that a later row repeats in everything but the counts."""
    if not grouping.strata or rows.keys.max() + 1 == len(rows):
        return np.zeros(len(rows), bool)
    labels = table.frame.drop(columns=list(rows.columns))
    if SPREAD in table.facts:  # Which of its cells is filled says what a row counts.
        labels = labels.assign(**{header: np.isnan(values) for header, values in rows.columns.items()})
    twice = labels.duplicated(keep="last").to_numpy()
    if twice.any() and twice.mean() < _FEW_REPEATS:
        table.warn("repeated_rows_left_out", rows=twice.sum(), first_row=table.frame.index[twice][0])
        return np.asarray(twice)
    return np.zeros(len(rows), bool)
