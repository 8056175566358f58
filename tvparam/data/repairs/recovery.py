"""Active cases: when reported recoveries can be believed, and what an infectious period implies."""

import numpy as np

from tvparam.data.repairs.log import RepairLog
from tvparam.notes.note import Note, remark
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

# Recoveries that stand still for four weeks are frozen; after two, only if they stop abruptly.
_FROZEN_DAYS, _RECENT_DAYS = 28, 14
# Fewer cases than the first say nothing about a publisher's habits, and the second are enough to judge by.
_FEW, _ENOUGH = 20, 100
# After this many mean periods, nobody is left to the precision of a float.
_PERIODS_TO_VANISH = 40
# Of the cases that are at least so many days old, at least this share must have recovered or died.
_RESOLVED = {28: 0.25, 56: 0.4, 90: 0.5}


def expected_active(confirmed: Floats, first_new: float, days: float) -> Floats:
    """Active cases if they leave at the rate 1/`days`: A(t) = (1 - 1/days) A(t-1) + new cases(t).

    The first day has what a steady flow like that of the first week would leave, and at most all cases.
    """
    new = np.diff(confirmed, prepend=confirmed[0] - first_new)
    new[0] = min(confirmed[0], max(new[:WEEK].mean() * days, first_new, _FEW))
    staying = (1 - 1 / days) ** np.arange(min(len(new), int(_PERIODS_TO_VANISH * days)))
    return np.convolve(new, staying)[: len(new)]


def recovered_for(alive: Floats, active: Floats) -> Floats:
    """The highest total of recoveries that never falls and leaves at least `active` of the cases `alive`."""
    return np.minimum.accumulate((alive - active)[::-1])[::-1].clip(0)


def fault(confirmed: Floats, alive: Floats, recovered: Floats, unreported_days: int) -> Note | None:
    """Why `recovered` says nothing about the active cases on the last day, or None if it does."""
    if unreported_days > _RECENT_DAYS:
        return remark("recovered_blank", days=unreported_days)
    active = alive - recovered
    below = active[-_RECENT_DAYS:] < -1e-6
    if below[-1] or 2 * below.sum() > len(below):
        return remark("recovered_too_high")
    if unchanged := _frozen_days(confirmed, active, recovered):
        return remark("recovered_frozen", days=unchanged)
    resolved = confirmed[-1] - active[-1]
    for age, share in _RESOLVED.items():
        if len(confirmed) > age and (old := confirmed[-1 - age]) >= _ENOUGH and resolved < share * old:
            return remark("recovered_too_low", outcomes=round(resolved), cases=round(old), age=age)
    return None


def _frozen_days(confirmed: Floats, active: Floats, recovered: Floats) -> int:
    """The days for which `recovered` has stood still, if overdue cases piled up meanwhile; else 0."""
    moved = int(np.searchsorted(recovered, recovered[-1]))
    unchanged = len(recovered) - 1 - moved
    if unchanged < _RECENT_DAYS or active[-1] < _FEW:
        return 0
    overdue = confirmed[-1 - _RECENT_DAYS] - (confirmed[moved] if recovered[-1] else 0.0)
    missed = (recovered[moved] - recovered[max(moved - _RECENT_DAYS, 0)]) / _RECENT_DAYS * unchanged
    long = unchanged >= _FROZEN_DAYS or not recovered[-1]
    sudden = missed >= _ENOUGH and active[-1] - active[moved] >= _ENOUGH
    return unchanged if sudden or (long and overdue >= _FEW) else 0


def keep_active_positive(
    alive: Floats, recovered: Floats, published: Floats, expected: Floats, log: RepairLog
) -> Floats:
    """Hold back recoveries wherever they would leave too few active cases. The last day stays as it is.

    `published` are the active cases before any repair. Where they were below zero, they become the
    `expected` ones, blended in over a week. Elsewhere other repairs may not have lowered them far.
    """
    floor = np.minimum(published.clip(0), expected / 2)
    below = published < -1e-6
    if below.any():
        days = np.arange(len(alive))
        previous = np.maximum.accumulate(np.where(below, days, -len(days) - WEEK))
        following = np.minimum.accumulate(np.where(below, days, 2 * len(days) + WEEK)[::-1])[::-1]
        weight = np.minimum(1 - np.minimum(days - previous, following - days) / WEEK, days[::-1] / WEEK)
        floor = np.maximum(floor, expected * weight.clip(0))
    floor[-1] = 0.0
    held = np.minimum(recovered, recovered_for(alive, floor))
    log.add_days("recovered", "negative_active", below, -published, "active_below_zero")
    return held
