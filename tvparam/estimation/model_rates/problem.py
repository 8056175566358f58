"""Which estimator serves a region, and the problem that the state-space estimator gets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tvparam.data.covariates import Covariates
from tvparam.data.repaired import RepairedRegion
from tvparam.data.snapshot import PublishedRegion
from tvparam.estimation.model_rates.streams import Segment, columns_of, imported_cases, streams_of
from tvparam.estimation.state_space.inputs import Problem
from tvparam.estimation.state_space.sharing import Belief
from tvparam.models import demography
from tvparam.models.facts import HIGHEST_BIRTH_RATE, Facts, Share
from tvparam.models.model import Model
from tvparam.support.days import YEAR
from tvparam.support.delays import Delay
from tvparam.support.errors import InputError

# Where the population is left out, it is taken to be this many times all the counts.
_ENDLESS = 1e4
# Without stated facts, the population is left out if the cases add up to more than this share of it.
_MOST_CASES = 0.98
# The same for a series of over two years, in which people may have been infected more than once.
_MOST_CASES_OVER_YEARS = 0.5
# Cases before the first day count as immune people if they stand for more than this share of the population.
_NOTABLE = 0.01
# They are never taken for more than this share.
_MOST_EARLIER = 0.9
# That share has this relative SD, since it is not known how many of those cases are still infectious.
_EARLIER_ERROR = 0.2
# A survey is used up to so many days after the last report.
_LATEST_SURVEY = 183


@dataclass(frozen=True, kw_only=True)
class Knowledge:
    """What the user has told the state-space estimator, besides the counts."""

    facts: Facts
    births: Covariates | None = None
    drivers: Covariates | None = None
    shared_effects: Mapping[str, Belief] = field(default_factory=dict)
    """For each region, what the other regions say of the effects that it shares with them."""

    def needs_state_space(self, model: Model) -> bool:
        """Whether some of it would be lost on the inversion."""
        return self.drivers is not None or self.facts.over(model.description.facts).are_stated


def observes_compartments(model: Model, repaired: RepairedRegion) -> bool:
    """Whether infected people are counted day by day, so that the inversion can read the rates off the counts."""
    seen = (model.observables[name] for name in columns_of(model, repaired))
    return repaired.periods.name == "day" and any(
        not one.is_flow and model.infected[one.weights > 0].all() for one in seen
    )


def problem_of(
    model: Model,
    segments: Sequence[Segment],
    published: PublishedRegion,
    knowledge: Knowledge,
    delay: Delay | None,
) -> Problem:
    """One problem for all the segments, since immunity carries over the gaps between them."""
    latest, first_day = segments[-1].repaired, segments[0].repaired.first_day
    streams = streams_of(model, segments, published, delay)
    counted = max(
        (float(np.nansum(s.values)) for s in streams if model.observables[s.column].is_flow), default=0
    )
    facts, days = (
        knowledge.facts.over(model.description.facts),
        int((segments[-1].last_day - first_day).astype(int)) + 1,
    )
    population = _population(
        model, latest, facts, counted / (_MOST_CASES if days < 2 * YEAR else _MOST_CASES_OVER_YEARS)
    )
    surveyed = [
        int(last) + 1 for s in streams if s.is_survey for last in s.last if last < days + _LATEST_SURVEY
    ]
    # A date's rate leads to the counts of the next day.
    dates = first_day - 1 + np.arange(max([days, *surveyed]))
    if (
        population
        and not knowledge.births
        and all(model.observables[s.column].is_flow or s.is_survey for s in streams)
    ):
        facts = _with_earlier_cases(model, facts, segments[0].repaired, population)
    shared = knowledge.shared_effects.get(latest.region)
    problem = Problem(
        model=model,
        population=population or _ENDLESS * max(float(np.nansum(stream.values)) for stream in streams),
        has_population=population is not None,
        days=len(dates),
        streams=streams,
        facts=facts,
        imported=imported_cases(segments, len(dates)) if streams[0].column == "new_cases" else None,
        drivers=knowledge.drivers.changing(latest.region, dates, shared.names if shared else ())
        if knowledge.drivers
        else {},
        shared_effects=shared,
    )
    if (
        knowledge.births
        and population
        and knowledge.facts.birth_rate is None
        and not demography.has_births(model)
    ):
        # The model's population is constant. Over years with births, the mean serves better than the first value.
        mean = knowledge.births.mean_population(latest.region, dates)
        births = knowledge.births.daily_count(latest.region, dates + 1)
        rate = 0 if births is None else births.mean() * YEAR / (mean or population) * 1000
        if rate > HIGHEST_BIRTH_RATE:
            raise InputError(
                f"The column `births` gives {rate:,.0f} births a year for each 1,000 people of {latest.region}, which "
                "is impossible. Give each row the births of its own period, or use --birth-rate."
            )
        return replace(problem, births=births, population=mean or population)
    return problem


def _with_earlier_cases(model: Model, facts: Facts, first: RepairedRegion, population: float) -> Facts:
    """Where no immune share is given and immunity lasts, the cases before the first day tell it."""
    fraction = facts.reporting_fraction and facts.reporting_fraction.value
    if facts.immune or facts.immunity_days or not fraction or "confirmed" not in first.signals:
        return facts
    # The latest of those cases are still infectious, and the model starts with them apart.
    days = sum(model.values()[name] for name, one in model.parameters.items() if one.period == "infectious")
    not_immune = first.cases.values[0] * (1 + days / first.periods.lengths[0])
    share = float(first.signals["confirmed"].values[0] - not_immune) / fraction / population
    is_usable = _NOTABLE < share < _MOST_EARLIER and not facts.birth_rate
    return (
        facts.model_copy(update={"immune": Share(value=share, sd=_EARLIER_ERROR * share)})
        if is_usable
        else facts
    )


def _population(model: Model, repaired: RepairedRegion, facts: Facts, fewest: float) -> float | None:
    """None where the depletion of the susceptibles has to be left out: the counts need at least `fewest` people."""
    population = repaired.population
    if facts.are_stated and not repaired.scale.is_count:
        raise InputError(
            f"The values of {repaired.region} are a {repaired.scale.kind}, but a reporting fraction, immunity and "
            "births need counts of people. Leave those options out, or turn a rate into cases with --column "
            "rate=HEADER, --per and --population."
        )
    is_needed = facts.are_stated or model.description.units != "fractions" or "vaccinated" in repaired.signals
    if population is None and is_needed:
        raise InputError(
            f"The population of {repaired.region} is unknown, and the share of susceptible people depends on it. "
            "Give it with --population."
        )
    return population if is_needed or (population and fewest <= population) else None
