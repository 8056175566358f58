"""The state-space estimator's findings for one region, as tables and notes."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from tvparam.data.repaired import RepairedRegion
from tvparam.dynamics.reproduction import RT_MODEL
from tvparam.estimation.rates.band import Band
from tvparam.estimation.state_space.immunity import LOW_FRACTION
from tvparam.estimation.state_space.inputs import Problem
from tvparam.estimation.state_space.reports import SURVEY_SAMPLE
from tvparam.estimation.state_space.results import Curve, Findings, Interval
from tvparam.models import roles
from tvparam.notes.note import Note, assumption, warning
from tvparam.support.arrays import Days, Floats

R0, SUSCEPTIBLE, INFECTIONS = "R0", "susceptible", "infections"
_INTERVAL = ["estimate", "lower", "upper"]
# An outcome's ratio is left out if one of the model's own rates is the same to within this share.
_SAME = 0.05


@dataclass(frozen=True)
class RegionRates:
    problem: Problem
    findings: Findings
    first_day: np.datetime64
    """The date of the counts of the problem's day 0."""

    def _days(self, dates: Days) -> slice:
        """The problem's days whose counts bear these consecutive dates."""
        first = int((dates[0] - self.first_day).astype(int))
        return slice(first, first + len(dates))

    def bands(self, dates: Days) -> dict[str, Band]:
        """For each of the `dates` but the last: the rates, what follows from them, and last of all `Rt_model`."""
        findings, days = self.findings, self._days(dates[1:])
        derived = {R0: findings.r0, SUSCEPTIBLE: findings.susceptible, INFECTIONS: findings.infections}
        derived |= {
            "fatality_ratio" if column == "new_deaths" else f"{column}_ratio": ratio
            for column, ratio in findings.ratios.items()
            if not any(
                np.allclose(ratio.estimate, rate.estimate, _SAME, 0) for rate in findings.rates.values()
            )
        }
        # A user's model may have a rate of the same name.
        named = {name + "_of_model" * (name in findings.rates): c for name, c in derived.items() if c}
        bands, blank = {}, np.full(len(dates) - 1, np.nan)
        for name, curve in {**findings.rates, **named, RT_MODEL: findings.rt}.items():
            # A date's rates lead to the next date's counts, but its infections are its own.
            own = self._days(dates[:-1]) if curve is findings.infections else days
            bands[name] = Band(
                blank, curve.estimate[own], curve.lower[own], curve.upper[own], findings.informed[days]
            )
        return bands

    def states(self, dates: Days) -> dict[str, Floats]:
        """The people in each compartment. Without a population, those of the never infected are left out."""
        model, days = self.findings.model, self._days(dates + 1)
        shown = roles.after_infection(model) | self.problem.has_population
        return {
            name: self.findings.states[name].estimate[days]
            for name, is_shown in zip(model.compartments, shown, strict=True)
            if is_shown
        }

    def new_infections(self, dates: Days) -> Floats:
        """The infections that the reports themselves account for. The last day carries on their trend."""
        infections = self.findings.reported_infections[self._days(dates[1:])]
        return np.append(infections, infections[-1] ** 2 / infections[-2])

    def tables(self) -> dict[str, pd.DataFrame]:
        findings = self.findings
        steady = {
            name: self._mean(findings.rates[name])
            for name, evidence in findings.evidence.items()
            if evidence.verdict == "constant"
            and (findings.immunity == "known" or name not in findings.transmission)
        }
        delays = {f"days_to_{column}": days for column, days in findings.delays.items()}
        evidence = [{"parameter": name, **asdict(one)} for name, one in findings.evidence.items()]
        return {
            "parameters": interval_table("parameter", {**findings.constants, **steady, **delays}),
            "evidence": pd.DataFrame(evidence, columns=["parameter", "verdict", "log_bayes_factor"]),
        }

    def _mean(self, curve: Curve) -> Interval:
        days = self.findings.informed | ~self.findings.informed.any()
        return Interval(*(float(part[days].mean()) for part in (curve.estimate, curve.lower, curve.upper)))

    def assumptions(self, repaired: RepairedRegion) -> list[Note]:
        problem, findings, facts = self.problem, self.findings, self.findings.facts
        estimated = {*findings.rates, *findings.constants, *findings.ties}
        fixed = [
            (name, parameter.value, parameter.description)
            for name, parameter in problem.model.parameters.items()
            if parameter.value is not None and name not in estimated
        ]
        notes = [assumption("state_space", names=list(findings.expected))]
        notes += [assumption("fixed_parameters", parameters=fixed)] * bool(fixed)
        notes += [assumption("tied_rate", rate=name, other=other) for name, other in findings.ties.items()]
        notes += [assumption("yearly_pattern", rate=name) for name in findings.yearly]
        notes += [assumption("imports_estimated")] * findings.has_estimated_imports
        notes += [
            assumption(
                "survey",
                column=stream.column,
                sample=SURVEY_SAMPLE,
                share=float(stream.values[-1] / problem.population),
            )
            for stream in problem.streams
            if stream.is_survey
        ]
        if not repaired.scale.is_count:
            return [*notes, assumption("no_depletion_of_rates")]
        if not problem.has_population:
            return [*notes, assumption("no_depletion", has_population=repaired.population is not None)]
        stated = assumption(
            "facts",
            reporting_fraction=facts.reporting_fraction and str(facts.reporting_fraction),
            immune=facts.immune and str(facts.immune),
            immunity_days=facts.immunity_days,
            birth_rate=facts.birth_rate,
            has_births=problem.births is not None,
        )
        return [
            *notes,
            stated,
            *[assumption("nobody_immune")]
            * (findings.assumes_nobody_immune and findings.immunity == "known"),
        ]

    def warnings(self, repaired: RepairedRegion) -> list[Note]:
        return [note.about("rates") for note in self._warnings(repaired)]

    def _warnings(self, repaired: RepairedRegion) -> Iterator[Note]:
        findings = self.findings
        if findings.immunity != "known" and findings.transmission:
            yield warning(
                "immunity_unknown",
                rates=findings.transmission,
                reason=findings.immunity,
                is_count=repaired.scale.is_count,
                has_population=repaired.population is not None,
                is_depleted=self.problem.has_population,
                one_in=round(1 / LOW_FRACTION),
            )
        if other := findings.contradicting_fraction:
            yield warning("fraction_contradicted", **asdict(other))
        for stream in (stream for stream in self.problem.streams if stream.is_survey):
            if unused := int(((stream.last < 0) | (stream.last >= self.problem.days)).sum()):
                yield warning("survey_left_out", column=stream.column, count=unused)
        if unknown := [name for name, value in findings.constants.items() if math.isnan(value.estimate)]:
            yield warning("constants_undetermined", names=unknown)
        for name, rate in findings.rates.items():
            if (
                rate.estimate[findings.informed] >= (high := findings.model.parameters[name].bounds[1])
            ).any():
                yield warning("rate_at_bound", rate=name, bound=high)
        if not findings.converged:
            yield warning("state_space_unsettled")


def interval_table(key: str, intervals: dict[str, Interval]) -> pd.DataFrame:
    rows = [{key: name, **asdict(interval)} for name, interval in intervals.items()]
    return pd.DataFrame(rows, columns=[key, *_INTERVAL]).astype(dict.fromkeys(_INTERVAL, float))
