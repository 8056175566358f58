"""The batched, differentiable simulator: the daily map, and Runge-Kutta 4."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import torch
from torch import Tensor

from tvparam.models.model import Model
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError, suggest

Rates = Mapping[str, Tensor | Floats | float]

Array = TypeVar("Array", bound=Tensor | np.ndarray)

SMALLEST_STEP = 1e-4


@dataclass(frozen=True)
class Trajectory:
    """`states` is [..., days + 1, compartment]; `flows` is [..., days, flow], from each day to the next."""

    model: Model
    states: Tensor
    flows: Tensor

    def observe(self, column: str) -> Tensor:
        """[..., days]: a compartment or observed column on days 1 to `days`, in the model's units."""
        if column not in self.model.observables:
            hint = suggest(str(column), self.model.observables, most=40)
            raise InputError(f"Model {self.model.name} has no column or compartment '{column}'. {hint}")
        observable = self.model.observables[column]
        values = self.flows if observable.is_flow else self.states[..., 1:, :]
        weights = observable.weights
        return torch.stack([values[..., int(i)] * weights[i] for i in np.flatnonzero(weights)]).sum(0)


def simulate(
    model: Model, initial: Tensor | Floats, rates: Rates, days: int, *, step: float | None = None
) -> Trajectory:
    """Run `model` for `days` from `initial` [..., compartment], on its device and in its precision.

    Each rate broadcasts to [..., days], so a batch of constants has the shape [..., 1]. Day t's rate
    carries the state from day t to day t + 1. Parameters that `rates` leaves out keep their defaults.

    Without `step` this is the daily map x(t + 1) = x(t) + f(x(t)) (Setiawan et al. 2024, eq. 24). With it,
    Runge-Kutta 4 solves dx/dt = f(x) in equal steps of at most `step` days.
    """
    if days < 1:
        raise InputError(f"Cannot simulate {days} days. Ask for at least 1.")
    state = torch.as_tensor(initial)
    values = model.values({name: _as_rate(name, rate, state, days) for name, rate in rates.items()})
    tensors = {name: value for name, value in values.items() if isinstance(value, Tensor)}
    batch = np.broadcast_shapes(state.shape[:-1], *(value.shape[:-1] for value in tensors.values()))
    by_day = {name: _rows(value.expand(*batch, days)) for name, value in tensors.items()}
    first = _rows(state.expand(*batch, -1))
    # Where no gradient is wanted, NumPy runs a small batch several times faster.
    plain = state.is_cpu and not any(tensor.requires_grad for tensor in (state, *tensors.values()))
    daily = {name: value.numpy() if plain else value.unbind() for name, value in by_day.items()}
    states: list[Any] = [first.numpy() if plain else first]
    stepper, flows = Stepper(model, states[0], step), []
    with np.errstate(all="ignore"):
        # A fit repeats one small batch in double precision, where each flow's own NumPy call is most of the time.
        is_fit = plain and state.dtype == torch.float64
        factors = _per_capita(model, values | daily, days, first.shape[1]) if is_fit else [None] * days
        for day in range(days):
            following, moved = stepper(
                states[-1], values | {name: rate[day] for name, rate in daily.items()}, factors[day]
            )
            states.append(following)
            flows.append(moved)
    return Trajectory(model, _batch_first(states, batch), _batch_first(flows, batch))


def _per_capita(model: Model, values: Mapping[str, Any], days: int, batch: int) -> Floats:
    """[day, flow, batch]: each of the model's `per_capita` flows for a compartment of 1, and zero for the others."""
    rates, places = np.zeros((days, len(model.flows), batch)), list(model.flows)
    factors = model.evaluate([np.float64(1)] * len(model.compartments), values, model.per_capita)
    for name, factor in zip(model.per_capita, factors, strict=True):
        rates[:, places.index(name)] = factor
    return rates


def _rows(values: Tensor) -> Tensor:
    """[last axis, batch]. With the batch contiguous, a large one runs about four times as fast."""
    return values.reshape(-1, values.shape[-1]).T.contiguous()


def _batch_first(days: list[Any], batch: tuple[int, ...]) -> Tensor:
    stacked = torch.stack(days) if isinstance(days[0], Tensor) else torch.from_numpy(np.stack(days))
    return stacked.reshape(*stacked.shape[:2], *batch).movedim((0, 1), (-2, -1))


