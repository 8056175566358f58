"""Make `symptomatic` and `asymptomatic` add up to the active cases, or give them up."""

import numpy as np

from tvparam.data.repairs.log import RepairLog
from tvparam.data.repairs.pipeline import RepairedColumns
from tvparam.notes.note import remark
from tvparam.support.arrays import Flags
from tvparam.support.days import WEEK

PARTS = ("symptomatic", "asymptomatic")
# A day's split is believed if it covers this much of the active cases, give or take a few people.
_LEAST, _MOST, _FEW = 0.25, 1.25, 5


def reconcile(repaired: RepairedColumns, log: RepairLog) -> None:
    """Share the cases of unknown status pro rata; on days without a credible split, like the nearest days."""
    columns = repaired.columns
    if not columns.keys() >= {*PARTS, "active"}:
        return
    active, known = columns["active"], columns[PARTS[0]] + columns[PARTS[1]]
    gap = np.abs(active - known)
    wrong = gap >= 0.5
    if not wrong[log.since :].any():
        return
    credible = (_LEAST * active - _FEW <= known) & (known <= _MOST * active + _FEW)
    telling = np.flatnonzero(credible & (known > 0))
    if when := _fault(credible[log.since :]) if len(telling) else "always":
        for name in PARTS:
            note = remark("split_not_used", when=when)
            log.add(name, "discontinued", (log.since, repaired.size - 1), 0.0, note)
            del columns[name]
        return
    for name in PARTS:
        share = np.interp(np.arange(len(active)), telling, columns[name][telling] / known[telling])
        scaled = np.where(wrong, share * active, columns[name])
        log.add_days(name, "split", wrong, np.abs(scaled - columns[name]), "split_scaled")
        columns[name] = scaled


def _fault(credible: Flags) -> str | None:
    if not credible[-WEEK:].any():
        return "lately"
    return "mostly" if credible.mean() < 0.5 else None
