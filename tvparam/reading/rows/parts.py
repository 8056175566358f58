"""The sum of several parts, such as age groups or provinces, where a part has no value in some periods.

A missing part is not zero. It is estimated from the other parts, by its share of them in the nearest periods.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tvparam.data.repairs.entry import Repair
from tvparam.data.repairs.log import runs_of
from tvparam.data.roles import INCREASES, PER_PERIOD_COUNTS, SOURCES_OF_CASES
from tvparam.notes.note import remark
from tvparam.reading.rows.absent import among_few_cases
from tvparam.support import limits
from tvparam.support.arrays import Days, Flags, Floats

Form = Literal["per period", "cumulative", "current"]
# A part's share is taken from so many periods on either side.
_NEAREST = 4
# A part that is never summed for part of the time is named if it has this share of the sum.
_NOTABLE = 0.02
# The other parts show how the sum has changed, if they hold this share of it.
_LEAST_KNOWN = 0.2


@dataclass(frozen=True)
class Parts:
    """One count by [period, part]. The periods are those in which some part has a row."""

    days: Days
    names: Sequence[str]
    values: Floats
    has_row: Flags
    most: Floats | float = np.inf
    """What a part without a value can be at most, in each period."""


def form_of(role: str) -> Form:
    if role in (*PER_PERIOD_COUNTS, *SOURCES_OF_CASES):
        return "per period"
    return "cumulative" if role in (*INCREASES, "vaccinated") else "current"


def sum_of(parts: Parts, column: str, form: Form) -> tuple[Floats, list[Repair]]:
    """The sum in each period, and a repair for each part that it lacked."""
    known = np.isfinite(parts.values)
    reported = np.asarray(known.any(axis=1))
    filled, repairs = np.nan_to_num(parts.values), list[Repair]()
    for part in np.flatnonzero((~known & reported[:, None]).any(axis=0)).tolist():
        holes = ~known[:, part] & reported & ~_is_replaced(known, part)
        if not known[:, part].any():
            repairs += _lacking(parts, part, column, holes & parts.has_row[:, part], form)
            continue
        is_fillable = _is_fillable(parts, known[:, part], part)
        filled[:, part], estimated = _estimate(parts.values, part, holes & is_fillable, form)
        filled[estimated, part] = np.minimum(filled[:, part], parts.most)[estimated]
        repairs += _entries(parts, part, column, estimated, filled[:, part], form)
        repairs += _lacking(parts, part, column, holes & ~is_fillable, form)
    return np.where(reported, filled.sum(axis=1), np.nan), repairs


def _is_replaced(known: Flags, part: int) -> Flags:
    """The periods in which other groups stand in for `part`: groups that never have a value together with it."""
    if not known[:, part].any():
        return np.zeros(len(known), bool)
    return np.asarray(known[:, ~known[known[:, part]].any(axis=0)].any(axis=1))


def _is_fillable(parts: Parts, known: Flags, part: int) -> Flags:
    """A blank cell is a missing report. So is an absent row, unless the part has not begun or has long ended."""
    first, last = parts.days[known][[0, -1]]
    has_ended = (parts.days[-1] - last).astype(int) > limits.GAP_DAYS_TO_FILL and (
        parts.days > last
    ).sum() > 2
    return np.asarray(
        parts.has_row[:, part] | ((parts.days > first) & ((parts.days < last) | (not has_ended)))
    )


def _estimate(values: Floats, part: int, holes: Flags, form: Form) -> tuple[Floats, Flags]:
    """The part in every period, and the `holes` that needed an estimate."""
    own, at = values[:, part], np.arange(len(values))
    known = np.isfinite(own)
    if form == "current":
        return np.where(holes, np.interp(at, at[known], own[known]), np.nan_to_num(own)), holes
    if form == "cumulative":
        holes = holes & (at > at[known][0])
        # Where other groups stand in for this one, its total is in theirs.
        before = np.where(_is_replaced(np.isfinite(values), part), 0, _held(own))
        estimate = np.where(holes, np.interp(at, at[known], own[known]), before)
        if (after := holes & (at > at[known][-1])).any():
            rises = _expected(np.diff(values, axis=0, prepend=np.nan), part, after, np.zeros(len(own), bool))
            estimate += np.cumsum(np.where(after, rises.clip(0), 0))
        return estimate, holes
    follows_hole = known & np.append(False, holes[:-1])
    expected = _expected(values, part, holes | follows_hole, follows_hole)
    holes = holes & ~_caught_up(own, expected, holes)
    are_whole = (own[known] % 1 == 0).all()
    return np.where(holes, expected.round() if are_whole else expected, np.nan_to_num(own)), holes


def _expected(values: Floats, part: int, periods: Flags, doubtful: Flags) -> Floats:
    """The part in `periods`, by its ratio to the others. `doubtful` values may hold several periods' cases."""
    own, expected = values[:, part], np.zeros(len(values))
    usable = np.flatnonzero(np.isfinite(own) & ~doubtful)
    if not len(usable) and not len(usable := np.flatnonzero(np.isfinite(own))):
        return expected
    for period in np.flatnonzero(periods).tolist():
        place = int(np.searchsorted(usable, period))
        near = usable[max(place - _NEAREST, 0) : place + _NEAREST]
        others = np.isfinite(values[period]) & np.isfinite(values[near]).all(axis=0)
        others[part] = False
        level, theirs = own[near].mean(), values[near][:, others].sum(axis=1).mean()
        # The others' change is followed only as far as they hold enough of the sum to show it.
        weight = min(theirs / (_LEAST_KNOWN * (theirs + level)), 1) if theirs > 0 and level >= 0 else 0
        change = values[period, others].sum() / theirs if weight else 1
        expected[period] = max(level * (1 + weight * (change - 1)), 0)
    return expected


