"""One region's counts: as published (`Reports`), and repaired (`Series`)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from tvparam.support.arrays import Days, Floats

# Each cumulative column, and the column of its daily increase.
INCREASES = {"confirmed": "new_cases", "recovered": "new_recovered", "deaths": "new_deaths"}
# Counts of the people who are in a state on the day.
LEVELS = ("active", "exposed", "symptomatic", "asymptomatic")
COUNTS = (*INCREASES, "vaccinated", *INCREASES.values(), *LEVELS)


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


@dataclass(frozen=True)
class Reports:
    """Recognised but unrepaired rows, in order of date. A blank cell is NaN, and a date may occur twice.

    `unreadable` records the cells that held something other than a number.
    """

    region: str
    population: float | None
    dates: Days
    columns: Mapping[str, Floats]
    simulated: bool = False
    unreadable: tuple[Repair, ...] = ()


@dataclass(frozen=True)
class Dataset:
    """The regions of some files, the reason for each that could not be read, and what was read as what."""

    regions: dict[str, Reports]
    failures: dict[str, str]
    recognised: list[dict[str, Any]]
    sha256: str
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Series:
    """Consecutive days of finite, non-negative counts.

    `columns` holds both forms of each pair in `INCREASES` when either was published, and `active` where it
    is known or assumed. `new_cases[t]` is `confirmed[t] - confirmed[t - 1]`. `reported` has the same keys
    and days, with the values before repair, and NaN where the file says nothing. `assumed` maps each column
    that rests on an assumption to a sentence that states it.

    `dates` ends on the last day whose counts are known. `silent_days` counts the days without a report
    that follow it, up to the day at which the data were cut.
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
