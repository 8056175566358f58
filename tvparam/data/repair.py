"""From one region's published reports to signals that have a usable value for every period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tvparam.data.options import RepairOptions
from tvparam.data.repaired import RepairedRegion
from tvparam.data.repairs.entry import Repair
from tvparam.data.repairs.gaps import gap_between, segments_of
from tvparam.data.repairs.segment import NoCases, repair_segment
from tvparam.data.roles import INCREASES, MEASURES
from tvparam.data.snapshot import PublishedRegion
from tvparam.notes.note import Note, warning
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
# These kinds of repair can change the reading of the data even if they change no total, so each gives a warning.
_ALWAYS_NAMED = ("part", "withdrawn", "unit", "outside", "discontinued")


def repair(
    published: PublishedRegion, options: RepairOptions, *, until: np.datetime64 | None = None
) -> RepairedRegion:
    """One region's latest segment: all of it, unless a long gap splits it.

    Nothing after `until` or `options.until` has any effect on the result.
    """
    *earlier, latest = segments_of(published, *_limits(options, until))
    gap = [gap_between(earlier[-1], latest)] if earlier else []
    try:
        repaired = _repair_segment(latest, options, until, gap, is_latest=True)
        _require_two_days([repaired])
    except InputError as error:
        raise InputError(" ".join([str(error), *(entry.message for entry in gap)])) from None
    return repaired


def repair_segments(published: PublishedRegion, options: RepairOptions) -> list[RepairedRegion]:
    """Every segment of a region that has cases. Totals that are sums of counts start again in each."""
    segments, repaired, pending = segments_of(published, *_limits(options, None)), [], []
    for index, segment in enumerate(segments):
        pending += [gap_between(segments[index - 1], segment)] if index else []
        try:
            repaired.append(
                _repair_segment(segment, options, None, pending, is_latest=segment is segments[-1])
            )
            pending = []
        except NoCases as error:
            if not repaired and segment is segments[-1]:
                raise
            pending += [*segment.repairs, *error.repairs]
    if pending:  # The last segments had no cases.
        repaired[-1] = replace(repaired[-1], repairs=(*repaired[-1].repairs, *pending))
    _require_two_days(repaired)
    return repaired


def data_warnings(segments: Sequence[RepairedRegion]) -> list[Note]:
    """What every command must say about a region's data: a changed total, values that are lost, and long gaps."""
    repairs = [entry for segment in segments for entry in segment.repairs]
    notes = [note for total in INCREASES if (note := _changed_total(total, segments, repairs))]
    for kind in _ALWAYS_NAMED:
        if entries := [entry for entry in repairs if entry.kind == kind and not _is_a_few_days(entry)]:
            latest = max(entries, key=lambda entry: (entry.last, entry.amount))
            notes.append(
                warning(
                    "repair_named",
                    column=latest.column,
                    first=latest.first,
                    last=latest.last,
                    repair=latest.note,
                    count=len(entries),
                )
            )
    if gaps := [entry.note for entry in repairs if entry.kind == "gap"]:
        beside_a_lone_row = [gap for gap in gaps if gap.values["lone_rows"]]
        notes.append(warning("gaps", gap=(beside_a_lone_row or gaps)[-1], count=len(gaps)))
    return notes


def _is_a_few_days(entry: Repair) -> bool:
    """Deaths are often reported for a day or two longer than cases are. The changed total says enough about that."""
    return entry.kind == "outside" and (entry.last - entry.first).days < WEEK


def _changed_total(total: str, segments: Sequence[RepairedRegion], repairs: Sequence[Repair]) -> Note | None:
    new = INCREASES[total]
    sums = [
        each.signals[new].values.sum() for each in segments if new in each.signals and new not in each.assumed
    ]
    added = sum(entry.added for entry in repairs if entry.column in (total, new))
    if not sums or abs(added) <= _NOTABLE * (published := sum(sums) - added):
        return None
    filled = any(entry.kind in ("missing", "part") and entry.column == new for entry in repairs)
    if not segments[0].scale.is_count:
        return warning("rates_changed", share=round(added / published, 3), filled=filled)
    if abs(added) < 0.5:
        return None
    what = MEASURES[segments[0].measure] if total == "confirmed" else total
    return warning("total_changed", what=what, added=round(added), published=round(published), filled=filled)


def _limits(
    options: RepairOptions, until: np.datetime64 | None
) -> tuple[np.datetime64 | None, np.datetime64 | None]:
    ends = list(np.array([day for day in (until, options.until) if day is not None], "datetime64[D]"))
    return None if options.start is None else np.datetime64(options.start, "D"), min(ends, default=None)


def _repair_segment(
    published: PublishedRegion,
    options: RepairOptions,
    until: np.datetime64 | None,
    earlier: Sequence[Repair],
    *,
    is_latest: bool,
) -> RepairedRegion:
    """`earlier` are the entries of the log that lead up to this segment, such as the gap before it."""
    start, last = _limits(options, until)
    repaired = repair_segment(published, start, options.infectious_days)
    cut = _cut_day(published.dates[-1], last, exact=until is not None) if is_latest else repaired.last_day
    repaired = replace(
        repaired,
        repairs=(*earlier, *repaired.repairs),
        silent_days=int((cut - repaired.last_day).astype(int)),
    )
    _check(repaired, strict=options.strict)
    return repaired


def _require_two_days(segments: Sequence[RepairedRegion]) -> None:
    if sum(segment.days for segment in segments) < 2:
        raise InputError(f"{segments[0].region} has fewer than 2 days with cases. Give a longer series.")


def _cut_day(last_row: np.datetime64, until: np.datetime64 | None, *, exact: bool) -> np.datetime64:
    """The day up to which reports were awaited. An `--until` far beyond the data says nothing about that."""
    if until is None or (not exact and (until - last_row).astype(int) > _REPORTING_LAG):
        return last_row
    return until


def _check(series: RepairedRegion, *, strict: bool) -> None:
    days = series.periods.ends.astype(int)
    totals, active = (
        series.signals[name].values if name in series.signals else np.zeros(len(days))
        for name in ("confirmed", "active")
    )
    most = max(active.max(), (totals - np.interp(days - _IMMUNE_DAYS, days, totals, left=0)).max())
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
