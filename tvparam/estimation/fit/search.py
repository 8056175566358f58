"""The constants with the least sum of squares: by trust-region least squares, or by a swarm."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.optimize import least_squares

from tvparam.dynamics.solution import FINEST_STEP
from tvparam.estimation.fit.misfit import Misfit
from tvparam.estimation.fit.swarm import fly
from tvparam.estimation.fit_options import FitOptions, SwarmOptions
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError
from tvparam.support.progress import track

EVALUATIONS = 150
SCOUTS = SwarmOptions(particles=128, iterations=15)
STEP_ERROR = 1e-3


@dataclass(frozen=True)
class Optimum:
    misfit: Misfit
    """With the step that was used in the end."""
    point: Floats
    history: Floats | None = None


def search(misfit: Misfit, options: FitOptions, *, seed: int) -> Optimum:
    """Unless a step is given, search again with a finer one until halving it changes nothing that matters."""
    found = _search(misfit, options, seed)
    while not options.step and (step := needed_step(found)) != found.misfit.step:
        found = _search(replace(misfit, step=step), options, seed)
    if not np.isfinite(found.misfit.cost(found.point)):
        raise InputError(
            "No run of the model stayed finite. Narrow the bounds with --bound, or lower --step."
        )
    return found


def needed_step(found: Optimum) -> float | None:
    """The largest step, up to the one used, whose error is under a thousandth of the residuals."""
    step = found.misfit.step
    if step is None:
        return None
    coarse = found.misfit.residuals(found.point)
    while step > FINEST_STEP:
        fine = replace(found.misfit, step=step / 2).residuals(found.point)
        with np.errstate(all="ignore"):
            if np.linalg.norm(fine - coarse) <= STEP_ERROR * np.linalg.norm(fine) + 1e-6 * found.misfit.size:
                break
        step, coarse = step / 2, fine
    return step


def _search(misfit: Misfit, options: FitOptions, seed: int) -> Optimum:
    unknowns = misfit.unknowns
    if not unknowns.names:
        return Optimum(misfit, unknowns.guess)
    if options.method == "swarm":
        flight = fly(misfit.cost, unknowns.box, options, seed=seed)
        return Optimum(
            misfit, descend(misfit, flight.best) if options.polish else flight.best, flight.history
        )
    starts = [unknowns.guess, fly(misfit.cost, unknowns.box, SCOUTS, seed=seed).best]
    ends = np.array([descend(misfit, start) for start in track(starts, "Least squares", len(starts))])
    costs = misfit.cost(ends)
    return Optimum(misfit, ends[int(costs[1] < costs[0] * (1 - 1e-6))])


def descend(misfit: Misfit, start: Floats) -> Floats:
    """SciPy's trust-region reflective method from `start`. One batch gives residuals and Jacobian."""
    scale, size = np.maximum(start, 0.1 * misfit.unknowns.guess), misfit.size or 1

    @lru_cache(maxsize=1)
    def linearised(shares: tuple[float, ...]) -> tuple[Floats, Floats]:
        residuals, slopes = misfit.linearised(np.array(shares) * scale)
        return residuals / size, slopes * scale / size

    def residuals(shares: Floats) -> Floats:
        return np.nan_to_num(linearised(tuple(shares))[0], nan=1e50).clip(-1e50, 1e50)

    def jacobian(shares: Floats) -> Floats:
        return linearised(tuple(shares))[1]

    if np.abs(residuals(start / scale)).max() >= 1e50:
        return start
    low, high = misfit.unknowns.bounds
    with np.errstate(all="ignore"):
        result = least_squares(
            residuals,
            start / scale,
            jacobian,
            bounds=(low / scale, high / scale),
            gtol=1e-14,
            max_nfev=EVALUATIONS,
        )
    return np.asarray(np.clip(result.x * scale, low, high))
