"""The data as they were published and known on one day, before any repair."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tvparam.data.repairs.entry import Repair
from tvparam.data.scale import FLOW, Scale
from tvparam.notes.note import Note
from tvparam.support.arrays import Days, Flags, Floats, Ints
from tvparam.support.errors import InputError


@dataclass(frozen=True)
class PublishedRegion:
    """Recognised but unrepaired rows, in order of date. A blank cell is NaN, and a date may occur twice.

    A row's date is the last day of its period. `spans` has the days in that period, or 0 where the file does
    not say. `unreadable` records the cells that held something other than a count. `zeros_are_real` says that
    the file lists cases as they occur, so that a quiet day is no missing report. `source` names the file of the
    cases, and the disease or indicator where it has several.
    """

    region: str
    population: float | None
    dates: Days
    columns: Mapping[str, Floats]
    simulated: bool = False
    unreadable: tuple[Repair, ...] = ()
    spans: Ints | None = None
    measure: str = "cases"
    zeros_are_real: bool = False
    source: str = ""
    scale: Scale = FLOW
    """The scale of the column `new_cases`. A rate or a proportion stands there in its own unit."""
    own_flows: frozenset[str] = frozenset()
    """The columns of the user's model that count the events of a period."""

    @property
    def known_spans(self) -> Ints:
        return np.zeros(len(self.dates), int) if self.spans is None else self.spans

    def take(self, rows: slice | Flags | Ints) -> "PublishedRegion":
        """Some of the rows, and the columns that have a value in them."""
        columns = {
            name: kept for name, values in self.columns.items() if np.isfinite(kept := values[rows]).any()
        }
        return replace(self, dates=self.dates[rows], columns=columns, spans=self.known_spans[rows])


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

    def reports_of(self, region: str) -> PublishedRegion:
        if region not in self.regions:
            raise InputError(
                self.failures.get(region, f"{region} has no counts by then. Choose a later date.")
            )
        return self.regions[region]
