"""What is wrong with a constant fit, by name."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import lsq_linear
from scipy.sparse.csgraph import connected_components

from tvparam.estimation.fitting.intervals import Covariance, autocorrelation
from tvparam.estimation.fitting.search import Optimum
from tvparam.notes.note import Note, warning
from tvparam.support.arrays import Flags, Floats

# Estimates with a higher correlation can hardly be told apart.
CORRELATED = 0.98
# Residuals with a higher lag-1 autocorrelation show a systematic misfit.
PERSISTENT = 0.5


def inseparable(optimum: Optimum, uncertainty: Covariance) -> Iterator[Note]:
    """Groups of unknowns in which a change of one can be made up for by the others."""
    names, model = optimum.problem.unknowns.names, optimum.problem.unknowns.data.model
    for group in _groups(names, np.abs(uncertainty.unidentified.T @ uncertainty.unidentified) > 1e-8):
        if len(group) == 1:
            yield warning("fit_no_effect", name=group[0])
            continue
        shared = (rate.text for rate in model.flows.values() if rate.names >= set(group))
        yield warning("fit_inseparable", names=group, flow=next(shared, None))


def entangled(optimum: Optimum, uncertainty: Covariance, margins: Floats) -> Iterator[Note]:
    """Groups that are separable in principle, but whose estimates are vague and move together."""
    deviation, vague = np.sqrt(uncertainty.covariance.diagonal().clip(1e-150)), margins > optimum.point / 2
    linked = (np.abs(uncertainty.covariance) > CORRELATED * np.outer(deviation, deviation)) & np.outer(
        vague, vague
    )
    for group in _groups(optimum.problem.unknowns.names, linked):
        if len(group) > 1:
            yield warning("fit_entangled", names=group, correlation=CORRELATED)


def _groups(names: Sequence[str], linked: Flags) -> Iterator[list[str]]:
    labels = connected_components(linked)[1]
    for label in dict.fromkeys(labels[linked.diagonal()]):
        yield [name for name, own in zip(names, labels, strict=True) if own == label]


def on_bounds(optimum: Optimum, margins: Floats) -> Iterator[Note]:
    """Unknowns on a bound, or so near it that the fit is as good there."""
    problem, point, best = optimum.problem, optimum.point, optimum.problem.cost(optimum.point)
    for side, bounds in zip(("lower", "upper"), problem.unknowns.bounds, strict=True):
        moved = np.where(np.eye(len(point), dtype=bool) & np.isfinite(bounds), bounds, point)
        as_good = np.isfinite(bounds * margins) & (problem.cost(moved) <= best * (1 + 1e-6))
        for index in np.flatnonzero(as_good | np.isclose(point, bounds, rtol=1e-6, atol=0)):
            yield warning("fit_on_bound", name=problem.unknowns.names[index], side=side, bound=bounds[index])


def unfinished(
    optimum: Optimum, residuals: Floats, jacobian: Floats, uncertainty: Covariance
) -> Iterator[Note]:
    """Whether a part of the Gauss-Newton step would still lower the sum of squares by over 1%."""
    problem, size = optimum.problem, np.linalg.norm(residuals)
    if size <= 1e-6 * problem.size:
        return
    low, high = (problem.unknowns.bounds - optimum.point) / uncertainty.scale / size
    step = (
        lsq_linear(jacobian * uncertainty.scale, -residuals / size, (low, high)).x * uncertainty.scale * size
    )
    gain = 1 - problem.cost(optimum.point + np.outer(0.5 ** np.arange(8), step)).min() / size**2
    if gain > 0.01:
        yield warning("fit_stopped_short", gain=gain, by_swarm=optimum.history is not None)


def systematic(optimum: Optimum, residuals: Floats) -> Iterator[Note]:
    problem = optimum.problem
    parts = np.split(residuals, problem.used.sum(axis=0).cumsum()[:-1])
    lasting = [name for name, e in zip(problem.series, parts, strict=True) if autocorrelation(e) > PERSISTENT]
    if lasting and np.linalg.norm(residuals) > 1e-4 * problem.size:
        yield warning("fit_systematic", series=lasting)
