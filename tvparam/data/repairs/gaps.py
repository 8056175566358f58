"""Long gaps, such as seasons that are not monitored, which split a series into segments."""

import itertools
from dataclasses import replace

import numpy as np

from tvparam.data.repairs.entry import Repair
from tvparam.data.snapshot import PublishedRegion
from tvparam.data.spacing import local_spans
from tvparam.notes.note import remark
from tvparam.support import limits
from tvparam.support.days import LONGEST_MONTH
from tvparam.support.errors import InputError

# Rows for longer periods than this, such as years, are kept apart from those for days, weeks and months.
LONGEST_PERIOD = 2 * LONGEST_MONTH


def segments_of(
    reports: PublishedRegion, start: np.datetime64 | None, until: np.datetime64 | None
) -> list[PublishedRegion]:
    """The rows up to `until`, split at each gap that is too long to fill.

    Segments that end before `start` are dropped. Within one, the rows before `start` stay as context.
    """
    known = reports.take(
        slice(None if until is None else int(np.searchsorted(reports.dates, until, "right")))
    )
    if not known.columns.keys() - {"imported"} or (start is not None and known.dates[-1] < start):
        span = " ".join(
            f"{word} {day}" for word, day in (("from", start), ("up to", until)) if day is not None
        )
        raise InputError(
            f"{reports.region} has no counts {span}. Choose other dates with --start and --until."
        )
    lead = next((name for name in ("confirmed", "new_cases") if name in known.columns), None)
    rows = np.flatnonzero(
        np.isfinite([known.columns[lead]] if lead else list(known.columns.values())).any(axis=0)
    )
    spans = known.known_spans.copy()
    if not known.zeros_are_real:
        spans[rows] = local_spans(known.dates[rows], spans[rows])
    known, gaps = replace(known, spans=spans), np.diff(known.dates[rows]).astype(int)
    longest = limits.GAP_DAYS_TO_FILL if lead == "new_cases" else limits.GAP_DAYS
    if len(gaps) > 3 and not spans.any():  # Reports that always come far apart leave no gap.
        longest = max(longest, min(2 * int(np.median(gaps)), limits.GAP_DAYS))
    coarse = spans[rows] > LONGEST_PERIOD
    breaks = rows[1:][(gaps - spans[rows[1:]].clip(1) > longest) | (coarse[1:] != coarse[:-1])]
    bounds = [0, *np.searchsorted(known.dates, known.dates[breaks]).tolist(), len(known.dates)]
    parts = [known.take(slice(*pair)) for pair in itertools.pairwise(bounds) if pair[0] < pair[1]]
    used = [_within_limit(part, start) for part in parts if start is None or part.dates[-1] >= start]
    # A cell without a count has no row, so each segment takes those up to the start of the next.
    cells = [
        cell
        for cell in reports.repairs
        if (start or cell.last) <= np.datetime64(cell.last)
        and np.datetime64(cell.first) <= (until or cell.first)
    ]
    owners = np.searchsorted(
        np.array([part.dates[0] for part in used[1:]], "datetime64[D]"),
        np.array([cell.last for cell in cells], "datetime64[D]"),
        "right",
    )
    return [
        replace(
            part,
            repairs=tuple(
                replace(c, region=part.region)
                for c, owner in zip(cells, owners, strict=True)
                if owner == index
            ),
        )
        for index, part in enumerate(used)
    ]


def _within_limit(reports: PublishedRegion, start: np.datetime64 | None) -> PublishedRegion:
    last = reports.dates[-1]
    if start is not None and (last - reports.dates[0]).astype(int) >= limits.SPAN_DAYS:
        reports = reports.take(slice(max(int(np.searchsorted(reports.dates, start)) - 1, 0), None))
    if (last - reports.dates[0]).astype(int) >= limits.SPAN_DAYS:
        raise InputError(
            f"{reports.region} runs from {reports.dates[0]} to {last}, over the limit of "
            f"{limits.SPAN_DAYS:,} days. Choose a part with --start and --until."
        )
    return reports


def gap_between(before: PublishedRegion, after: PublishedRegion) -> Repair:
    """The log's entry for a gap. A lone row beside one is named, since its year may be mistyped."""
    first, last = before.dates[-1] + 1, after.dates[0] - max(after.known_spans[0], 1)
    lone = [part.dates[0] for part in (before, after) if len(part.dates) == 1]
    note = remark(
        "gap", first=min(first, last), last=max(first, last), new_period=last < first, lone_rows=lone
    )
    column = next(
        (name for name in ("confirmed", "new_cases") if name in after.columns), next(iter(after.columns))
    )
    return Repair(after.region, column, "gap", min(first, last).item(), max(first, last).item(), 0.0, note)
