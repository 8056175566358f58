"""The record of one region's repairs."""

from dataclasses import dataclass, field

import numpy as np

from tvparam.data.repairs.entry import Repair
from tvparam.notes.note import Note, remark
from tvparam.support.arrays import Days, Flags, Floats

# More runs of days than this of one kind, such as years of weekends, make one entry.
_MOST_RUNS = 5


def runs_of(flags: Flags) -> list[tuple[int, int]]:
    """The first and last index of each run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))


@dataclass
class RepairLog:
    """Repairs by index into `dates`. Those that end before the day `since` concern no day that is used."""

    region: str
    dates: Days
    since: int = 0
    cases_per_unit: float | None = None
    """Where effective counts are repaired, what one of the file's units stands for."""
    repairs: list[Repair] = field(default_factory=list)

    def shown(self, people: float) -> float:
        """An amount for a note: whole people, or else in the unit of the file."""
        return round(people) if self.cases_per_unit is None else float(f"{people / self.cases_per_unit:.4g}")

    def add(
        self, column: str, kind: str, days: tuple[int, int], amount: float, note: Note, *, added: float = 0.0
    ) -> None:
        """Record one repair. `amount` is in people, and `added` is what it adds to the last total."""
        if days[1] >= self.since:
            first, last = self.dates[days[0]].item(), self.dates[days[1]].item()
            amount, added = (
                round(float(each), 3) if self.cases_per_unit is None else self.shown(each)
                for each in (amount, added)
            )
            self.repairs.append(Repair(self.region, column, kind, first, last, amount, note, added))

    def add_days(
        self, column: str, kind: str, flags: Flags, amounts: Floats, code: str, *, added: Floats | None = None
    ) -> None:
        """Record a repair to each flagged day. The note of that `code` gets the values `days` and `amount`."""
        if not flags.any():
            return
        runs = [(max(first, self.since), last) for first, last in runs_of(flags) if last >= self.since]
        is_merged = len(runs) > _MOST_RUNS
        for first, last in [(runs[0][0], runs[-1][1])] if is_merged else runs:
            inside = flags[first : last + 1]
            amount = amounts[first : last + 1][inside].sum()
            note = remark(code, days=inside.sum(), amount=self.shown(amount))
            if is_merged:
                starts = [self.dates[start] for start, _ in runs[:3]]
                note = remark("repair_repeated", repair=note, runs=len(runs), starts=starts)
            more = 0.0 if added is None else added[first : last + 1][inside].sum()
            self.add(column, kind, (first, last), amount, note, added=more)
