"""A checked model, and the structure that follows from its flows."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tvparam.models.description import Description, Parameter
from tvparam.models.expression import Expression, parse
from tvparam.models.facts import Facts
from tvparam.models.validation import TOTAL, is_infection, terms
from tvparam.support.arrays import Flags, Floats
from tvparam.support.errors import InputError, suggest


@dataclass(frozen=True)
class Observable:
    """A column as a sum of compartments, or of the flows from the day before to its day."""

    is_flow: bool
    weights: Floats


@dataclass(frozen=True, eq=False)
class Model:
    """Compartments and flows. Arrays put compartments, or flows, on their last axis in file order."""

    description: Description
    fixed: frozenset[str] = frozenset()
    """The names to which the user has given a value."""

    @property
    def name(self) -> str:
        return self.description.name

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return self.description.parameters

    @cached_property
    def compartments(self) -> tuple[str, ...]:
        return tuple(self.description.compartments)

    @cached_property
    def flows(self) -> Mapping[str, Expression]:
        return {name: parse(flow.rate) for name, flow in self.description.flows.items()}

    @cached_property
    def initial(self) -> Floats:
        return np.array([compartment.initial for compartment in self.description.compartments.values()])

    @cached_property
    def infected(self) -> Flags:
        """Which compartments are infected."""
        return np.isin(self.compartments, self.description.infected)

    @cached_property
    def infections(self) -> Flags:
        """Which flows are new infections."""
        return np.array([is_infection(flow, self.description) for flow in self.description.flows.values()])

    @cached_property
    def stoichiometry(self) -> Floats:
        """[flow, compartment]: -1 where the flow starts and +1 where it ends."""
        flows = self.description.flows.values()
        return np.array([[float(c == f.target) - (c == f.source) for c in self.compartments] for f in flows])

    @cached_property
    def moves(self) -> Flags:
        """[compartment, compartment]: whether a flow leads from the first to the second."""
        return (self.stoichiometry < 0).T @ (self.stoichiometry > 0)

    def reachable(self, sources: Flags, *, avoiding: Flags) -> Flags:
        """`sources`, and every compartment that flows lead to from them without entering those `avoiding`."""
        while (more := self.moves[sources].any(axis=0) & ~avoiding & ~sources).any():
            sources = sources | more
        return sources

    @cached_property
    def observables(self) -> Mapping[str, Observable]:
        """Every column that the model explains: those under `[observed]`, and each compartment by name."""
        sums = {**self.description.observed, **{name: name for name in self.compartments}}
        return {column: self._observable(terms(text)) for column, text in sums.items()}

    def _observable(self, names: Sequence[str]) -> Observable:
        is_flow = names[0] in self.flows
        axis = self.flows if is_flow else self.compartments
        return Observable(is_flow, np.array([float(names.count(name)) for name in axis]))

    def values(self, given: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Every parameter: as `given`, or else its default or the value of the one that it follows."""
        values = {name: p.value for name, p in self.parameters.items() if p.follows is None}
        for name, value in (given or {}).items():
            self.parameter(name)
            values[name] = value
        return {
            name: values[name if name in values else p.follows or name] for name, p in self.parameters.items()
        }

    def parameter(self, name: str) -> Parameter:
        if name not in self.parameters:
            raise InputError(f"Model {self.name} has no parameter '{name}'. {suggest(name, self.parameters)}")
        return self.parameters[name]

    def evaluate(
        self, state: Sequence[Any], values: Mapping[str, Any], only: Collection[str] | None = None
    ) -> list[Any]:
        """Each flow, or `only` those named, for one value a compartment and all the parameter `values`."""
        scope = {**values, **dict(zip(self.compartments, state, strict=True))}
        if self._uses_total and TOTAL not in scope:
            scope[TOTAL] = sum(state[1:], state[0])
        return [self.flows[name](scope) for name in (self.flows if only is None else only)]

    @cached_property
    def _uses_total(self) -> bool:
        return any(TOTAL in rate.names for rate in self.flows.values())

    @cached_property
    def per_capita(self) -> Mapping[str, int]:
        """The flows that are one compartment times a formula of parameters, each with that compartment's index."""
        return {
            flow: index
            for flow, rate in self.flows.items()
            for index, name in enumerate(self.compartments)
            if rate.names - self.parameters.keys() == {name} and rate.is_proportional_to(name)
        }

    def flow_array(self, states: Any, values: Mapping[str, Any]) -> Any:
        """[..., flow] for NumPy `states` [..., compartment]; each value broadcasts with `...`."""
        with np.errstate(all="ignore"):
            flows = self.evaluate([states[..., index][()] for index in range(states.shape[-1])], values)
        shapes = {states.shape[:-1], *(getattr(flow, "shape", ()) for flow in flows)} - {()}
        shape = np.broadcast_shapes(*shapes) if len(shapes) > 1 else next(iter(shapes), ())
        array = np.empty((*shape, len(flows)), np.result_type(states, *flows))
        for index, flow in enumerate(flows):
            array[..., index] = flow
        return array

    def people_per_unit(self, population: Any) -> Any:
        """How many people a compartment of size 1 holds."""
        if self.description.units == "fractions":
            return population
        return 0 * population + self.description.people_per_unit

    def without_facts(self) -> "Model":
        """A copy whose file states nothing on how the reports arise."""
        return Model(self.description.model_copy(update={"facts": Facts()}), self.fixed)

    def with_values(self, values: Mapping[str, float]) -> "Model":
        """A copy with these parameters fixed, and these compartments' initial values replaced."""
        parameters, compartments = dict(self.parameters), dict(self.description.compartments)
        for name, value in values.items():
            if name in compartments:
                _check_range(name, value, (0, 1 if self.description.units == "fractions" else math.inf))
                compartments[name] = compartments[name].model_copy(update={"initial": value})
            elif name in parameters:
                _check_range(name, value, parameters[name].bounds)
                old = parameters[name]
                period = old.period if value else None
                parameters[name] = Parameter(
                    value=value, description=old.description, bounds=old.bounds, period=period
                )
            else:
                hint = suggest(name, [*parameters, *compartments])
                raise InputError(f"Model {self.name} has no parameter or compartment '{name}'. {hint}")
        update = {"parameters": parameters, "compartments": compartments}
        return Model(self.description.model_copy(update=update), self.fixed | set(values))


def _check_range(name: str, value: float, bounds: tuple[float, float]) -> None:
    if not (math.isfinite(value) and bounds[0] <= value <= bounds[1]):
        raise InputError(
            f"{name} = {value:g} is out of range. Choose a value from {bounds[0]:g} to {bounds[1]:g}."
        )
