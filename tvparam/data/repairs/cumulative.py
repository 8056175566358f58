"""Repairs to one cumulative count. Each keeps the latest total, and changes as few earlier days as it can."""

from dataclasses import dataclass

import numpy as np

from tvparam.data.repairs.log import RepairLog, runs_of
from tvparam.notes.note import remark
from tvparam.support.arrays import Days, Flags, Floats
from tvparam.support.days import WEEK

# Zeros are taken for missing reports when this many were expected: by chance that is e^-7, one in a thousand.
_EXPECTED = 7.0
# Zeros for longer than this are a pause only if reports then resume at a tenth of the usual rate or more.
_LONGEST_PAUSE, _RESUMED = 21, 0.1
# Cases a day from which zeros may be a pause; and from which zeros at the end likely are, and surely are.
_FEWEST_FOR_PAUSE, _LIKELY_SOME, _SURELY_SOME = 2, 5, 50
# A total of at least 20 that falls under a tenth of itself has stopped, or is counted afresh.
_FEWEST_TO_COLLAPSE, _COLLAPSED = 20, 0.1
# A revision or a backlog is shared among at most so many earlier days, if they can hold it.
_NEARBY_DAYS = 56
# A day is examined if it has so many cases, and `_TALL` times the mean of the days around it. See `_ceiling`.
_SMALLEST_BACKLOG, _TALL, _BACKLOG_FACTOR, _LAST_DAYS_FACTOR = 50, 2.5, 3.5, 5
# The days before a backlog must have had at least this share of it.
_LEAST_EARLIER = 0.05


@dataclass(frozen=True)
class Total:
    """A count that never falls, the day of its last report, and the days that had no report."""

    values: Floats
    last: int
    unreported: Flags


@dataclass(frozen=True)
class Reporting:
    """What is known of how a count was published."""

    covered: Flags
    """The days within a week or month that one report is known to cover."""
    summed: bool = False
    """Whether the total is the sum of published counts per period. A fall in it is then always a revision."""
    zeros_are_real: bool = False


def repair_total(
    raw: Floats, name: str, log: RepairLog, reporting: Reporting, *, unreported: Flags | None = None
) -> Total:
    """Repair `raw`, which is NaN on days without a value.

    `unreported` are days on which another count is known not to have been reported.
    """
    known = _not_below_zero(raw, name, log) if reporting.summed else raw
    known = _without_outliers(known, name, log, may_collapse=not reporting.summed)
    days = np.flatnonzero(np.isfinite(known))
    values = np.interp(np.arange(len(raw)), days, known[days])
    blank = np.isnan(known)
    blank[: days[0]] = blank[days[-1] :] = False
    _revise(values, days, name, log)
    paused, end = np.zeros(len(raw), bool), days[-1] + 1
    if not reporting.zeros_are_real:
        others = None if unreported is None else unreported[days[0] :]
        paused[days[0] : end] = _spread_pauses(
            values[days[0] : end],
            others,
            reporting.covered[days[0] :],
            batched=name == "recovered",
        )
    _record_gaps(values, blank & np.isnan(raw), paused, reporting.covered, name, log)
    if not reporting.zeros_are_real:
        _spread_backlogs(values[:end], blank | paused, name, log)
    return Total(np.maximum.accumulate(values), int(days[-1]), blank | paused)


def _not_below_zero(raw: Floats, name: str, log: RepairLog) -> Floats:
    """A sum of counts that takes back more cases than it has had so far."""
    if below := np.flatnonzero(raw < 0).tolist():
        last = float(raw[np.isfinite(raw)][-1])
        note = remark("total_below_zero")
        log.add(name, "negative", (below[0], below[-1]), -np.nanmin(raw), note, added=max(-last, 0))
    return raw.clip(0)


