"""Which rates a set of columns can tell apart, and through which of the model's equations."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import numpy as np

from tvparam.models.model import Model, Observable
from tvparam.support.arrays import Flags, Floats
from tvparam.support.errors import InputError

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class ObservedModel:
    """What is estimated for one model from one set of columns."""

    model: Model
    columns: tuple[str, ...]
    """The columns at hand that the model explains."""
    rates: tuple[str, ...]
    """The rates that are estimated for each day."""
    ties: Mapping[str, str]
    """Rates that the columns cannot separate from one of `rates`, and that one."""
    upstream: Mapping[str, str]
    """Compartments that are known through a reported flow out of them, and that flow's column."""
    equations: Mapping[str, Observable]
    """One equation for each rate: a reported flow, or the daily change of a sum of compartments."""

    def named(self, rates: Any) -> dict[str, Any]:
        """An array or tensor [..., rate] by parameter name, with the tied rates too."""
        named = {name: rates[..., index] for index, name in enumerate(self.rates)}
        named |= {name: named[other] for name, other in self.ties.items()}
        return {name: named[name] for name in self.model.parameters if name in named}

    @property
    def bounds(self) -> Floats:
        """[2, rate]: the lowest and the highest value of each rate."""
        return np.array([self.model.parameters[name].bounds for name in self.rates]).T

    @cached_property
    def transmits(self) -> Flags:
        """[rate]: those that scale new infections."""
        return np.asarray(
            self.model.infections @ self.affine_flows(np.ones(len(self.model.compartments)))[1] > 0
        )

    def affine_flows(self, states: Floats) -> tuple[Floats, Floats]:
        """The flows at `states` as `offset [..., flow] + slope [..., flow, rate] @ rates`."""
        corners = np.vstack([np.zeros(len(self.rates)), np.eye(len(self.rates))])
        offset, *unit = (self.model.flow_array(states, self.model.values(self.named(c))) for c in corners)
        return np.nan_to_num(offset), np.nan_to_num(np.stack([flows - offset for flows in unit], axis=-1))

    def flow_weights(self, equations: Collection[Observable]) -> Floats:
        """[equation, flow]: each equation's left-hand side as a sum of flows."""
        rows = [e.weights if e.is_flow else self.model.stoichiometry @ e.weights for e in equations]
        return np.array(rows).reshape(len(rows), len(self.model.flows))


def identify(model: Model, columns: Collection[str]) -> ObservedModel:
    """Choose the equations to invert. Rates that `columns` cannot separate are tied, or refused by name."""
    return _identify(model, tuple(name for name in model.observables if name in columns))


@lru_cache(maxsize=64)
def _identify(model: Model, columns: tuple[str, ...]) -> ObservedModel:
    require_columns(model, columns)
    observed_model = ObservedModel(model, columns, varying_rates(model, columns), {}, {}, {})
    _check_linear(observed_model)
    observed_model = replace(observed_model, upstream=_upstream(observed_model))
    lost = _inseparable(observed_model)
    ties = {name: tie for name in lost if (tie := model.parameters[name].tie) in observed_model.rates and tie}
    observed_model = replace(
        observed_model, rates=tuple(name for name in observed_model.rates if name not in ties), ties=ties
    )
    if lost := _inseparable(observed_model):
        raise InputError(refusal(observed_model, lost))
    candidates = _candidates(observed_model)
    chosen = independent(list(candidates), sensitivity(observed_model, candidates.values()))
    return replace(observed_model, equations={name: candidates[name] for name in chosen})


def require_columns(model: Model, explained: Collection[str]) -> None:
    if not explained:
        raise InputError(
            f"The data have no column that model {model.name} explains. It reads: "
            f"{', '.join(model.observables)}. Name one with --column ROLE=HEADER, or choose another --model."
        )


def varying_rates(model: Model, columns: Collection[str]) -> tuple[str, ...]:
    """The parameters that the model file lets vary when the data have these columns."""
    rates = tuple(n for n, p in model.parameters.items() if p.varying and has_column(model, columns, p.needs))
    if not rates:
        raise InputError(
            f"Model {model.name} has no rate left to estimate. Mark one with varying = true in the model "
            "file, or fix fewer with --set."
        )
    return rates


def has_column(model: Model, columns: Collection[str], column: str | None) -> bool:
    """Whether `columns` hold `column`, under its own name or under that of the compartment it counts."""
    return column is None or column in columns or model.description.observed[column] in columns


