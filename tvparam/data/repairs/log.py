"""The record of one region's repairs."""

from dataclasses import dataclass, field

import numpy as np

from tvparam.data.repairs.entry import Repair
from tvparam.support.arrays import Days, Flags, Floats

# More stretches than this of one kind, such as years of weekends, make one entry.
_MOST_STRETCHES = 5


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
    repairs: list[Repair] = field(default_factory=list)

    def add(
        self,
        column: str,
        kind: str,
        days: tuple[int, int],
        amount: float,
        message: str,
        *,
        added: float = 0.0,
    ) -> None:
        """Record one repair. `amount` is in people, and `added` what it adds to the last total."""
        if days[1] >= self.since:
            first, last = self.dates[days[0]].item(), self.dates[days[1]].item()
            self.repairs.append(
                Repair(
                    self.region,
                    column,
                    kind,
                    first,
                    last,
                    round(float(amount), 3),
                    message,
                    round(float(added), 3),
                )
            )

    def add_days(
        self,
        column: str,
        kind: str,
        flags: Flags,
        amounts: Floats,
        message: str,
        *,
        added: Floats | None = None,
    ) -> None:
        """Record a repair to each flagged day. `message` may use `{days}` and `{amount}`."""
        if not flags.any():
            return
        runs = [(max(first, self.since), last) for first, last in runs_of(flags) if last >= self.since]
        where = ""
        if len(runs) > _MOST_STRETCHES:
            starts = ", ".join(str(self.dates[first]) for first, _ in runs[:3])
            where, runs = (
                f" There are {len(runs)} stretches, from {starts} and later.",
                [(runs[0][0], runs[-1][1])],
            )
        for first, last in runs:
            inside = flags[first : last + 1]
            count, amount = int(inside.sum()), amounts[first : last + 1][inside].sum()
            text = message.format(days=f"{count:,} day{'s' * (count != 1)}", amount=f"{amount:,.0f}")
            more = 0.0 if added is None else added[first : last + 1][inside].sum()
            self.add(column, kind, (first, last), amount, text + where, added=more)
