"""One region's counts: as published (`Reports`), and repaired (`Series`)."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from tvparam.support.arrays import Days, Flags, Floats, Ints
from tvparam.support.days import period_name
from tvparam.support.errors import InputError

# Each cumulative column, and the column of its daily increase.
INCREASES = {"confirmed": "new_cases", "recovered": "new_recovered", "deaths": "new_deaths"}
# Counts of the people who are in a state on the day.
LEVELS = ("active", "exposed", "symptomatic", "asymptomatic")
COUNTS = (*INCREASES, "vaccinated", *INCREASES.values(), "imported", *LEVELS)
# Counts of the events in a period. `imported` is the part of the new cases that was infected elsewhere.
PER_PERIOD_COUNTS = (*INCREASES.values(), "imported")
# What the columns `new_cases` and `confirmed` may count, and its name for people. All are modelled alike.
MEASURES = {
    "cases": "cases",
    "admissions": "hospital admissions",
    "visits": "emergency visits",
    "detections": "laboratory detections",
}

# The roles that say what a row is about, and those that become counts on reading.
LABELS = ("date", "region", "stratum", "as_of", "simulated")
SOURCES_OF_CASES = ("admissions", "visits", "detections", "local", "rate")


def weekly_name(column: str) -> str:
    """The key of `Series.reported` for the counts that were published for a whole week."""
    return f"{column} of a week"


@dataclass(frozen=True)
class Repair:
    """One change to the published numbers: what, where and how much."""

    region: str
    column: str
    kind: str
    first: date
    last: date
    amount: float
    message: str
    added: float = 0.0
    """By how much it raises the column's last total; negative if it lowers it. Most repairs only move cases."""


@dataclass(frozen=True)
class Reports:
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

    @property
    def known_spans(self) -> Ints:
        return np.zeros(len(self.dates), int) if self.spans is None else self.spans

    def take(self, rows: slice | Flags | Ints) -> "Reports":
        """Some of the rows, and the columns that have a value in them."""
        columns = {
            name: kept for name, values in self.columns.items() if np.isfinite(kept := values[rows]).any()
        }
        return replace(self, dates=self.dates[rows], columns=columns, spans=self.known_spans[rows])


@dataclass(frozen=True)
class Dataset:
    """The regions of some files, the reason for each that could not be read, and what was read as what."""

    regions: dict[str, Reports]
    failures: dict[str, str]
    recognised: list[dict[str, Any]]
    sha256: str
    warnings: tuple[str, ...] = ()
    idle: Mapping[str, str] = field(default_factory=dict)
    """Why each reading option that these files do not need is without effect."""

    def reports_of(self, region: str) -> Reports:
        if region not in self.regions:
            raise InputError(
                self.failures.get(region, f"{region} has no counts by then. Choose a later date.")
            )
        return self.regions[region]


@dataclass(frozen=True)
class Series:
    """Consecutive days of finite, non-negative counts.

    `columns` holds both forms of each pair in `INCREASES` when either was published, and `active` where it
    is known or assumed. `new_cases[t]` is `confirmed[t] - confirmed[t - 1]`. `reported` has the same keys
    and days, with the values before repair, and NaN where the file says nothing. `assumed` maps each column
    that rests on an assumption to a sentence that states it.

    `dates` ends on the last day whose counts are known. `silent_days` counts the days without a report
    that follow it, up to the day at which the data were cut.

    A week's or a month's count is shared evenly among its days. `period_ends` marks the last day of each
    reporting period, and is None for daily reports.
    """

    region: str
    population: float | None
    dates: Days
    columns: Mapping[str, Floats]
    reported: Mapping[str, Floats]
    assumed: Mapping[str, str] = field(default_factory=dict)
    repairs: tuple[Repair, ...] = ()
    silent_days: int = 0
    simulated: bool = False
    period_ends: Flags | None = None
    measure: str = "cases"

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
    def period(self) -> str:
        """`day`, `week` or `month`: how often the latest reports came."""
        return period_name(int(self.spans[-1]))

    def by_period(self, column: str) -> Floats:
        """A column for each reporting period: the sum of its events, or else the value on its last day."""
        values = self.columns[column]
        return (
            np.add.reduceat(values, self.ends - self.spans + 1)
            if column in PER_PERIOD_COUNTS
            else values[self.ends]
        )

    def during(self, days: slice) -> "Series":
        return replace(
            self,
            dates=self.dates[days],
            columns={name: values[days] for name, values in self.columns.items()},
            reported={name: values[days] for name, values in self.reported.items()},
            period_ends=None if self.period_ends is None else self.period_ends[days],
        )