def silent_tail(total: Total, *, others_moved_on: int) -> int:
    """The last day with a real report: zeros at the end are no reports if many cases were to be expected.

    `others_moved_on` is the last day on which another count changed, which shows that reports went on.
    """
    values = total.values[: total.last + 1]
    last = int(np.searchsorted(values, values[-1]))
    unchanged = total.last - last
    if not unchanged or not last:
        return total.last
    level = float(np.median(np.diff(values[max(last - WEEK, 0) : last + 1])))
    weekly = last >= 2 * WEEK and total.unreported[last - 2 * WEEK : last].sum() >= 2 * (WEEK - 1)
    if level >= _SURELY_SOME or (weekly and unchanged < WEEK):
        return last
    likely = level >= _LIKELY_SOME and level * unchanged >= _EXPECTED and unchanged <= _LONGEST_PAUSE
    return min(max(last, others_moved_on), total.last) if likely else total.last


def _level(values: Floats, day: int) -> float:
    """The mean daily increase in the week up to `day`."""
    start = max(day - WEEK, 0)
    return max(float(values[day] - values[start]), 0.0) / max(day - start, 1)


def _without_outliers(raw: Floats, name: str, log: RepairLog, *, may_collapse: bool) -> Floats:
    """Blank values that left the series and came back, or collapsed for good; undo a restart."""
    days = np.flatnonzero(np.isfinite(raw))
    values = raw[days]
    if values[0] >= 0 and not (np.diff(values) < 0).any():
        return raw
    good = values >= 0
    for fall in (np.flatnonzero(np.diff(values) < 0) + 1).tolist():
        kept = np.flatnonzero(good[:fall])
        if not good[fall] or not len(kept) or values[fall] >= values[kept[-1]]:
            continue
        outlier = _outlier(values, days, kept, fall)
        if outlier is not None:
            good[outlier] = False
        elif may_collapse and _has_collapsed(
            values[kept[-1]], values[fall], log.dates[days[[kept[-1], fall]]]
        ):
            _collapse(values, good, days, fall, kept[-1], name, log)
    repaired = np.full(len(raw), np.nan)
    repaired[days[good]] = values[good]
    if not good.any():
        repaired[days[0]] = 0.0
    off = (
        np.abs(raw - np.interp(np.arange(len(raw)), days[good], values[good])) if good.any() else np.abs(raw)
    )
    added = np.zeros(len(raw))  # Where the last total goes, the one before it takes its place.
    added[days[-1]] = repaired[np.isfinite(repaired)][-1] - values[-1]
    log.add_days(
        name,
        "outlier",
        np.isfinite(raw) & (np.isnan(repaired) | (raw < 0)),
        off,
        "total_out_of_line",
        added=added,
    )
    return repaired


def _has_collapsed(before: float, after: float, dates: Days) -> bool:
    """Around New Year, when totals for the year to date start again, a fall to a half is enough."""
    new_year = dates[1].item().month == 1 and (dates[0] - WEEK).item().year < dates[1].item().year
    return before >= _FEWEST_TO_COLLAPSE and after < (0.5 if new_year else _COLLAPSED) * before


def _outlier(values: Floats, days: np.ndarray, kept: np.ndarray, fall: int) -> np.ndarray | None:
    """The reports of a spike before `fall` or a dip from it: a jump in or out undoes the fall."""
    top, low = values[kept[-1]], values[fall]
    recent = kept[-WEEK - 1 :]
    rate = (
        max(float(np.median(np.diff(values[recent]) / np.diff(days[recent]))), 0.0)
        if len(recent) > 1
        else 0.0
    )

    def jumps(before: int, after: int) -> bool:
        return bool(
            values[after] - values[before] >= 1.5 * rate * (days[after] - days[before]) + (top - low) / 2
        )

    above = int((values[recent] > low).sum())
    spike = kept[-above:] if above < len(recent) and jumps(kept[-above - 1], kept[-above]) else None
    back = fall + int((values[fall:] >= top).argmax())
    brief = back - fall <= 2 * WEEK or low == 0
    dip = np.arange(fall, back) if back > fall and brief and jumps(back - 1, back) else None
    if spike is None or dip is None:
        return dip if spike is None else spike
    if len(spike) == len(dip) == 1:  # Either of two reports may be wrong: keep the one nearer to the line.
        line = np.interp(days[[kept[-1], fall]], days[[kept[-2], back]], values[[kept[-2], back]])
        return spike if abs(top - line[0]) > abs(low - line[1]) else dip
    return min(spike, dip, key=len)


