"""From the network's outlook, through the simulator, to each week's reported counts."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
import torch
from torch import Tensor

from tvparam.dynamics.initial import susceptible
from tvparam.dynamics.simulator import Trajectory
from tvparam.estimation.identification import Design
from tvparam.estimation.recipe import recipe
from tvparam.forecasting.features import Layout, encode
from tvparam.forecasting.history import History
from tvparam.forecasting.network import Outlook
from tvparam.support.days import WEEK

_ANSCOMBE = 3 / 8
_TAILS = 0.7


@dataclass(frozen=True)
class Inputs:
    """All that the network and the simulator need of a history. The first axis is the series."""

    features: Tensor
    state: Tensor
    rates: Tensor
    unit: Tensor

    def map(self, change: Callable[[Tensor], Tensor]) -> "Inputs":
        return Inputs(*(change(getattr(self, field.name)) for field in fields(self)))


def inputs_of(layout: Layout, history: History, dtype: torch.dtype) -> Inputs:
    arrays = encode(layout, history), history.states[:, -1], history.positive_rates[:, -1], history.unit
    return Inputs(*(torch.tensor(array, dtype=dtype) for array in arrays))


def calibrated(design: Design, layout: Layout, outlook: Outlook, spread: float) -> Outlook:
    """`outlook` with wider paths for the rates that move the infected, and so decide the growth."""
    model = design.model
    touching = zip(model.flows.values(), np.abs(model.stoichiometry) @ model.infected, strict=True)
    names = {name for flow, moves in touching if moves for name in flow.names & set(model.parameters)}
    names |= {model.parameters[name].follows or name for name in names}
    return outlook.widened(spread, [name in names for name in layout.rates])


def start_states(design: Design, inputs: Inputs, outlook: Outlook) -> Tensor:
    """[series, path, compartment]. The people that the correction adds or removes are susceptible ones."""
    model, rules = design.model, recipe(design)
    hidden = model.infected & (rules.integrated | np.isin(model.compartments, list(design.upstream)))
    moves = np.diag(hidden).astype(float)
    moves[hidden, susceptible(model)] -= 1
    shift = (inputs.state @ inputs.state.new_tensor(moves))[:, None] * (outlook.level_factor() - 1)[..., None]
    return (inputs.state[:, None] + shift).clamp(min=0)


def daily_rates(
    design: Design, layout: Layout, inputs: Inputs, outlook: Outlook, days: int
) -> dict[str, Tensor]:
    """[series, path, days] by name. A rate that the network does not know follows its tie, or is held."""
    factors = dict(zip(layout.rates, outlook.rate_factors(days).unbind(2), strict=True))
    steady = torch.ones_like(factors[layout.rates[0]])
    rates = {}
    for name, last in zip(design.rates, inputs.rates.unbind(1), strict=True):
        parameter = design.model.parameters[name]
        factor = factors.get(name, factors.get(parameter.tie or name, steady))
        rates[name] = (last[:, None, None] * factor).clamp(*parameter.bounds)
    return rates | {name: rates[other] for name, other in design.ties.items()}


def weekly_counts(run: Trajectory, column: str, unit: Tensor) -> Tensor:
    """[series, path, week] in people: a flow summed over each week, or a level at each week's end."""
    weeks = torch.unflatten(run.observe(column), -1, (-1, WEEK))
    return (weeks.sum(-1) if run.model.observables[column].is_flow else weeks[..., -1]) * unit[:, None, None]


def heavy_tailed(draws: Tensor) -> Tensor:
    """Standard normal draws with longer tails, as reporting errors have."""
    return torch.sinh(_TAILS * draws) / _TAILS


def counted(expected: Tensor, draws: Tensor) -> Tensor:
    """Differentiable Poisson noise from standard normal draws: √(y + 3/8) has the standard deviation ½."""
    return (((expected + _ANSCOMBE).sqrt() + draws / 2).clamp(min=0).square() - _ANSCOMBE).clamp(min=0)
