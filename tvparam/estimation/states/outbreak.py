"""One region's series as the compartments of a model."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tvparam.data.daily_grid import DailyGrid, assume_recovery
from tvparam.data.repaired import RepairedRegion
from tvparam.data.repairs.gaps import LONGEST_PERIOD
from tvparam.dynamics.initial import susceptible
from tvparam.estimation.identifiability import ObservedModel, identify
from tvparam.estimation.inversion import FEWEST_PEOPLE, Equations, equations
from tvparam.estimation.shares import contradicts_split, drifting_shares, share_assumption
from tvparam.estimation.states.earlier_cases import first_growth, with_earlier_cases
from tvparam.estimation.states.reconstruction import reconstruct
from tvparam.estimation.states.rules import describe, reconstruction_rules
from tvparam.models.catalog import ModelChoice
from tvparam.models.model import Model
from tvparam.notes.note import Note, assumption, remark
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError

FEWEST_DAYS = 14
# More people than any outbreak depletes.
_ENDLESS = 1e10
OBSERVED, RECONSTRUCTED = "observed", "reconstructed"


@dataclass(frozen=True, eq=False)
class Outbreak:
    """`states` is [day, compartment], in the model's units."""

    series: DailyGrid
    observed_model: ObservedModel
    population: float
    states: Floats

    @property
    def model(self) -> Model:
        return self.observed_model.model

    @property
    def unit(self) -> float:
        """People in one of the model's units."""
        return float(self.model.people_per_unit(self.population))

    @cached_property
    def equations(self) -> Equations:
        return Equations(self._as_assumed.matrix, self._as_assumed.change - self.moved_by_shares)

    @cached_property
    def _as_assumed(self) -> Equations:
        return equations(self.observed_model, self.states, self.series.columns, self.population)

    @cached_property
    def contradicts_split(self) -> bool:
        return len(self.states) > 0 and contradicts_split(self.observed_model, self._as_assumed)

    @cached_property
    def shares(self) -> dict[str, Floats]:
        """[day], but for the last: each share of a flow that the data let drift."""
        if not self.contradicts_split:
            return {}
        return drifting_shares(self.observed_model, self.states, self.series.columns, self.population)

    @cached_property
    def moved_by_shares(self) -> Floats:
        """[day, equation]: what the drifting shares explain, beyond their assumed values."""
        model, today = self.model, self.states[:-1]
        extra = model.flow_array(today, model.values(self.shares)) - model.flow_array(today, model.values())
        return np.asarray(
            np.nan_to_num(extra) @ self.observed_model.flow_weights(self.observed_model.equations.values()).T
        )

    def named(self, rates: Any) -> dict[str, Any]:
        """`rates` [..., day, rate] by parameter name, with the tied rates and the drifting shares."""
        return self.observed_model.named(rates) | self.shares

    @cached_property
    def reconstructed(self) -> dict[str, Note]:
        """The rule for each compartment or column that was not observed."""
        rules, assumed = reconstruction_rules(self.observed_model), self.series.assumed
        notes: dict[str, Note] = {}
        for column, weights in zip(rules.levels, rules.weights, strict=True):
            if column in assumed:
                notes |= {
                    self.model.compartments[i]: remark("from_column", column=column)
                    for i in np.flatnonzero(weights)
                }
        notes |= describe(self.observed_model)
        ordered = {name: notes[name] for name in self.model.compartments if name in notes}
        return ordered | {
            column: assumed[column] for column in self.observed_model.columns if column in assumed
        }

    @property
    def assumes_recovery(self) -> bool:
        """Whether the compartments rest on a column that was assumed, for want of reported recoveries."""
        return any(column in self.series.assumed for column in self.observed_model.columns)

    def during(self, days: slice) -> "Outbreak":
        """Some of the days. They were reconstructed with all the others in view, so this hides nothing."""
        return replace(self, series=self.series.during(days), states=self.states[days])

    def source(self, name: str) -> str:
        return RECONSTRUCTED if name in self.reconstructed else OBSERVED

    def assumptions(self) -> list[Note]:
        """Everything that the results take on trust."""
        model, ties = self.model, self.observed_model.ties
        fixed = [
            (name, parameter.value, parameter.description)
            for name, parameter in model.parameters.items()
            if parameter.value is not None and name not in (*self.observed_model.rates, *ties, *self.shares)
        ]
        return [
            *([assumption("fixed_parameters", parameters=fixed)] if fixed else []),
            *(assumption("tied_rate", rate=name, other=other) for name, other in ties.items()),
            *(share_assumption(self.observed_model, name) for name in self.shares),
            *(
                assumption("reconstructed", name=name, rule=rule)
                for name, rule in self.reconstructed.items()
                if name not in self.unknown and self.series.scale.is_count
            ),
            *self._without_depletion(),
        ]

    @property
    def unknown(self) -> tuple[str, ...]:
        """The compartments of the never infected, if there is no population to count them in."""
        model = self.model
        if self.population == self.series.population:
            return ()
        never_infected = model.reachable(
            np.arange(len(model.compartments)) == susceptible(model), avoiding=model.infected
        )
        return tuple(name for name, never in zip(model.compartments, never_infected, strict=True) if never)

    def _without_depletion(self) -> list[Note]:
        if not self.unknown:
            return []
        if not self.series.scale.is_count:
            return [assumption("no_depletion_of_rates")]
        return [assumption("no_depletion", has_population=self.series.population is not None)]