def _collapse(
    values: Floats, good: Flags, days: np.ndarray, fall: int, before: int, name: str, log: RepairLog
) -> None:
    """A total that drops to almost nothing has either stopped being published, or is counted afresh."""
    if (np.diff(values[fall:]) > 0).sum() < 2:
        good[fall:] = False
        return
    note = remark("total_restarts", start=log.shown(values[fall]), earlier=log.shown(values[before]))
    log.add(name, "restart", (days[fall], days[-1]), values[before], note, added=values[before])
    values[fall:] += values[before]


def _revise(values: Floats, days: np.ndarray, name: str, log: RepairLog) -> None:
    """Take each fall out of the increases before it, in proportion; the day itself gets the recent rate."""
    for at in np.flatnonzero(np.diff(values[days]) < 0).tolist():
        before, day = int(days[at]), int(days[at + 1])
        fall = values[before] - values[day]
        wanted = _level(values, before) * (day - before)
        start = _window(values, before, fall + wanted, needed=fall)
        base = min(values[start], values[day])
        if base < values[start]:  # Even the first total was too high.
            values[: before + 1] *= values[day] / (values[before] + wanted)
        else:
            share = (values[day] - base) / (values[before] + wanted - base)
            values[start : before + 1] = base + share * (values[start : before + 1] - base)
        values[before : day + 1] = np.linspace(values[before], values[day], day - before + 1)
        note = remark("total_revised_down", fall=log.shown(fall), day=log.dates[day])
        log.add(name, "revision", (start + (base == values[start]), day), fall, note)


def _window(values: Floats, day: int, amount: float, *, needed: float = 0.0) -> int:
    """The start of the shortest stretch up to `day` whose increase is four times `amount`.

    It has from one to eight weeks, and more only if that is what it takes to hold twice `needed`.
    """

    def start_for(increase: float) -> int:
        return int(np.searchsorted(values[: day + 1], values[day] - increase, "right")) - 1

    start = min(max(start_for(4 * amount), day - _NEARBY_DAYS), day - WEEK)
    return max(min(start, start_for(2 * needed)), 0)


def _spread_pauses(values: Floats, unreported: Flags | None, covered: Flags, *, batched: bool) -> Flags:
    """Share each report that follows days of no reports among them, and return those days.

    `batched` says that the count may come in batches from the start, as recoveries do. A zero for a whole
    week or month, whose days are `covered`, stays as it was published.
    """
    unchanged: Flags = np.diff(values, prepend=np.nan) == 0
    if not unchanged.any():
        return unchanged
    edges = np.flatnonzero(np.diff(unchanged, prepend=False, append=False))
    before, after = edges[::2] - 1, edges[1::2]
    before, after = before[after < len(values)], after[after < len(values)]
    length, report = after - before - 1, values[after] - values[before]
    lookback = np.maximum(before - 2 * WEEK, 0)
    earlier = (values[before] - values[lookback]) / np.maximum(before - lookback, 1)
    rate = report / (length + 1)
    # At the start, the week that follows has to show what was usual.
    ahead = np.minimum(after + WEEK, len(values) - 1)
    later = (values[ahead] - values[after]) / np.maximum(ahead - after, 1)
    usual = np.where((before < WEEK) & (values[before] > 0), np.maximum(earlier, later), earlier)
    pause = (np.minimum(usual, rate) * length >= _EXPECTED) & (usual >= _FEWEST_FOR_PAUSE)
    pause &= (length <= _LONGEST_PAUSE) | (rate >= _RESUMED * usual)
    pause |= _weekly_rhythm(before, after, report)
    if batched:
        pause |= (length >= _LONGEST_PAUSE) & (rate >= 1)
    if unreported is not None:
        others = np.cumsum(unreported)
        pause |= others[after - 1] - others[before] == length
    pause &= ~covered[before + 1]
    marks = np.zeros(len(values) + 1, int)
    marks[before[pause] + 1], marks[after[pause]] = 1, -1
    paused: Flags = np.cumsum(marks)[:-1] > 0
    values[paused] = np.interp(np.flatnonzero(paused), np.flatnonzero(~paused), values[~paused])
    return paused


