"""The simulator's daily map without gradients, for the fits that run it thousands of times from one first day."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from tvparam.dynamics.tracing import DailyLoop, Term, available_share, not_negative, weighted_sum
from tvparam.models.model import Model
from tvparam.support.arrays import Floats

# Up to so many runs are faster one by one than as arrays.
_FEW_RUNS = 5
# Keeps an empty compartment from dividing zero by zero.
_TINY = 1e-154


class FreeRuns:
    """Runs of `days` from the state `first`. The outputs are the compartments, and then the `sums` [sum, flow]."""

    def __init__(self, model: Model, first: Floats, days: int, sums: Floats) -> None:
        self.model, self.first, self.days, self.sums = model, first, days, sums
        self.leaves = model.stoichiometry.T < 0
        self.outflows = {
            index: np.flatnonzero(row).tolist() for index, row in enumerate(self.leaves) if row.any()
        }

    def __call__(self, rates: Mapping[str, Floats]) -> Floats:
        """[..., day, output] on days 1 onwards. Each rate is [..., day], or [..., 1] if it is constant."""
        batch = np.broadcast_shapes(*(rate.shape[:-1] for rate in rates.values()))
        rows = {name: _by_run(rate, batch) for name, rate in rates.items()}
        count = int(np.prod(batch))
        outputs = self._one_by_one(rows, count) if count <= _FEW_RUNS else None
        if outputs is None:
            with np.errstate(all="ignore"):
                outputs = self._together(rows, count)
        return outputs.reshape(*batch, self.days, -1)

    def _one_by_one(self, rates: Mapping[str, Floats], count: int) -> Floats | None:
        runs = []
        for index in range(count):
            values = self.model.values({name: rate[index] for name, rate in rates.items()})
            if (run := self._loop.run(self.first, values.values(), self.days)) is None:
                return None
            runs.append(run)
        return np.array(runs)

    @cached_property
    def _loop(self) -> DailyLoop:
        return DailyLoop(self._traced_day, len(self.first), len(self.model.parameters))

    def _traced_day(self, state: list[Term], parameters: list[Term]) -> list[Any]:
        model = self.model
        flows = model.evaluate(state, dict(zip(model.parameters, parameters, strict=True)))
        for source, outflows in self.outflows.items():
            share = available_share(state[source], weighted_sum(self.leaves[source], flows))
            for index in outflows:
                flows[index] = flows[index] * share
        changes = [weighted_sum(weights, flows) for weights in model.stoichiometry.T]
        following = [not_negative(held + change) for held, change in zip(state, changes, strict=True)]
        return [*following, *(weighted_sum(weights, flows) for weights in self.sums)]

    def _together(self, rates: Mapping[str, Floats], count: int) -> Floats:
        """[run, day, output], with as few NumPy calls a day as will do."""
        model, size = self.model, len(self.first)
        values = model.values({name: np.ascontiguousarray(rate.T) for name, rate in rates.items()})
        sources = np.array([model.per_capita.get(name, 0) for name in model.flows])
        others = {name: index for index, name in enumerate(model.flows) if name not in model.per_capita}
        change = np.vstack([model.stoichiometry.T, self.sums])
        outputs, flows = np.empty((self.days, len(change), count)), np.empty((len(sources), count))
        state = np.repeat(self.first[:, None], count, axis=1)
        rows, parts = list(flows), list(state)
        limited = [(parts[i], [rows[flow] for flow in self.outflows[i]]) for i in self._limited_daily]
        for output, factors, today in zip(
            outputs, self._factors(values, count), self._days(values), strict=True
        ):
            np.multiply(state.take(sources, axis=0), factors, out=flows)
            for index, flow in zip(others.values(), model.evaluate(parts, today, others), strict=True):
                flows[index] = flow
            for held, outflows in limited:
                _limit(held, outflows)
            np.dot(change, flows, out=output)
            state += output[:size]
            output[:size] = np.maximum(state, 0.0, out=state)
        return outputs.transpose(2, 0, 1)

    @cached_property
    def _limited_daily(self) -> list[int]:
        """The compartments with an outflow that is not a share of them. The others are limited in `_factors`."""
        names, per_capita = list(self.model.flows), self.model.per_capita
        return [
            source
            for source, outflows in self.outflows.items()
            if any(per_capita.get(names[index]) != source for index in outflows)
        ]

    def _factors(self, values: Mapping[str, Any], count: int) -> Floats:
        """[day, flow, run]: each per-capita flow for a compartment of 1, and zero for the other flows."""
        model, names = self.model, list(self.model.flows)
        shares = model.evaluate([np.float64(1)] * len(self.first), values, model.per_capita)
        days = np.broadcast_shapes((1, count), *map(np.shape, shares))[0]
        factors = np.zeros((days, len(names), count))
        for name, share in zip(model.per_capita, shares, strict=True):
            factors[:, names.index(name)] = share
        for source in self.outflows.keys() - self._limited_daily:
            _limit(1.0, [factors[:, index] for index in self.outflows[source]])
        return np.broadcast_to(factors, (self.days, len(names), count))

    def _days(self, values: Mapping[str, Any]) -> list[dict[str, Any]]:
        """The parameters of each day, from `values` that are numbers, [1, run] or [day, run]."""
        arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
        first = {**values, **{name: value[0] for name, value in arrays.items()}}
        varying = {name: value for name, value in arrays.items() if len(value) > 1}
        if not varying:
            return [first] * self.days
        return [first | {name: value[day] for name, value in varying.items()} for day in range(self.days)]


def _by_run(rate: Floats, batch: tuple[int, ...]) -> Floats:
    whole = rate if rate.shape[:-1] == batch else np.broadcast_to(rate, (*batch, rate.shape[-1]))
    return whole.reshape(-1, rate.shape[-1])


def _limit(held: Floats | float, outflows: list[Floats]) -> None:
    """Scale down, in place, the flows out of a compartment that would otherwise lose more than it holds."""
    room = held + _TINY
    share = room / np.maximum(abs(sum(outflows[1:], outflows[0])), room)
    for flow in outflows:
        flow *= share
