"""The data as they were published and known on one day, before any repair."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from tvparam.data.periods import Periods
from tvparam.data.repairs.entry import Repair
from tvparam.data.scale import FLOW, Scale
from tvparam.data.signal import NO_CASES, Signal
from tvparam.data.spacing import local_spans
from tvparam.notes.note import Note
from tvparam.support.arrays import Days, Flags, Floats, Ints
from tvparam.support.days import period_name
from tvparam.support.errors import InputError

# From this population on, 100 people are too few for a survey to find.
_LARGE_POPULATION = 10_000


@dataclass(frozen=True)
class PublishedRegion:
    """One region's recognised rows, in order of date. A blank cell is NaN, and a date may occur twice."""

    region: str
    population: float | None
    dates: Days
    """The last day of each row's period."""
    columns: Mapping[str, Floats]
    simulated: bool = False
    repairs: tuple[Repair, ...] = ()
    """What was changed while the file was read: cells that hold no count, withdrawn values, and parts of sums."""
    spans: Ints | None = None
    """The days in each row's period, or 0 where the file does not say."""
    measure: str = "cases"
    zeros_are_real: bool = False
    """Whether the file lists cases as they occur, so that a quiet day is no missing report."""
    source: str = ""
    """The file of the cases, and the disease or indicator where the file has several."""
    scale: Scale = FLOW
    """The scale of the column `new_cases`. A rate or a proportion stands there in its own unit."""
    own_flows: frozenset[str] = frozenset()
    """The columns of the user's model that count the events of a period."""
    of_recovered: frozenset[str] = frozenset()
    """The columns of the user's model that count recovered people."""

    @property
    def surveys(self) -> frozenset[str]:
        """The columns that count recovered people, and have a value in under half of the rows."""
        own = self.of_recovered & self.columns.keys()
        return frozenset(name for name in own if np.isfinite(self.columns[name]).mean() < 0.5)

    def with_surveys_in_people(self) -> "PublishedRegion":
        """A survey may be given as a share or as a percentage, since so few people would be below its precision."""
        if not self.population:
            return self
        columns = dict(self.columns)
        for name in self.surveys:
            highest = np.nanmax(columns[name])
            if highest <= 1:
                columns[name] = columns[name] * self.population
            elif highest <= 100 and self.population >= _LARGE_POPULATION:
                columns[name] = columns[name] * self.population / 100
        return replace(self, columns=columns)

    @property
    def unit_change(self) -> Repair | None:
        """The latest change of unit between releases. Its day is the last that was known in the old unit."""
        return max(
            (entry for entry in self.repairs if entry.kind == "unit"),
            key=lambda entry: entry.last,
            default=None,
        )

    @property
    def known_spans(self) -> Ints:
        return np.zeros(len(self.dates), int) if self.spans is None else self.spans

    @property
    def period(self) -> str:
        """`day`, `week` or `month`: how often the latest rows came."""
        return period_name(max(int(local_spans(self.dates, self.known_spans)[-1]), 1))

    def take(self, rows: slice | Flags | Ints) -> "PublishedRegion":
        """Some of the rows, and the columns that have a value in them."""
        columns = {
            name: kept for name, values in self.columns.items() if np.isfinite(kept := values[rows]).any()
        }
        return replace(self, dates=self.dates[rows], columns=columns, spans=self.known_spans[rows])

    @cached_property
    def cases(self) -> Signal:
        """The cases of each period as published, across any gaps. Of a total, they are its rises.

        Of two rows for one date, the later counts.
        """
        column = "new_cases" if "new_cases" in self.columns else "confirmed"
        if column not in self.columns or not (known := np.isfinite(self.columns[column])).any():
            return NO_CASES
        rows = np.flatnonzero(known)
        rows = rows[np.append(np.diff(self.dates[rows].astype(int)) > 0, True)]
        ends, values, lengths = self.dates[rows], self.columns[column][rows], self.known_spans[rows]
        if column == "confirmed":
            values, lengths = np.diff(values, prepend=np.nan), np.diff(ends, prepend=ends[0]).astype(int)
        elif (
            not lengths.all() and not self.zeros_are_real
        ):  # Other regions of the file may have another calendar.
            lengths = local_spans(ends, lengths)
        return Signal("new_cases", Periods(ends, lengths.clip(min=1)), values, values, self.scale)


@dataclass(frozen=True)
class Snapshot:
    """The regions of some files, the reason for each that could not be read, and what was read as what."""

    regions: dict[str, PublishedRegion]
    failures: dict[str, str]
    recognised: list[dict[str, Any]]
    sha256: str
    notes: tuple[Note, ...] = ()
    unused_options: Mapping[str, Note] = field(default_factory=dict)
    """Why each reading option that these files do not need is without effect."""

    @property
    def releases_used(self) -> Days:
        """The release that was read of each file that has releases."""
        days = [account["release_used"] for account in self.recognised if "release_used" in account]
        return np.array(days, "datetime64[D]")

    def published_of(self, region: str) -> PublishedRegion:
        if region not in self.regions:
            raise InputError(
                self.failures.get(region, f"{region} has no counts by then. Choose a later date.")
            )
        return self.regions[region]
