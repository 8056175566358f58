"""Repair one segment of a region. The rules work on running totals by day, and the result goes back on its periods."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tvparam.data.periods import Periods
from tvparam.data.repaired import RepairedRegion
from tvparam.data.repairs import active_cases, daily_index, symptom_split
from tvparam.data.repairs.entry import Repair
from tvparam.data.repairs.log import RepairLog
from tvparam.data.repairs.pipeline import repair_columns, with_increases
from tvparam.data.roles import INCREASES, PER_PERIOD_COUNTS, TOTAL_OF
from tvparam.data.scale import LEVEL_OF_PEOPLE
from tvparam.data.signal import Signal
from tvparam.data.snapshot import PublishedRegion
from tvparam.notes.note import remark
from tvparam.support.arrays import Flags, Floats, Ints
from tvparam.support.errors import InputError


class NoCases(InputError):
    """`repairs` are those that were made before that became clear."""

    repairs: Sequence[Repair] = ()


def repair_segment(
    published: PublishedRegion, start: np.datetime64 | None, infectious_days: float
) -> RepairedRegion:
    """The rows before `start` help to judge the later ones, and are then left out."""
    days, scale, lengths = daily_index.every_day(published), published.scale, published.known_spans
    log = RepairLog(published.region, days, 0 if start is None else int(np.searchsorted(days, start)))
    log.cases_per_unit = None if scale.is_count else scale.cases_in(lengths[-1])
    since = log.since
    counts = {name: scale.as_counts(values, lengths) for name, values in published.columns.items()}
    raw, spans = daily_index.lay_out(published.dates, counts, log), np.zeros(len(days), int)
    np.maximum.at(spans, (published.dates - days[0]).astype(int), lengths)
    own = {
        name: daily_index.spread_flow(raw[name], spans, name, log)
        for name in raw
        if name in published.own_flows
    }
    daily = {
        name: own[name][0] if name in own else values for name, values in raw.items() if name != "imported"
    }

    # A proportion cannot catch up on earlier days, and neither can the rate of a whole week.
    stays_put = scale.kind == "proportion" or (scale.kind == "rate" and lengths[-1] > 1)
    repaired = repair_columns(
        daily, spans, log, zeros_are_real=published.zeros_are_real or stays_put, own_flows=own
    )
    assumed = active_cases.settle(repaired, infectious_days, log)
    if not assumed:
        symptom_split.reconcile(repaired, log)
    columns, size = with_increases(repaired.columns, repaired.reported, raw), repaired.size
    reported = repaired.reported | {name: of_one_day for name, (_, of_one_day) in own.items()}
    if "imported" in raw and "new_cases" in columns:
        reported["imported"] = raw["imported"]
        columns["imported"] = _imported(raw["imported"][:size], columns["new_cases"], repaired.period_ends)

    first = _first_day(columns, log)
    _log_counts_outside(raw, columns, log, since, first, size)
    ends = np.arange(size) if repaired.period_ends is None else np.flatnonzero(repaired.period_ends)
    ends = np.union1d(ends[ends >= first], [size - 1])
    periods, signals = Periods(days[ends], np.diff(ends, prepend=first - 1)), {}
    for name, values in columns.items():
        as_published = reported[name][ends] if name in reported else np.full(len(ends), np.nan)
        if name in PER_PERIOD_COUNTS or name in own:
            of_period = _published_totals(name, raw, reported, spans, ends, periods.lengths)
            as_published = np.where(periods.lengths == 1, as_published, of_period)
            signals[name] = Signal(
                name, periods, _exact(periods.total(values[first:]), as_published), as_published
            )
        else:
            signals[name] = Signal(name, periods, values[ends], as_published, LEVEL_OF_PEOPLE)
    if not scale.is_count:
        signals = {"new_cases": _in_own_unit(signals["new_cases"], published.cases)}
    # The blanks between two surveys are no fault of the data.
    surveys = published.surveys & signals.keys()
    repairs = [entry for entry in log.repairs if entry.column not in surveys or entry.kind != "missing"]
    return RepairedRegion(
        published.region,
        published.population,
        periods,
        signals,
        assumed,
        (*published.repairs, *repairs),
        simulated=published.simulated,
        measure=published.measure,
        surveys=frozenset(surveys),
    )


def _log_counts_outside(
    raw: Mapping[str, Floats], columns: Collection[str], log: RepairLog, since: int, first: int, size: int
) -> None:
    """A series runs from the first day of its cases to their last. Deaths or recoveries outside that are named."""
    for total, new in INCREASES.items():
        if total == "confirmed" or not {total, new} & raw.keys() or "confirmed" not in columns:
            continue
        name = total if total in raw else new
        known = np.flatnonzero(np.isfinite(raw[name]))
        counts = raw[name][known] if name == new else np.diff(raw[name][known], prepend=raw[name][known[0]])
        for side, outside in (("before", (known >= since) & (known < first)), ("after", known >= size)):
            if (amount := counts[outside].sum()) > 0:
                days = known[outside & (counts != 0)]
                note = remark("counts_outside", what=total, amount=round(amount), side=side)
                # The running total still holds those before the first case.
                added = -amount if side == "after" and total in columns else 0.0
                replace(log, since=since).add(name, "outside", (days[0], days[-1]), amount, note, added=added)


def _published_totals(
    name: str,
    raw: Mapping[str, Floats],
    reported: Mapping[str, Floats],
    spans: Ints,
    ends: Ints,
    lengths: Ints,
) -> Floats:
    """The file's count for each whole period: its own row, or else the rise of the total since the one before."""
    totals = (
        np.where(spans[ends] == lengths, raw[name][ends], np.nan)
        if name in raw
        else np.full(len(ends), np.nan)
    )
    running = reported.get(TOTAL_OF.get(name, ""))
    if running is None:
        return totals
    rises = np.where(ends >= lengths, running[ends] - running[ends - lengths], np.nan)
    return np.where(np.isnan(totals), rises, totals)


