"""A model's flows as a system of equations, with derivatives that follow from its own formulas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tvparam.models.demography import IMPORTS
from tvparam.models.model import Model
from tvparam.models.validation import TOTAL
from tvparam.support.arrays import Floats

# The imaginary step that gives a derivative exactly, to rounding.
_NUDGE = 1e-40


@dataclass(frozen=True, eq=False)
class Equations:
    """Arrays of states and of flows have the compartment or the flow on their first axis."""

    model: Model
    columns: tuple[str, ...]
    """The observed columns."""
    estimated: tuple[str, ...]
    """The parameters by which the flows are differentiated."""
    ties: Mapping[str, str]
    """The rates that are held equal to one of `estimated`."""

    @cached_property
    def _leaders(self) -> dict[str, str]:
        """For each parameter, the one whose value it takes."""
        followed = {name: p.follows or name for name, p in self.model.parameters.items()}
        return {
            name: name if name in self.estimated else self.ties.get(leader, leader)
            for name, leader in followed.items()
        }

    def values(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Every parameter's value, with the defaults for those that are not `given`."""
        parameters = self.model.parameters
        return {name: given.get(leader, parameters[leader].value) for name, leader in self._leaders.items()}

    @cached_property
    def flow_weights(self) -> Floats:
        """[column, flow]: the columns that are sums of flows. The rows of the others are zero."""
        return self._weights(len(self.model.flows), of_flows=True)

    @cached_property
    def level_weights(self) -> Floats:
        """[column, compartment]: the columns that are sums of compartments."""
        return self._weights(len(self.model.compartments), of_flows=False)

    def _weights(self, size: int, *, of_flows: bool) -> Floats:
        seen = [self.model.observables[column] for column in self.columns]
        return np.array([one.weights if one.is_flow == of_flows else np.zeros(size) for one in seen])

    @cached_property
    def _effects(self) -> Floats:
        """[flow, compartment + column]: what one unit of each flow adds to each."""
        return np.hstack([self.model.stoichiometry, self.flow_weights.T])

    def flows(self, states: Floats, values: Mapping[str, Any]) -> Floats:
        """[flow, ...] at `states` [compartment, ...]."""
        flows = np.empty((len(self.model.flows), *states.shape[1:]))
        for index, flow in enumerate(self.model.evaluate(list(states), values)):
            flows[index] = flow
        return flows

    def jacobian(
        self, states: Floats, values: Mapping[str, Any], only: Sequence[int] | None = None
    ) -> Floats:
        """[point, compartment + column, compartment + estimated] at `states` [compartment, point].

        The rows are the daily change of each compartment, and the daily count of each column of flows. They
        include all flows, or `only` those with these indices.
        """
        model, size = self.model, len(states)
        scope = {**values, **dict(zip(model.compartments, states, strict=True)), TOTAL: states.sum(axis=0)}
        jacobian = np.zeros((self._effects.shape[1], size + len(self.estimated), states.shape[1]))
        rates = list(model.flows.values())
        for flow in range(len(rates)) if only is None else only:
            effects = self._effects[flow]
            for name in sorted(rates[flow].names & self._places.keys()):
                slope = np.imag(rates[flow](scope | {name: scope[name] + _NUDGE * 1j})) / _NUDGE
                for row in effects.nonzero()[0]:
                    jacobian[row, self._places[name]] += effects[row] * slope
        if only is None and IMPORTS in self.estimated:
            jacobian[:, self._places[IMPORTS]] += (self.import_shares @ self._effects)[:, None]
        return np.ascontiguousarray(jacobian.transpose(2, 0, 1))

    @cached_property
    def import_shares(self) -> Floats:
        """[flow]: infections from outside are shared equally among the flows of infection."""
        return np.asarray(self.model.infections / self.model.infections.sum())

    @cached_property
    def _places(self) -> dict[str, int | slice]:
        """The columns of the Jacobian to which each name in a formula contributes."""
        size = len(self.model.compartments)
        places: dict[str, int | slice] = {name: index for index, name in enumerate(self.model.compartments)}
        for name, leader in self._leaders.items():
            if leader in self.estimated:
                places[name] = size + self.estimated.index(leader)
        return places | {TOTAL: slice(size)}
