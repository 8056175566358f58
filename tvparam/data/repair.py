"""From one region's published reports to consecutive days of usable counts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tvparam.data.daily_grid import DailyGrid, weekly_name
from tvparam.data.options import RepairOptions
from tvparam.data.repairs import active_cases, daily_index, symptom_split
from tvparam.data.repairs.entry import Repair
from tvparam.data.repairs.gaps import gap_between, segments_of
from tvparam.data.repairs.log import RepairLog
from tvparam.data.repairs.pipeline import increase, repair_columns, with_increases
from tvparam.data.roles import INCREASES, MEASURES
from tvparam.data.snapshot import PublishedRegion
from tvparam.support.arrays import Flags, Floats
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError

# Days. An `--until` further than this beyond the last row does not mean that reports are overdue.
_REPORTING_LAG = 14
# Nobody is counted twice within so many days, so they cannot have more cases than people.
_IMMUNE_DAYS = 90
# Every command warns where repair changes a published total by more than this share.
_NOTABLE = 0.01
# These kinds change no count.
HARMLESS = ("leading_zeros", "gap")


def repair(
    reports: PublishedRegion, options: RepairOptions, *, until: np.datetime64 | None = None
) -> DailyGrid:
    """One region's latest stretch: all of it, unless a long gap splits it.

    Nothing after `until` or `options.until` has any effect on the result.
    """
    *earlier, latest = _segments(reports, options, until)
    gap = [gap_between(earlier[-1], latest)] if earlier else []
    try:
        series = _repair_segment(latest, options, until, gap, is_latest=True)
        _require_two_days([series])
    except InputError as error:
        raise InputError(" ".join([str(error), *(entry.message for entry in gap)])) from None
    return series


def repair_segments(reports: PublishedRegion, options: RepairOptions) -> list[DailyGrid]:
    """Every stretch of a region that has cases. Totals that are sums of counts start again in each."""
    segments, found, notes = _segments(reports, options, None), [], []
    for index, segment in enumerate(segments):
        notes += [gap_between(segments[index - 1], segment)] if index else []
        try:
            found.append(_repair_segment(segment, options, None, notes, is_latest=segment is segments[-1]))
            notes = []
        except _NoCases as error:
            if not found and segment is segments[-1]:
                raise
            notes += [*segment.unreadable, *error.repairs]
    if notes:  # The last stretches had no cases.
        found[-1] = replace(found[-1], repairs=(*found[-1].repairs, *notes))
    _require_two_days(found)
    return found


def data_warnings(segments: Sequence[DailyGrid]) -> list[str]:
    """What every command must say about a region's data: a changed total, and long gaps."""
    repairs, found = [entry for series in segments for entry in series.repairs], []
    for total, new in INCREASES.items():
        added = sum(entry.added for entry in repairs if entry.column in (total, new))
        sums = [
            series.columns[new].sum()
            for series in segments
            if new in series.columns and new not in series.assumed
        ]
        if sums and abs(added) >= 0.5 and abs(added) > _NOTABLE * (published := sum(sums) - added):
            what = {"confirmed": MEASURES[segments[0].measure], "recovered": "recoveries"}.get(total, total)
            filled = any(entry.kind == "missing" and entry.column == new for entry in repairs)
            found.append(
                f"Repair {'adds' if added > 0 else 'takes away'} {abs(added):,.0f} {what}, "
                f"{'to' if added > 0 else 'of'} the {published:,.0f} that were published. "
                + (
                    "If absent and blank rows are zeros, give --missing zero."
                    if filled
                    else "`tvparam check` says why."
                )
            )
    if gaps := [entry for entry in repairs if entry.kind == "gap"]:
        lone = [entry for entry in gaps if "alone" in entry.message]
        found.append((lone or gaps)[-1].message + f" There are {len(gaps)} such gaps." * (len(gaps) > 1))
    return found


class _NoCases(InputError):
    """`repairs` are those that were made before that became clear."""

    repairs: Sequence[Repair] = ()


def _limits(
    options: RepairOptions, until: np.datetime64 | None
) -> tuple[np.datetime64 | None, np.datetime64 | None]:
    ends = list(np.array([day for day in (until, options.until) if day is not None], "datetime64[D]"))
    return None if options.start is None else np.datetime64(options.start, "D"), min(ends, default=None)


def _segments(
    reports: PublishedRegion, options: RepairOptions, until: np.datetime64 | None
) -> list[PublishedRegion]:
    return segments_of(reports, *_limits(options, until))