def _exact(values: Floats, published: Floats) -> Floats:
    """Running totals leave errors in the last digits. A value that no rule changed is the published one."""
    return np.where(np.isclose(values, published, rtol=1e-9, atol=1e-7), published, values).clip(min=0)


def _in_own_unit(counts: Signal, cases: Signal) -> Signal:
    """The repaired effective `counts` of a rate or a proportion, in the unit of the published `cases`."""
    periods = counts.periods
    published = cases.over(periods, whole=True)
    repaired = cases.scale.from_counts(counts.values, periods.lengths)
    values = np.where(counts.values == counts.published, published, repaired)
    return replace(counts, values=values, published=published, scale=cases.scale)


def _imported(published: Floats, cases: Floats, period_ends: Flags | None) -> Floats:
    """Each period's imported cases, shared among its days as its cases are. A blank is none."""
    period = np.arange(len(cases)) if period_ends is None else np.cumsum(period_ends) - period_ends
    imported, everyone = (np.bincount(period, values) for values in (np.nan_to_num(published).clip(0), cases))
    return np.asarray(cases * (imported / np.maximum(everyone, 1e-9)).clip(max=1)[period])


def _first_day(columns: Mapping[str, Floats], log: RepairLog) -> int:
    """The first day that is asked for and on which anyone is counted."""
    counted = [columns["confirmed"]] if "confirmed" in columns else list(columns.values())
    if "active" in columns:
        counted.append(columns["active"])
    anyone = np.any([values[log.since :] > 0 for values in counted], axis=0)
    if not anyone.any():
        error = NoCases(f"{log.region} has no cases: every count up to {log.dates[-1]} is zero.")
        error.repairs = log.repairs
        raise error
    first = log.since + int(anyone.argmax())
    if first > log.since:
        note = remark("leading_zeros", days=first - log.since)
        log.add(next(iter(columns)), "leading_zeros", (log.since, first - 1), 0.0, note)
    return first
