"""What a change in the past would have averted in one region."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tvparam.estimation.model_rates.region import RegionRates
from tvparam.estimation.state_space.estimate import estimate
from tvparam.estimation.state_space.immunity import low_fraction
from tvparam.estimation.state_space.replay import Change, Replay, replay
from tvparam.estimation.state_space.results import Findings
from tvparam.models import roles
from tvparam.models.facts import Share
from tvparam.notes.note import Note, warning
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError

_METHOD = "state-space"
_BAND = (0.5, 0.05, 0.95)
_QUANTITIES = {"new_cases": "cases", "new_deaths": "deaths", "new_recovered": "recoveries"}
# An answer hangs on the reporting fraction if a low one changes it by more than this share.
_MATTERS = 0.2
# Without a population, no change may multiply the infections by more than this, since nothing would stop them.
_MOST_WITHOUT_POPULATION = 3.0


def answers(rates: RegionRates, changes: Mapping[str, Change]) -> tuple[dict[str, pd.DataFrame], list[Note]]:
    """The tables `averted` and `what_if` for the `changes` by name, and their warnings.

    Without a reporting fraction, the bands also hold the answer for a low one.
    """
    findings, low = rates.findings, _with_low_fraction(rates.findings)
    rows, curves, notes = [], [], []
    for name, change in changes.items():
        own, other = replay(findings.posterior, change), low and replay(low.posterior, change)
        if not rates.problem.has_population:
            _require_limit(name, own)
        counts = dict(own.reports) | ({"infections": own.infections} if findings.infections else {})
        for column, daily in counts.items():
            totals = daily.sum(axis=1)
            averted, lower, upper = np.quantile(totals[0] - totals[1], _BAND)
            if other and column in other.reports:
                second = np.quantile(-np.diff(other.reports[column].sum(axis=1), axis=0), _BAND)
                lower, upper = min(lower, second[1]), max(upper, second[2])
                if column == next(iter(counts)) and abs(second[0] - averted) > _MATTERS * max(
                    abs(averted), 1
                ):
                    notes.append(_hangs_on_fraction(name, findings, averted, second[0]))
            baseline, with_change = np.median(totals, axis=1)
            numbers = np.rint([baseline, with_change, averted, lower, upper]) + 0.0
            rows.append((_METHOD, name, _QUANTITIES.get(column, column), *numbers))
        first = next(iter(own.reports), "infections")
        worlds = [each.reports.get(first, each.infections) for each in (own, other) if each]
        curves.append(_curve(rates, worlds).assign(scenario=name, quantity=_QUANTITIES.get(first, first)))
    if not rates.problem.has_population:
        notes.append(warning("what_if_without_population"))
    columns = ["method", "scenario", "quantity", "baseline", "with_change", "averted", "lower", "upper"]
    order = ["scenario", "quantity", "date", "baseline", "with_change", "lower", "upper"]
    return {"averted": pd.DataFrame(rows, columns=columns), "what_if": pd.concat(curves)[order]}, notes


def _low_fraction(findings: Findings) -> float:
    return low_fraction(np.exp(findings.posterior.log_states) @ roles.at_risk(findings.model))


def _with_low_fraction(findings: Findings) -> Findings | None:
    """The estimate with many unreported infections, if nobody has said how many there are."""
    setup = findings.posterior.setup
    if not (setup.is_fraction_unstated and setup.problem.has_population):
        return None
    facts = setup.facts.model_copy(
        update={
            "reporting_fraction": Share(value=_low_fraction(findings)),
            "immune": setup.facts.immune or Share(value=0),
        }
    )
    return estimate(replace(setup.problem, facts=facts, slower_model=None))


def _hangs_on_fraction(name: str, findings: Findings, averted: float, if_low: float) -> Note:
    return warning(
        "what_if_hangs_on_fraction",
        scenario=name,
        averted=round(averted),
        if_low=round(if_low),
        fraction=_low_fraction(findings),
    )


def _require_limit(name: str, worlds: Replay) -> None:
    plain, changed = np.median(worlds.infections.sum(axis=1), axis=1)
    if changed > _MOST_WITHOUT_POPULATION * plain:
        raise InputError(
            f"In the scenario '{name}' the outbreak grows until immunity stops it, which depends on the population. "
            "Give --population and --reporting-fraction."
        )


def _curve(rates: RegionRates, worlds: list[Floats]) -> pd.DataFrame:
    """The expected counts by day. The band holds those of each of the `worlds`."""
    bands = np.array([np.quantile(each[1], _BAND, axis=1) for each in worlds])
    return pd.DataFrame(
        {
            "date": rates.first_day + np.arange(rates.problem.days),
            "baseline": np.median(worlds[0][0], axis=1),
            "with_change": bands[0, 0],
            "lower": bands[:, 1].min(axis=0),
            "upper": bands[:, 2].max(axis=0),
        }
    )
