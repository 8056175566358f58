"""Vaccination in scenarios: campaigns in doses or coverage, and the rates that a built-in model has from its paper."""

import numpy as np

from tvparam.estimation.identifiability import ObservedModel
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.scenarios.parser import Scenario
from tvparam.forecasting.targets import source_of
from tvparam.models import roles
from tvparam.models.borrowed import borrowed_rates
from tvparam.notes.note import Note, warning
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError


def borrowing_notes(observed_model: ObservedModel) -> list[Note]:
    model = observed_model.model
    rates = borrowed_rates(model, observed_model.columns)
    numbers = [model.values()[name] for name in rates]
    return [warning("vaccination_borrowed", model=model.name, rates=rates, numbers=numbers)] if rates else []


def protection(scenario: Scenario, context: ForecastContext, horizon: int) -> Floats | None:
    """[horizon]: the share of the susceptible people whom the scenario's campaigns protect on each day.

    Doses go to people whom the campaigns have not reached yet, whether they are susceptible or not.
    """
    if not scenario.campaigns:
        return None
    _require_room(context.observed_model)
    population = None if context.of_rates else context.series.population
    shares = [campaign.daily_share(context.origin, horizon, population) for campaign in scenario.campaigns]
    reached = np.sum(shares, axis=0)
    if reached.sum() > 1 + 1e-9:
        raise InputError(
            f"The scenario '{scenario.name}' vaccinates {reached.sum():.0%} of the people of {context.region}. "
            "Give fewer doses, or end the campaign earlier with 'until day N'."
        )
    protected = np.sum([s * c.efficacy for s, c in zip(shares, scenario.campaigns, strict=True)], axis=0)
    return np.asarray((protected / (1 - protected.cumsum() + protected).clip(1e-12)).clip(max=1))


def _require_room(observed_model: ObservedModel) -> None:
    """The protected join the recovered, which must not raise a count of people who were ill."""
    model, recovered = observed_model.model, roles.recovered(observed_model.model)
    levels = (model.observables[source_of(name, observed_model)] for name in observed_model.columns)
    if not recovered.any() or any(not seen.is_flow and seen.weights[recovered].any() for seen in levels):
        raise InputError(
            f"A campaign moves people to the recovered, but model {model.name} has no such compartment that the "
            "data leave uncounted. Add a flow of vaccination to the model file, and change its rate instead."
        )