def observed_model_for(
    model: Model, series: DailyGrid, *, infectious_days: float
) -> tuple[ObservedModel, DailyGrid]:
    """What `series` identifies; with recoveries assumed if the model cannot do without them."""
    series = series.without_surveys()
    try:
        observed_model = identify(model, series.columns)
        reconstruction_rules(observed_model)
    except InputError:
        if (
            "active" in series.columns
            or "confirmed" not in series.columns
            or "active" not in model.observables
        ):
            raise
        return observed_model_for(
            model, assume_recovery(series, infectious_days), infectious_days=infectious_days
        )
    return observed_model, series


def population_of(series: DailyGrid) -> float:
    """For the fits, in which only the depletion of the susceptible lets constant rates make a peak."""
    if not series.scale.is_count:
        raise InputError(
            f"A fit of constant rates needs counts of people, and the values of {series.region} are a "
            f"{series.scale.unit}. Give counts, or turn a rate into cases with --column rate=HEADER, --per and "
            "--population."
        )
    if series.population is not None and not depletes(series):
        raise InputError(
            f"{series.region} has more cases than people, which only reinfection explains. Choose one season with "
            "--start and --until."
        )
    if series.population is None:
        raise InputError(
            f"The population of {series.region} is unknown: neither the data nor a lookup file give one for "
            "this name. Give it with --population."
        )
    return series.population


def modelled_population(model: Model, series: DailyGrid) -> float:
    """The population; or, where depletion has to be left out, one so large that the cases do not deplete it."""
    if depletes(series) or model.description.units != "fractions" or "vaccinated" in series.columns:
        return population_of(series)
    return max(_ENDLESS, 100 * float(series.columns.get("confirmed", np.zeros(1))[-1]))


def depletes(series: DailyGrid) -> bool:
    """Whether the cases can be taken from a known pool of susceptible people, which reinfections rule out."""
    cases = series.columns.get("confirmed", np.zeros(1))[-1]
    return series.population is not None and bool(cases <= series.population)


def prepare(model: Model, series: DailyGrid, *, infectious_days: float) -> Outbreak:
    """Reconstruct the compartments, from the first day on which somebody is infectious."""
    observed_model, series = observed_model_for(model, series, infectious_days=infectious_days)
    population = modelled_population(model, series)
    require_days(series, FEWEST_DAYS, "Estimating rates")
    series = with_earlier_cases(observed_model, series, population, infectious_days=infectious_days)
    states = reconstruct(observed_model, series.columns, population, growth=first_growth(series))
    people = states * model.people_per_unit(population)
    occupied = np.where(people < FEWEST_PEOPLE, 0, states)
    spreading = model.flow_array(occupied, dict.fromkeys(model.parameters, 0.5)) @ model.infections > 0
    if not spreading.any():
        raise InputError(f"{series.region} has no cases to estimate from. Choose another region or period.")
    outbreak = Outbreak(series, observed_model, population, states).during(
        slice(int(spreading.argmax()), None)
    )
    require_days(outbreak.series, FEWEST_DAYS, "Estimating rates")
    return outbreak


def require_days(series: DailyGrid, days: int, purpose: str) -> None:
    if series.spans[-1] > LONGEST_PERIOD:
        raise InputError(
            f"{purpose} needs days, weeks or months, and {series.region} is reported for {series.period} at a time."
        )
    if len(series.dates) < days:
        raise InputError(
            f"{purpose} needs at least {days} days from the first case, and {series.region} has "
            f"{len(series.dates)}. Give more days, or widen --start and --until."
            + "".join(f" {entry.message}" for entry in series.repairs if entry.kind == "gap")
        )


def model_for(choice: ModelChoice, repaired: RepairedRegion) -> Model:
    """The chosen model; by default, the one that suits the columns that rest on no assumption."""
    return choice.for_columns(repaired.columns - repaired.assumed.keys())
