"""A share of a flow, such as that of cases with symptoms, which the data let drift slowly.

Where two parallel compartments are both observed, each day has too few equations for their share of the inflow
and for both their outflow rates. The assumed share is kept unless it would take a negative rate. Then the slow
changes go to the share, and the faster ones to the rates.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from tvparam.estimation.identifiability import ObservedModel, generic_state
from tvparam.estimation.inversion import Equations, equations
from tvparam.estimation.smoothing.filters import local_polynomial
from tvparam.notes.note import Note, assumption
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

POOLED_DAYS = 21


def contradicts_split(observed_model: ObservedModel, daily: Equations) -> bool:
    """Whether, at the assumed shares, a whole week needs a negative outflow from a parallel compartment."""
    ties = _separated(observed_model)
    if not ties or len(daily.change) < WEEK:
        return False
    parallel = [observed_model.rates.index(name) for name in {*ties, *ties.values()}]
    return bool((_pooled(daily, WEEK)[:, parallel] < 0).any())


def _pooled(daily: Equations, days: int) -> Floats:
    """[day, rate]: the rates that explain the `days` around each day together."""
    matrix, change = (
        np.moveaxis(local_polynomial(np.moveaxis(part, 0, -1), days, 0), -1, 0)
        for part in (daily.matrix, daily.change)
    )
    return Equations(matrix, change).solve()


def _separated(observed_model: ObservedModel) -> dict[str, str]:
    """The rates that the columns tell apart from the one to which they would otherwise be tied."""
    ties = {name: observed_model.model.parameters[name].tie for name in observed_model.rates}
    return {name: tie for name, tie in ties.items() if tie and tie in observed_model.rates}


def drifting_shares(
    observed_model: ObservedModel, states: Floats, columns: Mapping[str, Floats], population: float
) -> dict[str, Floats]:
    """[day], but for the last: the share that explains the days around each, if the two rates were equal."""
    if (tied := _with_share(observed_model)) is None:
        return {}
    daily, name = equations(tied, states, columns, population), tied.rates[-1]
    share = np.nan_to_num(_pooled(daily, POOLED_DAYS)[:, -1], nan=observed_model.model.values()[name])
    return {name: share.clip(*tied.bounds[:, -1])}


def share_assumption(observed_model: ObservedModel, name: str) -> Note:
    ties = (_with_share(observed_model) or observed_model).ties
    equal = [(rate, other) for rate, other in ties.items() if rate not in observed_model.ties]
    return assumption("drifting_share", share=name, days=POOLED_DAYS, equal=equal)


@lru_cache(maxsize=64)
def _with_share(observed_model: ObservedModel) -> ObservedModel | None:
    """`observed_model` with its separate rates tied as the model file allows, and a share as its last rate instead."""
    model, state = observed_model.model, generic_state(observed_model.model)
    ties = _separated(observed_model)
    kept = tuple(name for name in observed_model.rates if name not in ties)
    for name, parameter in model.parameters.items():
        if (
            not ties
            or parameter.varying
            or parameter.follows
            or name in model.fixed
            or parameter.bounds[1] > 1
        ):
            continue
        tied = replace(observed_model, rates=(*kept, name), ties={**observed_model.ties, **ties})
        offset, slope = tied.affine_flows(state)
        rates = np.linspace(0.3, 0.6, len(tied.rates))
        is_linear = np.allclose(
            model.flow_array(state, model.values(tied.named(rates))), offset + slope @ rates
        )
        only_divides = slope[:, -1].any() and np.isclose(slope[:, -1].sum(), 0)
        rank = np.linalg.matrix_rank(tied.flow_weights(tied.equations.values()) @ slope)
        if is_linear and only_divides and rank == len(rates):
            return tied
    return None