def _repair_segment(
    reports: PublishedRegion,
    options: RepairOptions,
    until: np.datetime64 | None,
    notes: Sequence[Repair],
    *,
    is_latest: bool,
) -> DailyGrid:
    start, last = _limits(options, until)
    days = daily_index.every_day(reports)
    log = RepairLog(reports.region, days, 0 if start is None else int(np.searchsorted(days, start)))
    raw, spans = daily_index.lay_out(reports.dates, reports.columns, log), np.zeros(len(days), int)
    np.maximum.at(spans, (reports.dates - days[0]).astype(int), reports.known_spans)
    imported = raw.pop("imported", None)
    repaired = repair_columns(raw, spans, log, zeros_are_real=reports.zeros_are_real)
    assumed = active_cases.settle(repaired, options.infectious_days, log)
    if not assumed:
        symptom_split.reconcile(repaired, log)
    columns, reported, size = (
        with_increases(repaired.columns, repaired.reported, raw),
        repaired.reported,
        repaired.size,
    )
    if imported is not None and "new_cases" in columns:
        reported["imported"] = imported[:size]
        columns["imported"] = _imported(imported[:size], columns["new_cases"], repaired.period_ends)
    weekly = {
        weekly_name(name): np.where(spans == WEEK, raw[name], np.nan)[:size]
        for name in INCREASES.values()
        if name in raw and WEEK in spans
    }
    first = _first_day(columns, log)
    cut = _cut_day(days[-1], last, exact=until is not None) if is_latest else days[size - 1]
    series = DailyGrid(
        reports.region,
        reports.population,
        days[:size],
        columns,
        {name: reported.get(name, np.full(size, np.nan)) for name in columns} | weekly,
        assumed,
        (*notes, *reports.unreadable, *log.repairs),
        int((cut - days[size - 1]).astype(int)),
        reports.simulated,
        repaired.period_ends,
        reports.measure,
    ).during(slice(first, None))
    _check(series, strict=options.strict)
    return series


def _imported(published: Floats, cases: Floats, period_ends: Flags | None) -> Floats:
    """Each period's imported cases, shared among its days as its cases are. A blank is none."""
    period = np.arange(len(cases)) if period_ends is None else np.cumsum(period_ends) - period_ends
    imported, everyone = (np.bincount(period, values) for values in (np.nan_to_num(published).clip(0), cases))
    return np.asarray(cases * (imported / np.maximum(everyone, 1e-9)).clip(max=1)[period])


def _require_two_days(segments: Sequence[DailyGrid]) -> None:
    if sum(len(series.dates) for series in segments) < 2:
        raise InputError(f"{segments[0].region} has fewer than 2 days with cases. Give a longer series.")


def assume_recovery(series: DailyGrid, days: float) -> DailyGrid:
    """`series` with `recovered` and `active` from a mean infectious period of `days`, marked as assumed."""
    if "confirmed" not in series.columns:
        raise InputError(f"{series.region} has no count of cases. Name one with --column confirmed=HEADER.")
    columns = {**series.columns, **active_cases.assume(series.columns, days)}
    columns["new_recovered"] = increase(columns["recovered"])
    blank = {name: np.full(len(series.dates), np.nan) for name in active_cases.RECOVERY}
    assumed = {**series.assumed, **dict.fromkeys(active_cases.RECOVERY, active_cases.assumption(days))}
    return replace(series, columns=columns, reported={**blank, **series.reported}, assumed=assumed)


def _cut_day(last_row: np.datetime64, until: np.datetime64 | None, *, exact: bool) -> np.datetime64:
    """The day up to which reports were awaited. An `--until` far beyond the data says nothing about that."""
    if until is None or (not exact and (until - last_row).astype(int) > _REPORTING_LAG):
        return last_row
    return until


def _first_day(columns: Mapping[str, Floats], log: RepairLog) -> int:
    """The first day that is asked for and on which anyone is counted."""
    counted = [columns["confirmed"]] if "confirmed" in columns else list(columns.values())
    if "active" in columns:
        counted.append(columns["active"])
    anyone = np.any([values[log.since :] > 0 for values in counted], axis=0)
    if not anyone.any():
        error = _NoCases(f"{log.region} has no cases: every count up to {log.dates[-1]} is zero.")
        error.repairs = log.repairs
        raise error
    first = log.since + int(anyone.argmax())
    if first > log.since:
        message = f"The {first - log.since} day(s) before the first case are left out."
        log.add(next(iter(columns)), "leading_zeros", (log.since, first - 1), 0.0, message)
    return first


def _check(series: DailyGrid, *, strict: bool) -> None:
    totals, active = (series.columns.get(name, np.zeros(1)) for name in ("confirmed", "active"))
    most = max(active.max(), (totals - np.append(np.zeros(_IMMUNE_DAYS), totals)[: len(totals)]).max())
    if series.population is not None and series.population < most:
        raise InputError(
            f"{series.region} has {most:,.0f} cases but a population of {series.population:,.0f}. "
            "Give the population in people with --population, and check the columns with `tvparam check`."
        )
    needed = [repair for repair in series.repairs if repair.kind not in HARMLESS]
    if strict and needed:
        first = min(needed, key=lambda repair: repair.last)
        raise InputError(
            f"{series.region} needs {len(needed)} repair(s), which --strict forbids. "
            f"The first is to {first.column}, {first.first} to {first.last}: {first.message} "
            "Correct the file, or leave out --strict."
        )
