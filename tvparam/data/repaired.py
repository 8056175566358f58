"""One region after repair, still on its own periods and in its own scale."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tvparam.data.periods import Periods
from tvparam.data.repairs.entry import Repair
from tvparam.data.scale import Scale
from tvparam.data.signal import NO_CASES, Signal
from tvparam.notes.note import Note
from tvparam.support.arrays import Flags
from tvparam.support.days import WEEK


@dataclass(frozen=True, eq=False)
class RepairedRegion:
    """One segment of a region's reports: all of them, or those between two long gaps.

    The signals share the `periods`, which leave no gap, and their values are finite and not negative. Where the
    file has a total or its increases, both are among the signals.
    """

    region: str
    population: float | None
    periods: Periods
    signals: Mapping[str, Signal]
    assumed: Mapping[str, Note] = field(default_factory=dict)
    """For each signal that rests on an assumption, that assumption."""
    repairs: tuple[Repair, ...] = ()
    silent_days: int = 0
    """The days without a report after the last period, up to the day at which the data were cut."""
    simulated: bool = False
    measure: str = "cases"
    surveys: frozenset[str] = frozenset()
    """The signals that were measured only now and then. Only their published values mean anything."""

    @property
    def cases(self) -> Signal:
        return self.signals.get("new_cases", NO_CASES)

    @property
    def scale(self) -> Scale:
        """That of the cases."""
        return self.cases.scale

    @property
    def columns(self) -> set[str]:
        """The columns that a model gets from these signals. The cases always come with their running total."""
        return {*self.signals, *["confirmed"] * ("new_cases" in self.signals)}

    @property
    def first_day(self) -> np.datetime64:
        return np.datetime64(self.periods[:1].starts[0], "D")

    @property
    def last_day(self) -> np.datetime64:
        return np.datetime64(self.periods.ends[-1], "D")

    @property
    def days(self) -> int:
        return int(self.periods.lengths.sum())

    @property
    def imported_share(self) -> float:
        """The share of the last four weeks' cases that was infected elsewhere."""
        if "imported" not in self.signals:
            return 0.0
        recent = Periods(self.periods.ends[-1:], np.array([min(4 * WEEK, self.days)]))
        return float(self.signals["imported"].over(recent)[0] / max(self.cases.over(recent)[0], 1))

    def during(self, chosen: slice | Flags) -> "RepairedRegion":
        """Some of the periods."""
        signals = {name: signal[chosen] for name, signal in self.signals.items()}
        return replace(self, periods=self.periods[chosen], signals=signals)
