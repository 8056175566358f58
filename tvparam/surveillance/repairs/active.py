"""Settle `active` and `recovered`: as reported, one from the other, or from an assumed infectious period."""

from collections.abc import Mapping

import numpy as np

from tvparam.support.arrays import Floats
from tvparam.surveillance.repairs import recovery
from tvparam.surveillance.repairs.journal import Journal
from tvparam.surveillance.repairs.mending import Mended, increase, unresolved

RECOVERY = ("recovered", "new_recovered", "active")


def settle(mended: Mended, days: float, journal: Journal) -> dict[str, str]:
    """Give `mended` usable `recovered` and `active` columns if it has either, and return what was assumed."""
    columns, whole = mended.columns, (journal.since, mended.size - 1)
    if "confirmed" not in columns or not columns.keys() & {"recovered", "active"}:
        return {}
    reason = None
    if "recovered" in columns:
        reason = recovery.fault(
            columns["confirmed"], _alive(columns), columns["recovered"], mended.overdue["recovered"]
        )
        if reason is None:
            _from_recovered(mended, days, journal)
            return {}
    if "active" in columns:
        implied = recovery.recovered_for(_alive(columns), columns["active"])
        if not (doubt := _fault_of_active(mended, implied)):
            if reason:
                message = f"Recovered {reason}, and is derived from active cases instead."
                journal.add(
                    "recovered", "unusable", whole, abs(implied[-1] - columns["recovered"][-1]), message
                )
            columns["recovered"] = implied
            return {}
        reason = reason or f"is not given, and what the active cases imply {doubt}"
    sentence = f"Recovered {reason}. {assumption(days)}"
    assumed = assume(columns, days)
    change = assumed["recovered"][-1] - (columns["recovered"][-1] if "recovered" in columns else 0.0)
    journal.add("recovered", "unusable", whole, abs(change), sentence)
    columns |= assumed
    return dict.fromkeys(RECOVERY, sentence)


def assume(columns: Mapping[str, Floats], days: float) -> dict[str, Floats]:
    """`recovered` and `active` for a mean infectious period of `days`."""
    recovered = recovery.recovered_for(_alive(columns), _expected(columns, days))
    return {"recovered": recovered, "active": (_alive(columns) - recovered).clip(0)}


def assumption(days: float) -> str:
    """The sentence that states what `assume` did."""
    return f"Recovered and active cases are reconstructed from an assumed infectious period of {days:g} days."


def _alive(columns: Mapping[str, Floats]) -> Floats:
    return (columns["confirmed"] - columns.get("deaths", 0.0)).clip(0)


def _expected(columns: Mapping[str, Floats], days: float) -> Floats:
    return recovery.expected_active(columns["confirmed"], increase(columns["confirmed"])[0], days)


def _fault_of_active(mended: Mended, implied: Floats) -> str | None:
    if mended.reported["active"][-1] < 0:
        return "leaves active cases below zero"
    columns = mended.columns
    return recovery.fault(columns["confirmed"], _alive(columns), implied, mended.overdue["active"])


def _from_recovered(mended: Mended, days: float, journal: Journal) -> None:
    columns, alive = mended.columns, _alive(mended.columns)
    raw = unresolved({name: values for name, values in mended.reported.items() if name in columns})
    published = np.where(np.isnan(raw), alive - columns["recovered"], raw)
    expected = _expected(columns, days)
    columns["recovered"] = recovery.keep_active_positive(
        alive, columns["recovered"], published, expected, journal
    )
    active = alive - columns["recovered"]
    if "active" in columns:  # A publisher may take others, such as those who left, out of the active cases.
        offset = mended.reported["active"] - published
        known = np.flatnonzero(np.isfinite(offset))
        active = active + np.interp(np.arange(len(active)), known, offset[known])
    columns["active"] = active.clip(0)
