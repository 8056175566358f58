"""Reports laid out on consecutive days, and the plain filling of their blanks."""

import itertools
from collections.abc import Mapping

import numpy as np

from tvparam.data.repairs.log import RepairLog
from tvparam.data.repairs.periods import first_period
from tvparam.data.roles import PER_PERIOD_COUNTS
from tvparam.data.snapshot import PublishedRegion
from tvparam.data.spacing import ends_like, local_spans
from tvparam.support.arrays import Days, Flags, Floats, Ints
from tvparam.support.days import WEEK

_FEW = 10
# A total is carried on at its last rate for so many days, and then held.
_LONGEST_EXTENSION = 2 * WEEK


def every_day(reports: PublishedRegion) -> Days:
    """All days from the first row to the last. A first weekly count covers six days before its own too."""
    dates, columns, first = reports.dates, reports.columns, reports.dates[0]
    if flow := next((name for name in ("new_cases", *sorted(reports.own_flows)) if name in columns), None):
        known = np.isfinite(columns[flow])
        usual = 1 if "confirmed" in columns else first_period(np.unique(dates[known]).astype(float))
        span = reports.known_spans[known][0] or usual
        first = min(first, dates[known][0] - span + 1)
    return np.arange(first, dates[-1] + 1)


def spread_flow(raw: Floats, spans: Ints, name: str, log: RepairLog) -> tuple[Floats, Floats]:
    """A flow of the user's own model on every day that a report covers; and on the days that had their own report.

    A report covers its row's period. Where the flow is reported less often than the rows, it covers its own.
    """
    ends = np.flatnonzero(np.isfinite(raw))
    lengths = local_spans(log.dates[ends], np.where(spans[ends] > 1, spans[ends], 0)).clip(min=1)
    daily, sparser = raw.copy(), np.zeros(len(raw), bool)
    for end, length in zip(ends[lengths > 1].tolist(), lengths[lengths > 1].tolist(), strict=True):
        days = slice(max(end + 1 - length, 0), end + 1)
        daily[days], sparser[days] = raw[end] / length, length != spans[end]
    log.add_days(name, "weekly", sparser, daily, "totals_spread")
    of_one_day = raw.copy()
    of_one_day[ends[lengths > 1]] = np.nan
    return daily, of_one_day


def period_ends(spans: Ints, dates: Days) -> Flags | None:
    """The days that end a reporting period, or None if all do.

    `spans` [day] are the lengths of the periods that are known, on their last days. A missing period is like
    the one before it.
    """
    ends, known = np.ones(len(spans), bool), np.flatnonzero(spans)
    for day, following in (
        itertools.zip_longest(known.tolist(), known[1:].tolist()) if spans.max() > 1 else ()
    ):
        ends[max(day - spans[day] + 1, 0) : day] = False
        if following and spans[following] > 1 and following - spans[following] > day:
            missing = slice(day + 1, following - spans[following])
            ends[missing] = ends_like(dates[missing], np.datetime64(dates[int(day)], "D"), int(spans[day]))
    ends[known] = True
    return None if ends.all() else ends


def lay_out(dates: Days, columns: Mapping[str, Floats], log: RepairLog) -> dict[str, Floats]:
    """Each column on the log's days, NaN if blank. Of two values for a day, the later counts."""
    at = (dates - log.dates[0]).astype(int)
    repeats = bool((np.diff(at) == 0).any())
    laid = {}
    for name, values in columns.items():
        known = np.isfinite(values)
        days, given = at[known], values[known]
        last = np.append(np.diff(days) != 0, True)
        laid[name] = np.full(len(log.dates), np.nan)
        laid[name][days[last]] = given[last]
        if repeats and not last.all():
            size = len(log.dates)
            differences = np.bincount(days, np.abs(given - laid[name][days]), size).astype(float)
            dropped = np.bincount(days, given * ~last, size).astype(float) * (name in PER_PERIOD_COUNTS)
            log.add_days(
                name,
                "duplicate",
                np.bincount(days, minlength=size) > 1,
                differences,
                "duplicate_rows",
                added=-dropped,
            )
    return laid


def fill_level(raw: Floats, covered: Flags, name: str, log: RepairLog) -> Floats:
    """A current count, with blanks interpolated and nothing below zero. Blanks within a week are `covered`."""
    known = np.isfinite(raw)
    days = np.arange(len(raw))
    values = np.interp(days, days[known], raw[known])
    log.add_days(name, "missing", ~known & ~covered, values, "blank_level_filled")
    log.add_days(name, "negative", raw < 0, -raw, "level_below_zero")
    return values.clip(0)


def extend(values: Floats, raw: Floats, last: int, name: str, log: RepairLog) -> Floats:
    """Carry a total back before its first value and on after day `last`, at the rate of the nearest week."""
    first, days = int(np.isfinite(raw).argmax()), np.arange(len(values))
    if not first and last >= len(values) - 1:
        return values
    extended, last = values.copy(), min(last, len(values) - 1)
    week = max(min(WEEK, last - first), 1)
    early, late = values[min(first + week, last)] - values[first], values[last] - values[max(last - week, 0)]
    # A first value of a few is the first that there was, as where a publisher leaves zeros blank.
    extended[:first] = (values[first] - early / week * (first - days[:first])).clip(0) * (
        values[first] > _FEW
    )
    extended[last:] = values[last] + late / week * np.minimum(days[last:] - last, _LONGEST_EXTENSION)
    new = np.diff(extended, prepend=extended[0])
    outside = ((days < first) & (extended > 0)) | (days > last)
    log.add_days(name, "missing", outside, new, "total_extended", added=new * (days > last))
    return extended
