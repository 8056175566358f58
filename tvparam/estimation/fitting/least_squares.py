"""The one call to SciPy's trust-region least squares, and the robust loss that it can use."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from tvparam.support.arrays import Floats


def minimise(
    residuals: Callable[[Floats], Floats],
    jacobian: Callable[[Floats], Floats],
    start: Floats,
    bounds: Floats,
    *,
    evaluations: int,
    linear_above: float | None = None,
    cost_tolerance: float = 1e-8,
) -> Floats:
    """The unknowns within `bounds` [2, unknown] that have the least `total_loss`, searched from `start`.

    The search ends after `evaluations`, or when a step lowers the loss by less than the share `cost_tolerance`.
    """
    loss: Any = "linear" if linear_above is None else _soft_l1
    with np.errstate(all="ignore"):
        result = least_squares(
            residuals,
            np.clip(start, *bounds),
            jacobian,
            bounds=(bounds[0], bounds[1]),
            loss=loss,
            f_scale=linear_above or 1.0,
            ftol=cost_tolerance,
            gtol=1e-14,  # The gradient's size depends on the units, so it must not end the search.
            max_nfev=evaluations,
        )
    return np.asarray(result.x)


def total_loss(residuals: Floats, linear_above: float | None) -> Floats:
    """[...]: the sum of squares of `residuals` [..., count], or infinity if one of them is NaN.

    With `linear_above`, residuals larger than that count by their size and not by their square (soft L1).
    """
    with np.errstate(all="ignore"):
        if linear_above is None:
            total = (residuals**2).sum(axis=-1)
        else:  # A swarm's residuals are many, so they are worked on in place.
            losses = residuals**2
            losses += linear_above**2
            np.sqrt(losses, out=losses)
            losses -= linear_above
            total = 2 * linear_above * losses.sum(axis=-1)
    return np.where(np.isnan(total), np.inf, total)


def _soft_l1(squares: Floats) -> Floats:
    """SciPy's soft L1 without its second derivative: reweighted least squares, which takes surer steps."""
    root = np.sqrt(1 + squares)
    return np.array([2 * (root - 1), 1 / root, np.zeros_like(root)])
