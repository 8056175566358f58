"""From the network's changes to the simulator's start states and daily rates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields

import numpy as np
import torch
from torch import Tensor

from tvparam.dynamics.initial import susceptible
from tvparam.dynamics.reproduction import reproduction_number
from tvparam.dynamics.simulator import simulate
from tvparam.estimation.identifiability import ObservedModel
from tvparam.estimation.states.rules import reconstruction_rules
from tvparam.forecasting.history import History
from tvparam.forecasting.neural.rate_features import FeatureSpec, encode
from tvparam.forecasting.neural.rate_network import AHEAD, RateChanges
from tvparam.forecasting.observation import weekly_counts
from tvparam.models.model import Model
from tvparam.support.days import WEEK

# See `restrained`.
_ENOUGH_CASES, _MOST_GROWTH, _FEW_CASES = 100, 50, 5


@dataclass(frozen=True)
class NetworkInputs:
    """All that the network and the simulator need of a history. The first axis is the series."""

    features: Tensor
    state: Tensor
    rates: Tensor
    unit: Tensor

    def map(self, change: Callable[[Tensor], Tensor]) -> "NetworkInputs":
        return NetworkInputs(*(change(getattr(self, field.name)) for field in fields(self)))


def inputs_of(spec: FeatureSpec, history: History, dtype: torch.dtype) -> NetworkInputs:
    arrays = encode(spec, history), history.states[:, -1], history.positive_rates[:, -1], history.unit
    return NetworkInputs(*(torch.tensor(array, dtype=dtype) for array in arrays))


def calibrated(
    observed_model: ObservedModel, spec: FeatureSpec, changes: RateChanges, spread: float
) -> RateChanges:
    """`changes` with wider paths for the rates that move the infected, and so decide the growth."""
    names = _parameters_of(
        observed_model.model, np.abs(observed_model.model.stoichiometry) @ observed_model.model.infected
    )
    return changes.widened(spread, [name in names for name in spec.rates])


def restrained(history: History, lead: str, start: Tensor, rates: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """`rates`, with less transmission on the paths that make an explosion out of a few cases.

    Rates read from a handful of cases are mostly chance. Where the last two weeks had n < 100 of the `lead`
    signal, a path that passes 50 (n + 5) a week has each Rt above 1 raised to a power that brings it back.
    """
    model, cases = history.observed_model.model, history.columns[lead][:, -2 * WEEK :].sum(axis=1)
    few = np.flatnonzero(cases < _ENOUGH_CASES)
    if not len(few):
        return dict(rates)
    run = simulate(model, start[few], {name: rate[few, :, :AHEAD] for name, rate in rates.items()}, AHEAD)
    peak = weekly_counts(run, lead, start.new_tensor(history.unit[few])).amax(-1).cpu().numpy()
    now, most = (cases[few, None] + 1) / 2, _MOST_GROWTH * (cases[few, None] + _FEW_CASES)
    power = np.log(most / now) / np.log(np.maximum(peak, most) / now)
    values = {name: rate[few].cpu().numpy() for name, rate in rates.items()}
    reproduction = reproduction_number(model, start[few, :, None].cpu().numpy(), values)
    factor = torch.ones_like(next(iter(rates.values())))
    factor[few] = factor.new_tensor(reproduction.clip(min=1) ** (power[..., None] - 1))
    spreading = _parameters_of(model, model.infections)
    return {name: rate * factor if name in spreading else rate for name, rate in rates.items()}


def _parameters_of(model: Model, flows: np.ndarray) -> set[str]:
    """The parameters in the chosen `flows`, and those that they follow."""
    chosen = zip(model.flows.values(), flows, strict=True)
    names = {name for flow, wanted in chosen if wanted for name in flow.names & set(model.parameters)}
    return names | {model.parameters[name].follows or name for name in names}


def start_states(observed_model: ObservedModel, inputs: NetworkInputs, changes: RateChanges) -> Tensor:
    """[series, path, compartment]. The people that the correction adds or removes are susceptible ones."""
    model, rules = observed_model.model, reconstruction_rules(observed_model)
    hidden = model.infected & (rules.integrated | np.isin(model.compartments, list(observed_model.upstream)))
    moves = np.diag(hidden).astype(float)
    moves[hidden, susceptible(model)] -= 1
    shift = (inputs.state @ inputs.state.new_tensor(moves))[:, None] * (changes.level_factor() - 1)[..., None]
    return (inputs.state[:, None] + shift).clamp(min=0)


def daily_rates(
    observed_model: ObservedModel, spec: FeatureSpec, inputs: NetworkInputs, changes: RateChanges, days: int
) -> dict[str, Tensor]:
    """[series, path, days] by name. A rate that the network does not know follows its tie, or is held."""
    factors = dict(zip(spec.rates, changes.rate_factors(days).unbind(2), strict=True))
    steady = torch.ones_like(factors[spec.rates[0]])
    rates = {}
    for name, last in zip(observed_model.rates, inputs.rates.unbind(1), strict=True):
        parameter = observed_model.model.parameters[name]
        factor = factors.get(name, factors.get(parameter.tie or name, steady))
        rates[name] = (last[:, None, None] * factor).clamp(*parameter.bounds)
    return rates | {name: rates[other] for name, other in observed_model.ties.items()}
