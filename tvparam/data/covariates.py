"""Series that stand beside the counts and are not repaired: births, and the drivers of transmission."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from tvparam.notes.note import Note
from tvparam.support.arrays import Days, Floats, Ints
from tvparam.support.days import LONGEST_MONTH
from tvparam.support.errors import InputError, suggest

# The key of the rows that hold for every region.
EVERY_REGION = ""


@dataclass(frozen=True, eq=False)
class Covariate:
    """One region's values of one column, in order of date and without blanks."""

    first: Days
    """The first day of each value's period. It is the value's own date where the file shows no periods."""
    last: Days
    values: Floats
    is_regular: bool = False
    """Whether the file has a row for each day, week or month, and not only for the dates of changes."""

    @property
    def is_switch(self) -> bool:
        return bool(np.isin(self.values, (0, 1)).all())

    def on(self, days: Days) -> Floats:
        """A value holds from the start of its period until the next. A listed measure is off before its first row."""
        rows = np.searchsorted(self.first, days, "right") - 1
        before = 0.0 if self.is_switch and not self.is_regular else self.values[0]
        return np.where(rows < 0, before, self.values[rows.clip(0)])

    @property
    def spacing(self) -> Ints:
        return np.diff(self.last).astype(int)


@dataclass(frozen=True, eq=False)
class Covariates:
    source: str
    sha256: str
    regions: Mapping[str, Mapping[str, Covariate]]
    """By the region's name in lower case, and then by column."""
    columns: tuple[str, ...]
    notes: tuple[Note, ...] = ()
    """The warnings on cells that are no numbers."""

    def of(self, region: str) -> dict[str, Covariate]:
        """The region's own columns, and those that hold for every region."""
        return {**self.regions.get(EVERY_REGION, {}), **self.regions.get(region.casefold(), {})}

    def levels(self, region: str, days: Days) -> dict[str, Floats]:
        """Each column on `days`. A value holds from the start of its period until the next value."""
        own, levels = self.of(region), {}
        if missing := [name for name in self.columns if name not in own]:
            raise InputError(
                f"{self.source} has no value of {missing[0]} for {region}. Add its rows, or leave out the column "
                "of regions, so that the drivers hold for all."
            )
        for name in self.columns:
            self._check_cover(name, own[name], days)
            levels[name] = own[name].on(days)
        return levels

    def changing(self, region: str, days: Days, also: Collection[str] = ()) -> dict[str, Floats]:
        """Those of the `levels` that change during the `days`, or are among `also`. The others explain no change."""
        levels = {
            name: values
            for name, values in self.levels(region, days).items()
            if np.ptp(values) or name in also
        }
        if not levels and len(self.regions) == 1:
            raise InputError(
                f"In {self.source}, {self.columns[0]} never changes from {days[0]} to {days[-1]} in {region}, so it "
                "can explain no change. Check its dates."
            )
        return levels

    def lagged(self, lags: Mapping[str, int]) -> "Covariates":
        """With each of these columns acting so many days after its own dates."""
        for name in lags.keys() - self.columns:
            raise InputError(
                f"{self.source} has no driver '{name}' to give a lag. {suggest(name, self.columns)}"
            )
        regions = {
            region: {
                name: replace(own, first=own.first + lags.get(name, 0), last=own.last + lags.get(name, 0))
                for name, own in columns.items()
            }
            for region, columns in self.regions.items()
        }
        return replace(self, regions=regions)

    @property
    def switches(self) -> list[str]:
        """The columns that are on or off."""
        return [
            name
            for name in self.columns
            if all(own[name].is_switch for own in self.regions.values() if name in own)
        ]

    def _check_cover(self, name: str, rows: Covariate, days: Days) -> None:
        """A measure that is on or off may list only the dates on which it changes."""
        is_switch = rows.is_switch and not rows.is_regular
        margin = max(
            LONGEST_MONTH, int(np.median(rows.spacing)) if len(rows.spacing) and not is_switch else 0
        )
        if rows.first[0] > days[0] + margin or (not is_switch and rows.last[-1] < days[-1] - margin):
            raise InputError(
                f"In {self.source}, {name} runs from {rows.first[0]} to {rows.last[-1]}, but the counts run from "
                f"{days[0] + 1} to {days[-1] + 1}. Extend it, or choose fewer days with --start and --until."
            )
        holes = (rows.first[1:] - rows.last[:-1]).astype(int) > margin + 1
        holes &= (rows.first[1:] > days[0]) & (rows.last[:-1] < days[-1])
        if rows.is_regular and holes.any():
            raise InputError(
                f"In {self.source}, {name} has no value between {rows.last[:-1][holes][0]} and "
                f"{rows.first[1:][holes][0]}. Fill in those rows. Write 0 where a measure is off."
            )

    def daily_count(self, region: str, days: Days) -> Floats | None:
        """The first column as a count for each of `days`; or None if the region has fewer than two values.

        Each value is the count of the period up to its date, which is as long as the usual gap between values.
        """
        rows = self.of(region).get(self.columns[0])
        if rows is None or len(rows.values) < 2:
            return None
        if rows.values.min() < 0:
            raise InputError(f"{self.source} has negative {self.columns[0]} for {region}. Correct them.")
        length = float(np.median(rows.spacing))
        middles = rows.last.astype(int) - (length - 1) / 2
        return np.asarray(np.interp(days.astype(int), middles, rows.values / length))

    def mean_population(self, region: str, days: Days) -> float | None:
        """The mean of the second column over `days`, if the region has one."""
        rows = next((own for name, own in self.of(region).items() if name in self.columns[1:2]), None)
        if rows is None:
            return None
        return float(np.interp(days.astype(int), rows.last.astype(int), rows.values).mean())
