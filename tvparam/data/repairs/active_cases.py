"""Settle `active` and `recovered`: as reported, one from the other, or from an assumed infectious period."""

from collections.abc import Mapping

import numpy as np

from tvparam.data.repairs import recovery
from tvparam.data.repairs.log import RepairLog
from tvparam.data.repairs.pipeline import RepairedColumns, increase, unresolved
from tvparam.notes.note import Note, assumption, remark
from tvparam.support.arrays import Floats

RECOVERY = ("recovered", "new_recovered", "active")


def settle(repaired: RepairedColumns, days: float, log: RepairLog) -> dict[str, Note]:
    """Give `repaired` usable `recovered` and `active` columns if it has either, and return what was assumed."""
    columns, whole = repaired.columns, (log.since, repaired.size - 1)
    if "confirmed" not in columns or not columns.keys() & {"recovered", "active"}:
        return {}
    reason = None
    if "recovered" in columns:
        reason = recovery.fault(
            columns["confirmed"], _alive(columns), columns["recovered"], repaired.overdue["recovered"]
        )
        if reason is None:
            _from_recovered(repaired, days, log)
            return {}
    if "active" in columns:
        implied = recovery.recovered_for(_alive(columns), columns["active"])
        if not (doubt := _fault_of_active(repaired, implied)):
            if reason:
                note = remark("recovered_from_active", reason=reason)
                log.add("recovered", "unusable", whole, abs(implied[-1] - columns["recovered"][-1]), note)
            columns["recovered"] = implied
            return {}
        reason = reason or remark("recovered_implied", doubt=doubt)
    note = assumed_recovery(days, reason)
    assumed = assume(columns, days)
    change = assumed["recovered"][-1] - (columns["recovered"][-1] if "recovered" in columns else 0.0)
    log.add("recovered", "unusable", whole, abs(change), note)
    columns |= assumed
    return dict.fromkeys(RECOVERY, note)


def assume(columns: Mapping[str, Floats], days: float) -> dict[str, Floats]:
    """`recovered` and `active` for a mean infectious period of `days`."""
    recovered = recovery.recovered_for(_alive(columns), _expected(columns, days))
    return {"recovered": recovered, "active": (_alive(columns) - recovered).clip(0)}


def assumed_recovery(days: float, reason: Note | None = None) -> Note:
    """The note that states what `assume` did, and why the file's recoveries could not serve."""
    return assumption("recovery_assumed", days=days, reason=reason)


def _alive(columns: Mapping[str, Floats]) -> Floats:
    return (columns["confirmed"] - columns.get("deaths", 0.0)).clip(0)


def _expected(columns: Mapping[str, Floats], days: float) -> Floats:
    return recovery.expected_active(columns["confirmed"], increase(columns["confirmed"])[0], days)


def _fault_of_active(repaired: RepairedColumns, implied: Floats) -> Note | None:
    if repaired.reported["active"][-1] < 0:
        return remark("recovered_too_high")
    columns = repaired.columns
    return recovery.fault(columns["confirmed"], _alive(columns), implied, repaired.overdue["active"])


def _from_recovered(repaired: RepairedColumns, days: float, log: RepairLog) -> None:
    columns, alive = repaired.columns, _alive(repaired.columns)
    raw = unresolved({name: values for name, values in repaired.reported.items() if name in columns})
    published = np.where(np.isnan(raw), alive - columns["recovered"], raw)
    expected = _expected(columns, days)
    columns["recovered"] = recovery.keep_active_positive(
        alive, columns["recovered"], published, expected, log
    )
    active = alive - columns["recovered"]
    if "active" in columns:  # A publisher may take others, such as those who left, out of the active cases.
        offset = repaired.reported["active"] - published
        known = np.flatnonzero(np.isfinite(offset))
        active = active + np.interp(np.arange(len(active)), known, offset[known])
    columns["active"] = active.clip(0)