def independent(items: Sequence[T], rows: Floats) -> list[T]:
    """The items whose row is no combination of the rows before it."""
    kept: list[int] = []
    for index in range(len(items)):
        if np.linalg.matrix_rank(rows[[*kept, index]], tol=1e-9) > len(kept):
            kept.append(index)
    return [items[index] for index in kept]


def generic_state(model: Model) -> Floats:
    """A state with no zero and no coincidence in it, at which the model's structure shows."""
    return np.random.default_rng(0).uniform(0.1, 0.4, len(model.compartments))


def refusal(observed_model: ObservedModel, rates: Sequence[str]) -> str:
    """Why `rates` cannot be estimated, and what would help."""
    model, last = observed_model.model, rates[-1]
    missing = [name for name in model.description.observed if name not in observed_model.columns]
    problem = f"separate {' from '.join(rates)}" if len(rates) > 1 else f"determine {last}"
    more = f", add a column ({', '.join(missing)})" if missing else ", tie a column to its flow"
    return (
        f"With model {model.name}, the columns {', '.join(observed_model.columns)} cannot {problem} day by day. "
        f"Fix a rate (--set {last}={model.values()[last]:g}){more}, or fit constants with `tvparam fit`."
    )


def _check_linear(observed_model: ObservedModel) -> None:
    model, state = observed_model.model, generic_state(observed_model.model)
    rates = np.random.default_rng(1).uniform(0.1, 0.9, len(observed_model.rates))
    offset, slope = observed_model.affine_flows(state)
    actual = model.flow_array(state, model.values(observed_model.named(rates)))
    with np.errstate(all="ignore"):
        linear = np.isclose(actual, offset + slope @ rates)
    for (flow, rate), is_linear in zip(model.flows.items(), linear, strict=True):
        if not is_linear:
            used = {model.parameters[n].follows or n for n in rate.names if n in model.parameters}
            names = [name for name in observed_model.rates if name in used]
            raise InputError(
                f"Flow '{flow}' ({rate.text}) is not linear in {' and '.join(names)}, so daily counts cannot "
                "give their values. Let one of them vary, as a factor, and fix the others with --set."
            )


def _upstream(observed_model: ObservedModel) -> dict[str, str]:
    """Compartments that are in no reported level, and whose reported outflow is a fixed multiple of them."""
    model = observed_model.model
    observables = {name: model.observables[name] for name in observed_model.columns}
    counted = sum(
        (o.weights for o in observables.values() if not o.is_flow), np.zeros(len(model.compartments))
    )
    sources = {column: fixed_source(observed_model, observable) for column, observable in observables.items()}
    return {
        model.compartments[source[0]]: column
        for column, source in sources.items()
        if source and not counted[source[0]]
    }


def fixed_source(observed_model: ObservedModel, observable: Observable) -> tuple[int, float] | None:
    """If `observable` is a flow and a fixed multiple of one compartment, its index and that multiple."""
    state = generic_state(observed_model.model)
    offset, slope = observed_model.affine_flows(np.vstack([state, state * (1 + np.eye(len(state)))]))
    if not observable.is_flow or not np.allclose(observable.weights @ slope[0], 0):
        return None
    base, *scaled = offset @ observable.weights
    factor = np.array(scaled) / base if base > 0 else np.zeros(len(state))
    index = int(factor.argmax())
    return (index, float(base / state[index])) if np.allclose(factor, 1 + np.eye(len(state))[index]) else None


def _candidates(observed_model: ObservedModel) -> dict[str, Observable]:
    """Equations by preference: reported flows, then infected compartments, then the smallest sums."""
    model = observed_model.model
    known = {name: model.observables[name] for name in (*observed_model.upstream, *observed_model.columns)}

    def rank(name: str) -> tuple[bool, bool, float]:
        e = known[name]
        return not e.is_flow, not e.is_flow and bool(e.weights[~model.infected].any()), e.weights.sum()

    return {name: known[name] for name in sorted(known, key=rank)}


def sensitivity(observed_model: ObservedModel, equations: Collection[Observable]) -> Floats:
    """[equation, rate] at a generic state."""
    return (
        observed_model.flow_weights(equations)
        @ observed_model.affine_flows(generic_state(observed_model.model))[1]
    )


def _inseparable(observed_model: ObservedModel) -> list[str]:
    matrix = sensitivity(observed_model, _candidates(observed_model).values())
    recovered = np.diag(np.linalg.pinv(np.where(np.abs(matrix) > 1e-12, matrix, 0), rcond=1e-9) @ matrix)
    return [name for name, share in zip(observed_model.rates, recovered, strict=True) if share < 1 - 1e-6]
