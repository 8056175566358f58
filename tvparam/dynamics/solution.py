"""One run of a model that can be trusted: accurate, finite and never negative."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tvparam.dynamics.options import SolverOptions
from tvparam.dynamics.simulator import simulate
from tvparam.models.model import Model
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError
from tvparam.support.progress import track

STRETCH = 50
TOLERANCE = 1e-6
FINEST_STEP = 1 / 256
MOST_STEPS = 2_000_000


@dataclass(frozen=True)
class Solved:
    states: Floats
    """[day + 1, compartment]"""
    step: float | None
    """The smallest Runge-Kutta step that was used; None for the daily map."""
    emptied: int | None
    """The first day on which the daily map held back flows, to keep a compartment from going negative."""


def first_step(model: Model, options: SolverOptions) -> float | None:
    """The Runge-Kutta step to use or to start from, or None for the daily map."""
    if model.description.time == "continuous":
        return None if options.solver == "daily" else 1 / math.ceil(1 / (options.step or 1) - 1e-9)
    if options.solver == "rk4" or options.step is not None:
        raise InputError(f"Model {model.name} is a difference equation. Leave out --solver and --step.")
    return None


def solver_name(step: float | None) -> str:
    return "the daily map" if step is None else f"Runge-Kutta 4, with a step of {step:g} day"


def solve(
    model: Model, initial: Floats, rates: Mapping[str, Floats], days: int, options: SolverOptions
) -> Solved:
    """Run from `initial` with the daily `rates`. Unless a step is given, each stretch finds its own."""
    step = first_step(model, options)
    if step and days / step > MOST_STEPS:
        raise InputError(f"That is over {MOST_STEPS:,} steps. Raise --step, or lower --days.")
    parts, steps, starts = [initial[None]], [], range(0, days, STRETCH)
    for start in track(starts, "Simulating", len(starts)):
        daily = {name: rate[start : start + STRETCH] for name, rate in rates.items()}
        segment = _Stretch(model, parts[-1][-1], daily, start, min(STRETCH, days - start))
        states, used = segment.converged() if step and not options.step else (segment.checked(step), step)
        parts.append(states.clip(0))
        steps.append(used or 1)
    states = np.concatenate(parts)
    return Solved(states, step and min(steps), None if step else _first_emptied(model, states, rates))


@dataclass(frozen=True)
class _Stretch:
    model: Model
    state: Floats
    rates: Mapping[str, Floats]
    start: int
    days: int

    def run(self, step: float | None) -> Floats:
        return simulate(self.model, self.state, self.rates, self.days, step=step).states.numpy()[1:]

    def checked(self, step: float | None) -> Floats:
        states = self.run(step)
        if fault := self.fault(states):
            remedy = "Choose a smaller --step, or check" if step else "Check"
            raise InputError(f"{fault} with {solver_name(step)}. {remedy} the parameters and the flows.")
        return states

    def converged(self) -> tuple[Floats, float]:
        """Halve the step until Richardson's estimate of the error, |fine - coarse| / 15, is small."""
        step, fine = 1.0, self.run(1.0)
        while step > FINEST_STEP:
            step, coarse, fine = step / 2, fine, self.run(step / 2)
            if not self.fault(fine):
                size = np.maximum(fine.max(axis=0), self.state) + 1e-12 * self.state.sum()
                if (np.abs(fine - coarse) <= 15 * TOLERANCE * size).all():
                    return fine, step
        raise InputError(
            f"{self.fault(fine) or f'The run does not settle after day {self.start}'} even with "
            f"{solver_name(step)}. Check the parameters and the flows, or choose a smaller --step."
        )

    def fault(self, states: Floats) -> str | None:
        wrong = ~np.isfinite(states) | (states < -1e-12 * self.state.sum())
        if not wrong.any():
            return None
        day, index = np.argwhere(wrong)[0]
        kind = "goes below zero" if np.isfinite(states[day, index]) else "is not a finite number"
        return f"{self.model.compartments[index]} {kind} on day {self.start + day + 1}"


def _first_emptied(model: Model, states: Floats, rates: Mapping[str, Floats]) -> int | None:
    outflows = model.flow_array(states[:-1], model.values(rates)) @ (model.stoichiometry < 0)
    over = (outflows > states[:-1] * (1 + 1e-9)).any(axis=-1)
    return int(over.argmax()) if over.any() else None
