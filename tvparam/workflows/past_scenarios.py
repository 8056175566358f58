"""Scenarios of `estimate`: changes in the past, of a rate or of a driver."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from tvparam.data.covariates import Covariates
from tvparam.estimation.model_rates.region import RegionRates
from tvparam.estimation.state_space.replay import Change
from tvparam.forecasting.options import LONGEST_HORIZON
from tvparam.forecasting.scenarios.parser import Scenario, parse_scenario
from tvparam.notes.note import Note, warning
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError, suggest


def past_scenarios(texts: Sequence[str], last_day: np.datetime64) -> tuple[list[Scenario], list[Note]]:
    """Those of `texts` that change the days before `last_day`, and a warning for each of the others.

    The others are no error, since one config serves both `estimate` and `forecast`.
    """
    scenarios, notes = [], []
    for text in dict.fromkeys(texts):
        try:
            scenario = parse_scenario(text)
        except InputError as error:
            notes.append(warning("scenario_not_read", reason=error))
            continue
        if _is_past(scenario, last_day):
            scenarios.append(scenario)
        else:
            notes.append(warning("scenario_not_past", scenario=scenario.name, last_day=last_day))
    return scenarios, notes


def _is_past(scenario: Scenario, last_day: np.datetime64) -> bool:
    """A change of a rate needs a date. A change of a driver without one holds on all the days."""
    starts = [each.start for each in scenario.changes] + [
        each.start for each in scenario.drivers if each.start
    ]
    ends = [each.end for each in scenario.changes] + [each.end for each in scenario.drivers]
    return (
        not scenario.campaigns
        and all(isinstance(start, date) and np.datetime64(start) < last_day for start in starts)
        and not any(isinstance(end, int) for end in ends)
    )


def change_in(
    rates: RegionRates, region: str, scenario: Scenario, drivers: Covariates | None
) -> Change | None:
    """What the `scenario` changes in one region; or None if it changes a driver whose effect is unknown there."""
    problem, origin = rates.problem, rates.first_day - 1
    for start in (each.start for kind in (scenario.changes, scenario.drivers) for each in kind):
        if isinstance(start, date) and not origin <= np.datetime64(start) < origin + problem.days:
            raise InputError(
                f"The scenario '{scenario.name}' starts on {start}, but the rates run from {origin} to "
                f"{origin + problem.days - 1}. Move it to one of those days."
            )
    changed, names = (
        dict[str, Floats](),
        {name.casefold(): name for name in drivers.columns} if drivers else {},
    )
    # A driver that is moved brings in values from before and after the data.
    dates, own = (
        origin + np.arange(-LONGEST_HORIZON, problem.days + LONGEST_HORIZON),
        slice(LONGEST_HORIZON, -LONGEST_HORIZON),
    )
    for each in scenario.drivers:
        if drivers is None or (name := names.get(each.driver.casefold())) is None:
            remedy = suggest(each.driver, drivers.columns) if drivers else "Give the drivers with --drivers."
            raise InputError(f"A scenario changes '{each.driver}', which is no driver. {remedy}")
        real = drivers.of(region)[name].on(dates)
        changed[name] = each.applied(changed.get(name, real), LONGEST_HORIZON, origin, problem.days)
        if name not in problem.drivers and (changed[name] != real)[own].any():
            return None
    multipliers = scenario.multipliers(rates.findings.model, origin, problem.days)
    return Change(multipliers, {name: values[own] for name, values in changed.items()})
