"""The constants with the least sum of squares: by trust-region least squares, or by a swarm."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from tvparam.dynamics.solution import FINEST_STEP
from tvparam.estimation.fitting.least_squares import minimise
from tvparam.estimation.fitting.particle_swarm import particle_swarm
from tvparam.estimation.fitting.residuals import Residuals, SeriesResiduals
from tvparam.estimation.options import FitOptions, SwarmOptions
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError
from tvparam.support.progress import track

# A short, wide swarm, which only has to find the right valley.
SCREENING = SwarmOptions(particles=128, iterations=15)
# See `needed_step`.
STEP_ERROR = 1e-3
# Stands in for the residual of a run that left the range of numbers. Its square is still a number.
_BLOWN_UP = 1e50


@dataclass(frozen=True)
class Optimum:
    problem: SeriesResiduals
    """With the step that was used in the end."""
    point: Floats
    history: Floats | None = None


def search(problem: SeriesResiduals, options: FitOptions, *, seed: int) -> Optimum:
    """Unless a step is given, search again with a finer one until halving it changes nothing that matters."""
    optimum = _search(problem, options, seed)
    while not options.step and (step := needed_step(optimum)) != optimum.problem.step:
        optimum = _search(replace(problem, step=step), options, seed)
    if not np.isfinite(optimum.problem.cost(optimum.point)):
        raise InputError(
            "No run of the model stayed finite. Narrow the bounds with --bound, or lower --step."
        )
    return optimum


def needed_step(optimum: Optimum) -> float | None:
    """The largest step, up to the one used, whose error is under a thousandth of the residuals."""
    step = optimum.problem.step
    if step is None:
        return None
    coarse = optimum.problem.residuals(optimum.point)
    while step > FINEST_STEP:
        fine = replace(optimum.problem, step=step / 2).residuals(optimum.point)
        with np.errstate(all="ignore"):
            if (
                np.linalg.norm(fine - coarse)
                <= STEP_ERROR * np.linalg.norm(fine) + 1e-6 * optimum.problem.size
            ):
                break
        step, coarse = step / 2, fine
    return step


def _search(problem: SeriesResiduals, options: FitOptions, seed: int) -> Optimum:
    unknowns = problem.unknowns
    if not unknowns.names:
        return Optimum(problem, unknowns.guess)
    if options.method == "swarm":
        swarm = particle_swarm(problem.cost, unknowns.box, options, seed=seed)
        return Optimum(problem, descend(problem, swarm.best) if options.polish else swarm.best, swarm.history)
    return Optimum(problem, multistart(problem, seed=seed))


def multistart(problem: Residuals, *, seed: int) -> Floats:
    """The best end of least-squares searches from the first guess and from the best of a short swarm.

    Where the loss has a `warm_up`, the optimum of that is one more start.
    """
    unknowns = problem.unknowns
    starts = [unknowns.guess, particle_swarm(problem.cost, unknowns.box, SCREENING, seed=seed).best]
    if easier := problem.warm_up():
        starts.append(descend(easier, unknowns.guess))
    ends = np.array([descend(problem, start) for start in track(starts, "Least squares", len(starts))])
    costs = problem.cost(ends)
    # Of ends that differ only by rounding, the earliest counts.
    return np.asarray(ends[np.argmax(costs * (1 - 1e-6) <= costs.min())])


def descend(problem: Residuals, start: Floats) -> Floats:
    """Least squares from `start`, on unknowns and residuals that are scaled to about 1."""
    scale, size = np.maximum(start, 0.1 * problem.unknowns.guess), problem.size or 1

    @lru_cache(maxsize=1)  # One batch of runs gives both the residuals and their Jacobian.
    def linearised(shares: tuple[float, ...]) -> tuple[Floats, Floats]:
        residuals, slopes = problem.linearised(np.array(shares) * scale)
        bounded = np.fmin(np.maximum(residuals / size, -_BLOWN_UP), _BLOWN_UP)
        return bounded, slopes * scale / size

    if np.abs(linearised(tuple(start / scale))[0]).max() >= _BLOWN_UP:
        return start
    shares = minimise(
        lambda shares: linearised(tuple(shares))[0],
        lambda shares: linearised(tuple(shares))[1],
        start / scale,
        problem.unknowns.bounds / scale,
        evaluations=problem.evaluations,
        linear_above=problem.linear_above,
        cost_tolerance=problem.cost_tolerance,
    )
    return np.asarray(np.clip(shares * scale, *problem.unknowns.bounds))
