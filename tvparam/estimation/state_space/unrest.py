"""Let a rate change abruptly at some times and stay calm at others, as around a lockdown.

Each step of a walk gets a variance of its own, by the update of MacKay 1992, doi:10.1162/neco.1992.4.3.415,
pooled over neighbouring steps and shrunk towards the common variance.
"""

import numpy as np

from tvparam.estimation import banded
from tvparam.estimation.state_space.linearised import Linearised
from tvparam.estimation.state_space.smoothness import Dial, Smoothness, tune
from tvparam.support.arrays import Floats

# The SD of the kernel that pools neighbouring steps, in days.
_POOLING = 4.0
_ROUNDS = 4
# The log evidence that uneven steps must gain, after their penalty, to replace even ones.
_WORTH_IT = 3.0
# The search ends if its first round gains less than this.
_PROMISING = 1.0


def with_unrest(near: Linearised, even: Smoothness) -> Smoothness:
    """The smoothness with steps of uneven variance if the reports call for them, and else `even` itself."""
    kernel = np.exp(-((np.arange(-3, 4) * near.setup.grid.step / _POOLING) ** 2) / 2)
    smoothness, before, gain = even, near.log_evidence(even), 0.0
    for _ in range(_ROUNDS if even.walks else 0):
        smoothness = _updated(near, smoothness, kernel)
        log_evidence = near.log_evidence(smoothness)
        factors = np.array([walk.unrest for walk in smoothness.walks])
        penalty = float((np.log(factors) + 1 / factors - 1).sum() / kernel.sum() / 2)
        if log_evidence - before - penalty < _PROMISING:
            return even
        for index in range(len(smoothness.walks)):
            for name in ("size", "momentum"):
                smoothness, log_evidence = tune(
                    near.log_evidence, smoothness, Dial(name, index), log_evidence
                )
        gain = log_evidence - before - penalty
    return smoothness if gain > _WORTH_IT else even


def _updated(near: Linearised, smoothness: Smoothness, kernel: Floats) -> Smoothness:
    squares, freedom = _steps(near, smoothness)
    for index, walk in enumerate(smoothness.walks):
        seen, expected = (
            np.convolve(part, kernel)[len(kernel) // 2 :][: len(part)]
            for part in (squares[:, index] * (walk.unrest or 1), freedom[:, index])
        )
        smoothness = smoothness.with_walk(index, unrest=tuple(((1 + seen) / (1 + expected)).tolist()))
    return smoothness


def _steps(near: Linearised, smoothness: Smoothness) -> tuple[Floats, Floats]:
    """[knot, rate], twice: each standardised step's square, and the share of its variance that the data remove."""
    grid, size, count = near.setup.grid, near.point.knots.shape[1], len(smoothness.walks)
    solution, rows = near.solve(smoothness), np.zeros((near.point.knots.size, 2 * size + 1))
    for index, walk in enumerate(smoothness.walks):
        rows[index::size, ::size] = walk.rows(grid.knots, grid.step)
    best = near.point.knots + solution.steps(grid.knots).knots[..., 0]
    means = banded.times(rows, best.ravel()).reshape(-1, size)[:, :count]
    variances = solution.reduced.variances(rows, solution.root).reshape(-1, size)[:, :count]
    return means**2, (1 - variances).clip(0)
