"""The daily grid: a region's signals on consecutive days, which is the form that a compartment model needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from tvparam.data.periods import Periods
from tvparam.data.repaired import RepairedRegion
from tvparam.data.repairs import active_cases
from tvparam.data.repairs.entry import Repair
from tvparam.data.repairs.pipeline import increase
from tvparam.data.roles import INCREASES, PER_PERIOD_COUNTS
from tvparam.data.scale import FLOW, Scale
from tvparam.data.signal import Signal
from tvparam.notes.note import Note
from tvparam.support.arrays import Days, Flags, Floats, Ints
from tvparam.support.days import period_name
from tvparam.support.errors import InputError


@dataclass(frozen=True)
class DailyGrid:
    """Consecutive days of finite, non-negative counts. A rate or a proportion is here as effective counts.

    A week's or a month's count is shared evenly among its days, and a level runs straight from one report to the
    next. `new_cases[t]` is `confirmed[t] - confirmed[t - 1]`. The other fields are those of `RepairedRegion`.
    """

    region: str
    population: float | None
    dates: Days
    columns: Mapping[str, Floats]
    reported: Mapping[str, Floats]
    """The same columns before repair. They are NaN on a day for which the file has no value of its own."""
    assumed: Mapping[str, Note] = field(default_factory=dict)
    repairs: tuple[Repair, ...] = ()
    silent_days: int = 0
    period_ends: Flags | None = None
    """The last day of each reporting period, or None for daily reports."""
    scale: Scale = FLOW
    """The scale in which the cases were reported."""
    flows: frozenset[str] = frozenset(PER_PERIOD_COUNTS)
    """The columns that count events, and not the people in a state."""
    surveys: frozenset[str] = frozenset()

    @classmethod
    def of(cls, repaired: RepairedRegion) -> Self:
        periods = repaired.periods
        signals = {name: signal.as_counts() for name, signal in repaired.signals.items()}
        dates, ends = periods.every_day, periods.lengths.cumsum() - 1
        reported = {name: np.full(len(dates), np.nan) for name in signals}
        for name, signal in signals.items():
            of_one_day = (periods.lengths == 1) | (signal.scale.kind == "level")
            reported[name][ends[of_one_day]] = signal.published[of_one_day]
        columns = _on_days(signals, periods)
        if not repaired.scale.is_count:
            columns["confirmed"] = columns["new_cases"].cumsum()
            reported["confirmed"] = np.full(len(dates), np.nan)
        return cls(
            repaired.region,
            repaired.population,
            dates,
            columns,
            reported,
            repaired.assumed,
            repaired.repairs,
            repaired.silent_days,
            None if len(ends) == len(dates) else np.isin(np.arange(len(dates)), ends),
            repaired.scale,
            frozenset(name for name, signal in signals.items() if signal.scale.kind == "flow"),
            repaired.surveys,
        )

    @cached_property
    def ends(self) -> Ints:
        """The index of the last day of each reporting period."""
        if self.period_ends is None:
            return np.arange(len(self.dates))
        return np.union1d(np.flatnonzero(self.period_ends), [len(self.dates) - 1])

    @cached_property
    def spans(self) -> Ints:
        """The days in each reporting period."""
        return np.diff(self.ends, prepend=-1)

    @property
    def periods(self) -> Periods:
        return Periods(self.dates[self.ends], self.spans)

    @property
    def period(self) -> str:
        """`day`, `week` or `month`: how often the latest reports came."""
        return period_name(int(self.spans[-1]))

    def without_surveys(self) -> "DailyGrid":
        """The grid fills the days between reports, which for a survey would invent immunity."""
        columns = {name: values for name, values in self.columns.items() if name not in self.surveys}
        return replace(self, columns=columns) if self.surveys else self

    def during(self, days: slice) -> "DailyGrid":
        return replace(
            self,
            dates=self.dates[days],
            columns={name: values[days] for name, values in self.columns.items()},
            reported={name: values[days] for name, values in self.reported.items()},
            period_ends=None if self.period_ends is None else self.period_ends[days],
        )


def _on_days(signals: Mapping[str, Signal], periods: Periods) -> dict[str, Floats]:
    if periods.lengths.max() == 1:
        return {name: signal.values for name, signal in signals.items()}
    ends = periods.lengths.cumsum() - 1
    days = np.arange(ends[-1] + 1)
    columns = {
        name: np.interp(days, ends, signal.values)
        if signal.scale.kind == "level"
        else periods.spread(signal.values)
        for name, signal in signals.items()
    }
    # Before the first report, a total is lower by the cases that the first period has still to add.
    still_to_add = (ends[0] - days).clip(min=0)
    earlier = {total: columns[new][0] * still_to_add for total, new in INCREASES.items() if total in columns}
    # The active cases follow, if that period's recoveries were reported. Otherwise they are taken to be steady.
    if (
        "confirmed" in earlier
        and "new_recovered" in signals
        and np.isfinite(signals["new_recovered"].published[0])
    ):
        earlier["active"] = earlier["confirmed"] - earlier.get("recovered", 0) - earlier.get("deaths", 0)
    return {name: (values - earlier.get(name, 0)).clip(min=0) for name, values in columns.items()}


def assume_recovery(series: DailyGrid, days: float) -> DailyGrid:
    """`series` with `recovered` and `active` from a mean infectious period of `days`, marked as assumed."""
    if "confirmed" not in series.columns:
        raise InputError(f"{series.region} has no count of cases. Name one with --column confirmed=HEADER.")
    columns = {**series.columns, **active_cases.assume(series.columns, days)}
    columns["new_recovered"] = increase(columns["recovered"])
    blank = {name: np.full(len(series.dates), np.nan) for name in active_cases.RECOVERY}
    assumed = {**series.assumed, **dict.fromkeys(active_cases.RECOVERY, active_cases.assumed_recovery(days))}
    return replace(series, columns=columns, reported={**blank, **series.reported}, assumed=assumed)
