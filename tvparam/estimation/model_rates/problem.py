"""Which estimator serves a region, and the problem that the state-space estimator gets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tvparam.data.covariates import Covariates
from tvparam.data.repaired import RepairedRegion
from tvparam.data.snapshot import PublishedRegion
from tvparam.estimation.model_rates.streams import Segment, columns_of, imported_cases, streams_of
from tvparam.estimation.state_space.inputs import Problem
from tvparam.models import demography
from tvparam.models.facts import Facts
from tvparam.models.model import Model
from tvparam.support.delays import Delay
from tvparam.support.errors import InputError

# Where the population is left out, it is taken to be this many times all the counts.
_ENDLESS = 1e4
# Without stated facts, the population is left out if the cases add up to more than this share of it.
_MOST_CASES = 0.5


@dataclass(frozen=True, kw_only=True)
class Knowledge:
    """What the user has told the state-space estimator, besides the counts."""

    facts: Facts
    births: Covariates | None = None
    drivers: Covariates | None = None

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
    population = _population(model, latest, knowledge.facts.over(model.description.facts), counted)
    # A date's rate leads to the counts of the next day.
    dates = np.arange(first_day - 1, segments[-1].last_day)
    problem = Problem(
        model=model,
        population=population or _ENDLESS * max(float(np.nansum(stream.values)) for stream in streams),
        has_population=population is not None,
        days=len(dates),
        streams=streams,
        facts=knowledge.facts,
        imported=imported_cases(segments, len(dates)) if streams[0].column == "new_cases" else None,
        drivers=knowledge.drivers.levels(latest.region, dates) if knowledge.drivers else {},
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
        return replace(problem, births=births, population=mean or population)
    return problem


def _population(model: Model, repaired: RepairedRegion, facts: Facts, counted: float) -> float | None:
    """None where the depletion of the susceptibles has to be left out."""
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
    return population if is_needed or (population and counted <= _MOST_CASES * population) else None