def _weekly_rhythm(before: np.ndarray, after: np.ndarray, report: Floats) -> Flags:
    """Runs of six zeros that adjoin another such run."""
    week = after - before == WEEK
    pair = week[1:] & week[:-1] & (before[1:] == after[:-1]) & (report[1:] + report[:-1] > 3)
    return np.convolve(np.append(pair, False), [True, True])[: len(week)].astype(bool)


def _record_gaps(
    values: Floats, blank: Flags, paused: Flags, covered: Flags, name: str, log: RepairLog
) -> None:
    """Log the days that got a share of a later report.

    Days that a weekly or monthly row is known to cover are no repair.
    """
    gaps, weekly = (blank | paused) & ~covered, np.zeros(len(values), bool)
    if not gaps.any():
        return
    for first, last in runs_of(gaps):
        weekly[first : last + 2] |= last - first + 2 == WEEK or (first, last) == (1, WEEK - 2)
    for first, last in runs_of(weekly):
        weekly[first : last + 1] = last - first >= WEEK  # One gap of a week is no rhythm.
    new = np.diff(values, prepend=0.0)
    weekly[0] = weekly[1] and not gaps[WEEK - 1]  # A first weekly count reaches back to the first day.
    log.add_days(name, "weekly", weekly, new, "weekly_totals_spread")
    log.add_days(
        name,
        "missing",
        blank & gaps & ~weekly,
        new,
        "blank_total_filled",
    )
    log.add_days(name, "no_report", paused & ~blank & ~weekly, new, "pause_filled")


def _spread_backlogs(values: Floats, unreported: Flags, name: str, log: RepairLog) -> None:
    """Move the excess of a report that towers over its neighbours to the weeks before it, in proportion."""
    new, days = np.diff(values, prepend=values[0]), np.arange(len(values))
    start, end = np.maximum(days - 2 * WEEK, 0), np.minimum(days + WEEK, len(values) - 1)
    others = (values[end] - values[start] - new) / np.maximum(end - start - 1, 1)
    tall = (new >= _SMALLEST_BACKLOG) & (new > _TALL * others) & ~unreported[: len(values)]
    for day in np.flatnonzero(tall).tolist():
        previous = int(np.flatnonzero(~unreported[:day]).max(initial=0))  # The report covers the days since.
        before, after = new[max(previous - 2 * WEEK, 0) + 1 : previous + 1], new[day + 1 : end[day] + 1]
        if len(before) < 3 or day - previous >= WEEK or new[day] <= _ceiling(before, after):
            continue
        usual, report = np.append(before[-WEEK:], after[:3]).mean(), values[day] - values[previous]
        excess = report - usual * (day - previous)
        first = _window(values, previous, excess)
        earlier = values[previous] - values[first]
        if earlier < _LEAST_EARLIER * excess or (new[first + 1 : previous + 1] > 0).sum() < 3:
            continue  # With so few cases before it, this is an outbreak, not a backlog.
        values[first : previous + 1] += excess * (values[first : previous + 1] - values[first]) / earlier
        values[previous : day + 1] = np.linspace(values[previous], values[day], day - previous + 1)
        new[previous + 1 : day + 1] = usual
        note = remark("backlog", excess=log.shown(excess), report=log.shown(report), day=log.dates[day])
        log.add(name, "backlog", (first + 1, day), excess, note)


def _ceiling(before: Floats, after: Floats) -> float:
    """The most that one day can plausibly have. Until later days rule out a surge, it is higher."""
    if len(after) >= 3:
        return float(_BACKLOG_FACTOR * np.sort(np.append(before, after))[-2])
    return float(max(_LAST_DAYS_FACTOR * before.max(), 2 * after.max(initial=0)))