def _as_rate(name: str, rate: Tensor | Floats | float, like: Tensor, days: int) -> Tensor | float:
    if isinstance(rate, int | float):
        return float(rate)
    tensor = torch.as_tensor(rate, dtype=like.dtype, device=like.device)
    tensor = tensor if tensor.ndim else tensor[None]
    if tensor.shape[-1] not in (1, days):
        raise InputError(
            f"{name} has {tensor.shape[-1]} values on its last axis. Give one for each of the {days} days, "
            "or one for a constant."
        )
    return tensor


class Stepper(Generic[Array]):
    """One day of a model, for states [compartment, batch] of the kind, precision and device of `like`."""

    def __init__(self, model: Model, like: Array, step: float | None = None) -> None:
        self.model, self.substeps = model, None if step is None else _substeps(model, step)
        self.is_plain = not isinstance(like, Tensor)
        leaves = model.stoichiometry.T < 0
        matrices = model.stoichiometry.T, leaves, 1 - leaves.sum(0)[:, None]
        self.change, self.leaves, self.is_birth = (_like(like, matrix) for matrix in matrices)
        self.sources = np.array([model.per_capita.get(name, 0) for name in model.flows])
        self.others = {name: index for index, name in enumerate(model.flows) if name not in model.per_capita}
        self.tiny = math.sqrt(torch.finfo(torch.as_tensor(like).dtype).tiny)

    def __call__(
        self, state: Array, values: Mapping[str, Any], per_capita: Floats | None = None
    ) -> tuple[Array, Array]:
        """The next day's state, and the flows that lead to it. `per_capita` is that day of `_per_capita`."""
        if self.substeps is None:
            flows = self._limited(state, self._flows(state, values, per_capita))
            following = state + self.change @ flows
            return np.maximum(following, 0) if self.is_plain else following.clamp(min=0), flows
        total = 0 * self.is_birth
        for _ in range(self.substeps):
            flows = self._runge_kutta(state, values, per_capita, 1 / self.substeps)
            state, total = state + self.change @ flows, total + flows
        return state, total

    def _flows(self, state: Any, values: Mapping[str, Any], per_capita: Floats | None) -> Any:
        parts = list(state) if self.is_plain else state.unbind()
        if per_capita is not None:
            rows = state.take(self.sources, axis=0) * per_capita
            for index, flow in zip(
                self.others.values(), self.model.evaluate(parts, values, self.others), strict=True
            ):
                rows[index] = flow
            return rows
        flows = self.model.evaluate(parts, values)
        if not self.is_plain:
            return torch.stack([f if isinstance(f, Tensor) else torch.full_like(parts[0], f) for f in flows])
        rows = np.empty((len(flows), state.shape[1]), state.dtype)
        for index, flow in enumerate(flows):
            rows[index] = flow
        return rows

    def _limited(self, state: Any, flows: Any) -> Any:
        """Scale down the flows out of a compartment that would otherwise lose more than it holds."""
        leaving = self.leaves @ flows
        if self.is_plain and (abs(leaving) <= state).all():
            return flows
        share = ((state + self.tiny) / abs(leaving + self.tiny)).clip(max=1)
        return flows * (self.is_birth + self.leaves.T @ share)

    def _runge_kutta(self, state: Any, values: Mapping[str, Any], per_capita: Floats | None, h: float) -> Any:
        k1 = self._flows(state, values, per_capita)
        k2 = self._flows(state + h / 2 * (self.change @ k1), values, per_capita)
        k3 = self._flows(state + h / 2 * (self.change @ k2), values, per_capita)
        k4 = self._flows(state + h * (self.change @ k3), values, per_capita)
        return (k1 + k4 + 2 * (k2 + k3)) * (h / 6)


def _like(like: Tensor | np.ndarray, values: np.ndarray) -> Any:
    return like.new_tensor(values) if isinstance(like, Tensor) else np.ascontiguousarray(values, like.dtype)


def _substeps(model: Model, step: float) -> int:
    if model.description.time == "discrete":
        raise InputError(f"Model {model.name} is a difference equation and has no step size. Leave it out.")
    if not SMALLEST_STEP <= step <= 1:
        raise InputError(f"The step is {step:g} days. Choose one from {SMALLEST_STEP:g} to 1.")
    return math.ceil(1 / step - 1e-9)