def _caught_up(own: Floats, expected: Floats, holes: Flags) -> Flags:
    """The holes whose cases came with the part's next report, as those of a weekend do. Nothing is lost in them."""
    runs = [
        (first, last) for first, last in runs_of(holes) if last + 1 < len(own) and np.isfinite(own[last + 1])
    ]
    caught = np.zeros(len(own), bool)
    # A part that never reports twice in a row has longer periods of its own.
    has_own_periods = len(runs) >= _NEAREST and not (np.isfinite(own[1:]) & np.isfinite(own[:-1])).any()
    for first, last in runs:
        alone, together = expected[last + 1], expected[first : last + 2].sum()
        caught[first : last + 1] = has_own_periods or own[last + 1] > np.sqrt(alone * together) + np.sqrt(
            alone
        )
    return caught


def _held(total: Floats) -> Floats:
    last_known = np.maximum.accumulate(np.where(np.isfinite(total), np.arange(len(total)), 0))
    return np.nan_to_num(total[last_known])


def _entries(
    parts: Parts, part: int, column: str, holes: Flags, estimate: Floats, form: Form
) -> Iterator[Repair]:
    if holes.any():
        days, added = parts.days[holes], 0.0
        if form == "per period":
            added = float(estimate[holes].sum())
        elif form == "cumulative":
            added = float(estimate[-1] - _held(parts.values[:, part])[-1])
        note = remark("part_estimated", part=parts.names[part], count=len(days), starts=days[-3:])
        yield Repair(
            "", column, "part", days[0].item(), days[-1].item(), round(added, 3), note, round(added, 3)
        )


def _lacking(parts: Parts, part: int, column: str, periods: Flags, form: Form) -> Iterator[Repair]:
    """The periods before a part begins or after it ends, if it is large enough to make a step in the sum."""
    values, own = parts.values, parts.values[:, part]
    known = np.flatnonzero(np.isfinite(own))
    for first, last in runs_of(periods):
        edge = known[np.abs(known - first).argmin()] if len(known) else None
        starts_from_few = (
            edge is not None and edge > last and form != "per period" and among_few_cases(own)[last]
        )
        if edge is None or (own[edge] > _NOTABLE * np.nansum(values[edge]) and not starts_from_few):
            note = remark(
                "part_lacking", part=parts.names[part], first=parts.days[first], last=parts.days[last]
            )
            yield Repair("", column, "part", parts.days[first].item(), parts.days[last].item(), 0.0, note)
