"""Which of a model's rates and constants the observed columns can inform."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from tvparam.estimation.state_space.equations import Equations
from tvparam.models.model import Model
from tvparam.support.arrays import Flags, Floats
from tvparam.support.errors import InputError


@dataclass(frozen=True)
class Selection:
    rates: tuple[str, ...]
    """The rates that vary in time."""
    transmission: tuple[str, ...]
    """Those of `rates` that only raise new infections."""
    driven: tuple[str, ...]
    """Those of `transmission` that follow the drivers and the year. Each flow has at most one."""
    constants: tuple[str, ...]
    ties: dict[str, str]


def select(model: Model, series: Sequence[str], surveys: Sequence[str], free: Collection[str]) -> Selection:
    """Choose what to estimate from the columns in `series`, and from the occasional `surveys`.

    Each varying rate needs a series of its own. Rates that the series cannot separate are tied where the model
    file allows it, and else refused.
    """
    parameters, columns = model.parameters, (*series, *surveys)
    for name in free:
        model.parameter(name)
    varying = [name for name, p in parameters.items() if p.varying and _has(model, columns, p.needs)]
    varying = [name for name in varying if name not in free]
    marked = [
        name
        for name, p in parameters.items()
        if name in free or ((p.fit or p.sd) and not p.varying and _has(model, columns, p.needs))
    ]
    equations = Equations(model, columns, (*varying, *marked), {})
    responses = dict(zip(equations.estimated, _responses(equations).T, strict=True))
    raised = {name: raised_infections(equations, name) for name in varying}
    ranked = sorted(varying, key=lambda name: (not raised[name].any(), parameters[name].tie is not None))
    informed = [name for name in ranked if responses[name][: len(series)].any()]
    kept, ties = _separable(model, informed, {n: responses[n][: len(series)] for n in informed}, series)
    transmission = tuple(name for name in kept if raised[name].any())
    return Selection(
        rates=tuple(name for name in varying if name in kept),
        transmission=transmission,
        driven=_one_for_each_flow(transmission, raised),
        constants=tuple(name for name in marked if responses[name].any()),
        ties=ties,
    )


def raised_infections(equations: Equations, name: str) -> Flags:
    """[flow]: the flows of infection that rise with the parameter. There are none if it lowers another flow."""
    states, given = _generic(equations)
    before, after = (
        equations.flows(states, equations.values(given | {name: given[name] * factor}))[:, 0]
        for factor in (1.0, 1.1)
    )
    return np.asarray((after > before) & equations.model.infections & (after >= before).all())


def _has(model: Model, columns: Collection[str], needed: str | None) -> bool:
    return needed is None or needed in columns or model.description.observed[needed] in columns


def _generic(equations: Equations) -> tuple[Floats, dict[str, float]]:
    """A state and parameter values with no coincidence in them, at which the model's structure shows."""
    rng = np.random.default_rng(0)
    states = rng.uniform(0.1, 0.4, (len(equations.model.compartments), 1))
    return states, {name: rng.uniform(0.3, 0.7) for name in equations.estimated}


def _responses(equations: Equations) -> Floats:
    """[column, estimated]: how each column responds to a swing of each parameter, leaving out immunity.

    Immunity is left out because it makes every rate bear on every column, too faintly to be of use.
    """
    model, (states, given) = equations.model, _generic(equations)
    size = len(states)
    jacobian = equations.jacobian(states, equations.values(given))[0]
    at_risk = (model.stoichiometry[model.infections] < 0).any(axis=0)
    jacobian[np.ix_(np.flatnonzero(at_risk), np.flatnonzero(~at_risk))] = 0
    change, counted = jacobian[:size], jacobian[size:]
    # The response of a linear system to an input that grows at this rate. Any rate above its own will do.
    growth = 2 * np.abs(change[:, :size]).sum(axis=1).max()
    moved = np.linalg.solve(growth * np.eye(size) - change[:, :size], change[:, size:])
    responses = (counted[:, :size] + equations.level_weights) @ moved + counted[:, size:]
    return np.asarray(np.where(np.abs(responses) > 1e-13, responses, 0))


def _separable(
    model: Model, rates: Sequence[str], responses: dict[str, Floats], series: Sequence[str]
) -> tuple[list[str], dict[str, str]]:
    kept: list[str] = []
    ties = {}
    for name in rates:
        rows = np.array([responses[other] / np.abs(responses[other]).max() for other in (*kept, name)])
        if np.linalg.matrix_rank(rows, tol=1e-9) > len(kept):
            kept.append(name)
        elif (tie := model.parameters[name].tie) and tie in kept:
            ties[name] = tie
        else:
            raise InputError(
                f"With model {model.name}, the columns {', '.join(series)} cannot separate {name} from "
                f"{' and '.join(kept)}. Fix a rate (--set {name}={model.values()[name]:g}), or add a column."
            )
    return kept, ties


def _one_for_each_flow(rates: Sequence[str], raised: dict[str, Flags]) -> tuple[str, ...]:
    chosen: list[str] = []
    for name in sorted(rates, key=lambda name: -raised[name].sum()):
        if not any((raised[name] & raised[other]).any() for other in chosen):
            chosen.append(name)
    return tuple(chosen)
