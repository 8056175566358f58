"""Repair all the columns of a region, and find the last day for which they hold reports."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from tvparam.data.repairs import cumulative, daily_index, periods
from tvparam.data.repairs.log import RepairLog
from tvparam.data.roles import INCREASES, LEVELS
from tvparam.notes.note import remark
from tvparam.support.arrays import Flags, Floats, Ints
from tvparam.support.days import WEEK

_TOTALS = (*INCREASES, "vaccinated")
# A column that stops longer than this before the cases is not used.
_STALE_DAYS = 28
# A first total of so few is the outbreak's first day.
_FEW = 5


@dataclass(frozen=True)
class RepairedColumns:
    """Totals and current counts on the first `size` days, repaired and as published.

    `overdue` counts, for each column, the days at the end on which it had no value.
    """

    columns: dict[str, Floats]
    reported: dict[str, Floats]
    overdue: dict[str, int]
    size: int
    period_ends: Flags | None


def repair_columns(
    raw: Mapping[str, Floats],
    spans: Ints,
    log: RepairLog,
    *,
    zeros_are_real: bool,
    own_flows: Collection[str],
) -> RepairedColumns:
    """Repair each column by itself; only the days without a report of cases are shared.

    `spans` [day] has the length of each period that is known, on its last day. The `own_flows` of a user's model come
    already spread over their days.
    """
    running = _running_totals(raw, spans, log)
    ends = daily_index.period_ends(spans, log.dates)
    covered = np.zeros(len(spans), bool) if ends is None else ~ends
    reported = _as_published(raw, running, spans)
    repaired: dict[str, cumulative.Total] = {}
    for name, values in running.items():
        unreported = repaired["confirmed"].unreported if "confirmed" in repaired else None
        reporting = cumulative.Reporting(
            covered, INCREASES.get(name) in raw and name not in raw, zeros_are_real
        )
        repaired[name] = cumulative.repair_total(values, name, log, reporting, unreported=unreported)
    levels = {name: values for name, values in raw.items() if name not in (*_TOTALS, *INCREASES.values())}
    if "recovered" not in running and np.isfinite(reported.get("active", np.nan)).any():
        levels["active"] = reported["active"]
    lasts = {name: total.last for name, total in repaired.items()}
    lasts |= {name: int(np.flatnonzero(np.isfinite(values))[-1]) for name, values in levels.items()}
    end = lasts.get("confirmed", max(lasts.values()))
    if "confirmed" in repaired and not zeros_are_real:
        end = _last_report(repaired, log)
    if "confirmed" in running:
        log.since = max(log.since, int(np.isfinite(running["confirmed"]).argmax()))
    columns = {}
    for name, values in (running | levels).items():
        may_stop = name in ("deaths", *LEVELS, *own_flows)
        if not _is_current(values[: end + 1], name, lasts[name] if may_stop else end, log):
            continue
        if name in levels:
            columns[name] = daily_index.fill_level(values[: end + 1], covered[: end + 1], name, log)
        else:
            columns[name] = daily_index.extend(
                repaired[name].values[: end + 1], values[: end + 1], lasts[name], name, log
            )
    overdue = {name: max(end - last, 0) for name, last in lasts.items()}
    published = {name: values[: end + 1] for name, values in reported.items()}
    return RepairedColumns(columns, published, overdue, end + 1, None if ends is None else ends[: end + 1])


def increase(total: Floats, first: float = np.nan) -> Floats:
    """Daily increases. The first is `first`; if unknown, all cases at an outbreak's start, else the next."""
    new = np.diff(total, prepend=total[0])
    if not first >= 0:
        first = total[0] if total[0] <= new[: WEEK + 1].max(initial=_FEW) else new[:2].max()
    new[0] = min(first, total[0])
    return new


def with_increases(
    columns: Mapping[str, Floats], reported: Mapping[str, Floats], given: Collection[str]
) -> dict[str, Floats]:
    """`columns`, and the daily increase of each total. `given` are the columns that the file has."""
    firsts = {new: reported[new][0] if new in reported else np.nan for new in INCREASES.values()}
    # A total that is only the sum of the file's counts holds nothing from before the first day.
    firsts |= {
        new: np.inf for total, new in INCREASES.items() if new in given and not {total, "active"} & set(given)
    }
    added = {
        new: increase(columns[total], firsts[new]) for total, new in INCREASES.items() if total in columns
    }
    return {**columns, **added}


def _running_totals(raw: Mapping[str, Floats], spans: Ints, log: RepairLog) -> dict[str, Floats]:
    """Each cumulative count, from its own column, its increases, or the other counts."""
    running = {name: raw[name] for name in _TOTALS if name in raw}
    for total, new in INCREASES.items():
        if new in raw and total in raw and np.isfinite(raw[total]).sum() > 1:
            running[total] = periods.complete(raw[total], raw[new], spans)
        elif new in raw:
            running[total] = periods.accumulate(raw[new], spans, new, log)
    if "active" in raw and "confirmed" not in raw:
        everyone = raw["active"] + running.get("recovered", 0.0) + running.get("deaths", 0.0)
        if "confirmed" in running:  # The sum of new cases lacks those who were ill before the first day.
            earlier = everyone - running["confirmed"]
            running["confirmed"] = running["confirmed"] + earlier[np.isfinite(earlier)][:1].max(initial=0)
        elif "recovered" in running and np.isfinite(everyone).any():
            running["confirmed"] = everyone
    return {name: running[name] for name in _TOTALS if name in running}


def _as_published(raw: Mapping[str, Floats], running: Mapping[str, Floats], spans: Ints) -> dict[str, Floats]:
    """`raw`, and what follows by arithmetic. A count for several days is no value for one of them."""
    published = {**running, **raw}
    for total, new in INCREASES.items():
        if new in raw:
            blank = np.isnan(running[total])
            published[new] = np.where(np.append(blank[:2].any(), blank[:-1]) | (spans > 1), np.nan, raw[new])
            if total not in raw:
                published[total] = np.where(np.isnan(raw[new]), np.nan, running[total])
        elif total in running:
            published[new] = np.diff(running[total], prepend=np.nan)
    if "confirmed" in published and "recovered" in published:
        published.setdefault("active", unresolved(published))
    elif "symptomatic" in raw and "asymptomatic" in raw:
        published.setdefault("active", raw["symptomatic"] + raw["asymptomatic"])
    return published


def unresolved(columns: Mapping[str, Floats]) -> Floats:
    """Cases less recoveries and deaths."""
    return columns["confirmed"] - columns["recovered"] - columns.get("deaths", 0.0)


def _last_report(repaired: Mapping[str, cumulative.Total], log: RepairLog) -> int:
    others = [total.values for name, total in repaired.items() if name in ("recovered", "deaths")]
    moved = max((int(np.searchsorted(values, values[-1])) for values in others), default=0)
    end, last = (
        cumulative.silent_tail(repaired["confirmed"], others_moved_on=moved),
        repaired["confirmed"].last,
    )
    if end < last:
        note = remark("trailing_zeros", days=last - end)
        log.add("confirmed", "no_report", (end + 1, last), 0.0, note)
    return end


def _is_current(values: Floats, name: str, last: int, log: RepairLog) -> bool:
    """Whether a column has values, and did not stop so long ago that the rest would be invented."""
    end = len(values) - 1
    if end - last > _STALE_DAYS:
        note = remark("column_discontinued", days=end - last)
        log.add(name, "discontinued", (last + 1, end), 0.0, note)
        return False
    return bool(np.isfinite(values).any())
