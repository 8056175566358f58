"""Scenarios of `estimate`: changes in the past, of a rate or of a driver."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from tvparam.estimation.model_rates.region import RegionRates
from tvparam.estimation.state_space.replay import Change
from tvparam.forecasting.scenarios.parser import Scenario, parse_scenario
from tvparam.notes.note import Note, warning
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError, suggest

_LEFT_OUT = re.compile(r"(?:without|no)\s+(?P<name>.+)", re.IGNORECASE)
_MOVED = re.compile(
    r"(?P<name>.+?)\s+(?P<count>\d{1,3})\s+(?P<unit>day|week)s?\s+(?P<way>earlier|later)", re.IGNORECASE
)


@dataclass(frozen=True)
class PastScenario:
    name: str
    of_rates: Scenario
    of_drivers: tuple[tuple[str, int | None], ...]
    """Each driver that changes, and the days by which it comes later; or None if it is left out."""

    def change(self, rates: RegionRates, drivers: Sequence[str]) -> Change:
        """In one region. `drivers` are all that were given, of which the region may lack some."""
        problem, origin = rates.problem, rates.first_day - 1
        for each in self.of_rates.changes:
            if (
                isinstance(each.start, date)
                and not origin <= np.datetime64(each.start) < origin + problem.days
            ):
                raise InputError(
                    f"The scenario '{self.name}' starts on {each.start}, but the rates run from {origin} to "
                    f"{origin + problem.days - 1}. Move it to one of those days."
                )
        changed = dict(problem.drivers)
        for given, days in self.of_drivers:
            if (name := _driver(given, drivers)) in changed:
                changed[name] = 0 * changed[name] if days is None else _moved(changed[name], days)
        return Change(self.of_rates.multipliers(rates.findings.model, origin, problem.days), changed)


def past_scenarios(texts: Sequence[str], last_day: np.datetime64) -> tuple[list[PastScenario], list[Note]]:
    """Those of `texts` that change the days before `last_day`, and a warning for each that is meant for a forecast."""
    scenarios, notes = [], []
    for text in texts:
        scenario = _parse(text)
        starts = [each.start for each in scenario.of_rates.changes]
        is_past = all(isinstance(start, date) and np.datetime64(start) < last_day for start in starts)
        has_day_numbers = any(isinstance(each.end, int) for each in scenario.of_rates.changes)
        if is_past and not has_day_numbers and not (scenario.of_rates.campaigns or scenario.of_rates.drivers):
            scenarios.append(scenario)
        else:
            notes.append(warning("scenario_not_past", scenario=scenario.name, last_day=last_day))
    return scenarios, notes


def _parse(text: str) -> PastScenario:
    name, _, changes = text.rpartition(":")
    of_rates, of_drivers = [], list[tuple[str, int | None]]()
    for part in (part.strip() for part in re.split(r"\s+and\s+|;|,(?!\d{3})", changes)):
        if match := _LEFT_OUT.fullmatch(part):
            of_drivers.append((match["name"], None))
        elif match := _MOVED.fullmatch(part):
            days = int(match["count"]) * (WEEK if match["unit"].lower() == "week" else 1)
            of_drivers.append((match["name"], days if match["way"].lower() == "later" else -days))
        else:
            of_rates.append(part)
    name = name.strip() or changes.strip()
    rates = parse_scenario(" and ".join(of_rates)) if of_rates else Scenario(name, ())
    return PastScenario(name, rates, tuple(of_drivers))


def _driver(given: str, drivers: Sequence[str]) -> str:
    by_lower_case: Mapping[str, str] = {name.casefold(): name for name in drivers}
    if given.casefold() not in by_lower_case:
        remedy = suggest(given, drivers) if drivers else "Give the drivers with --drivers."
        raise InputError(f"A scenario changes '{given}', which is no driver. {remedy}")
    return by_lower_case[given.casefold()]


def _moved(values: Floats, days: int) -> Floats:
    """So many `days` later. The first or the last value fills the days that become free."""
    return np.asarray(values[(np.arange(len(values)) - days).clip(0, len(values) - 1)])
