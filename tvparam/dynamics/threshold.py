"""R0 as a number, and how it responds to each parameter."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from tvparam.dynamics.equilibria import disease_free, endemic
from tvparam.dynamics.field import Field
from tvparam.dynamics.options import Sweep
from tvparam.dynamics.reproduction import reproduction_number
from tvparam.models.model import Model
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError
from tvparam.support.progress import track

_FOREVER = 1e40
_NUDGE = 1e-5


def number_at(field: Field, state: Floats) -> float:
    """The reproduction number at `state`; infinite if nobody leaves the infected compartments."""
    values = {name: np.float64(value) for name, value in field.values.items()}
    try:
        with np.errstate(all="ignore"):
            number = float(reproduction_number(field.model, state, values, longest_stay=_FOREVER))
    except np.linalg.LinAlgError:
        return math.inf
    return number if number < math.sqrt(_FOREVER) and _has_a_slope(field, state) else math.inf


def _has_a_slope(field: Field, state: Floats) -> bool:
    """False where each case infects ever more people as cases get fewer, as with a power of I under 1."""
    model, shares = field.model, np.array([1e-30, 1e-20])
    if state @ model.infected:
        return True
    each = field.flows(state + np.outer(shares * state.sum(), model.infected)) @ model.infections / shares
    return not each[0] > 1.001 * each[1] > 0


def basic_number(model: Model, start: Floats, given: Mapping[str, float]) -> float:
    """R0 with the parameters `given`, by the next-generation matrix at the disease-free state."""
    field = Field(model, model.values(given), start)
    return number_at(field, disease_free(field).reference)


def elasticities(model: Model, start: Floats) -> dict[str, float]:
    """∂ ln R0 / ∂ ln p for each parameter p, by central differences. Those that follow p move with it."""
    base, elasticity_of = basic_number(model, start, {}), {}
    for name, value in model.values().items():
        low, high = (basic_number(model, start, {name: value * (1 + sign * _NUDGE)}) for sign in (-1, 1))
        elasticity_of[name] = round((high - low) / (2 * _NUDGE * base), 8) + 0.0 if base else math.nan
    return elasticity_of


@dataclass(frozen=True)
class Response:
    """R0 and the endemic level along one parameter."""

    parameter: str
    values: Floats
    r0: Floats
    infected: Floats
    """All the infected at the largest endemic equilibrium, or 0 if there is none."""
    critical: list[float]
    """The values at which R0 = 1."""
    endless: list[float]
    """The values that are left out, since R0 is infinite at them."""


def sweep(model: Model, start: Floats, wanted: Sweep) -> Response:
    name, values = wanted.parameter, _grid(model, wanted)
    r0, infected = np.empty(len(values)), np.empty(len(values))
    for index in track(range(len(values)), "Sweeping", len(values)):
        field = Field(model, model.values({name: values[index]}), start)
        free = disease_free(field)
        r0[index] = number_at(field, free.reference)
        infected[index] = max((s @ model.infected for s in endemic(field, free, starts=8)), default=0)
    finite, critical = np.isfinite(r0), _critical(model, start, name, values)
    if not finite.any():
        raise InputError(f"R0 is infinite for every {name} in the sweep. Choose another range.")
    return Response(name, values[finite], r0[finite], infected[finite], critical, values[~finite].tolist())


def _grid(model: Model, wanted: Sweep) -> Floats:
    """By default the parameter's bounds, or up to five times its value where they reach beyond 1."""
    name = wanted.parameter
    bounds, value = model.parameter(name).bounds, model.values()[name]
    low = bounds[0] if wanted.low is None else wanted.low
    usual = bounds[1] if bounds[1] <= 1 else min(bounds[1], 5 * value or 1)
    high = usual if wanted.high is None else wanted.high
    if not bounds[0] <= low < high <= bounds[1]:
        raise InputError(
            f"Cannot sweep {name} from {low:g} to {high:g}. Give a rising range within "
            f"{bounds[0]:g} to {bounds[1]:g}."
        )
    return np.linspace(low, high, wanted.points)


def _critical(model: Model, start: Floats, name: str, values: Floats) -> list[float]:
    """Brent's method wherever R0 crosses 1. A jump across 1 is no crossing."""

    def excess(value: float) -> float:
        return min(basic_number(model, start, {name: value}), 1e6) - 1

    # At exactly zero a model can change its kind, as when deaths stop, so look just beside it too.
    points = np.union1d(values, [values[0] + 1e-9 * np.ptp(values)])
    signs = [(value, excess(value)) for value in points]
    roots = [
        brentq(excess, left, right, xtol=1e-300, rtol=1e-12, disp=False)
        for (left, before), (right, after) in pairwise(signs)
        if (before > 0) != (after > 0)
    ]
    return [float(root) for root in roots if abs(excess(root)) < 1e-6]
