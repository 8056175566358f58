"""Normal equations that are banded in the knots, with a dense border for the constants."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import dtbtrs

from tvparam.estimation import banded
from tvparam.support.arrays import Floats, Ints


@dataclass
class Normal:
    """A sum of squares in a step of the unknowns. The residuals count as the border's last column."""

    band: Floats
    """[unknown at a knot, lag]: the transpose of LAPACK's lower band."""
    cross: Floats
    """[unknown at a knot, constant + 1]."""
    corner: Floats
    """[constant + 1, constant + 1]."""

    @classmethod
    def zeros(cls, unknowns: int, width: int, constants: int) -> "Normal":
        border = constants + 1
        return cls(np.zeros((unknowns, width)), np.zeros((unknowns, border)), np.zeros((border, border)))

    def copy(self) -> "Normal":
        return Normal(self.band.copy(), self.cross.copy(), self.corner.copy())

    def add_rows(self, knots: Ints, local: Floats, border: Floats, size: int) -> None:
        """Add the squares of groups of rows.

        `local` [group, row, column] begins at the first unknown of each group's knot in `knots`, which must
        differ. `border` [group, row, constant + 1] is the rest of each row. A knot has `size` unknowns.
        """
        groups, _, width = local.shape
        transposed = np.ascontiguousarray(local.mT)
        squares = np.zeros((groups, width, 2 * width))
        np.matmul(transposed, local, out=squares[..., :width])
        group, down, across = squares.strides
        diagonals = as_strided(squares, (groups, width, width), (group, down + across, across))
        cross = transposed @ border
        bands, crosses = (part.reshape(-1, size, part.shape[-1]) for part in (self.band, self.cross))
        for offset, first in enumerate(range(0, width, size)):
            count, inside = min(size, width - first), np.searchsorted(knots, len(bands) - offset)
            at = knots[:inside] + offset
            # A slice is several times faster than a list of the same knots.
            places = slice(at[0], at[-1] + 1) if inside and at[-1] - at[0] == inside - 1 else at
            bands[places, :count, :width] += diagonals[:inside, first : first + count]
            crosses[places, :count] += cross[:inside, first : first + count]
        flat = border.reshape(-1, border.shape[-1])
        self.corner += flat.T @ flat


class Reduced:
    """The equations of the constants alone, after the knots have been eliminated."""

    def __init__(self, normal: Normal) -> None:
        self._factor = banded.cholesky(normal.band.T)
        self._through = np.asarray(dtbtrs(self._factor, normal.cross, uplo="L")[0])
        self.unknowns = len(normal.band)
        self.corner = normal.corner - self._through.T @ self._through
        self.log_determinant = 2 * float(np.log(self._factor[0]).sum())

    def variances(self, rows: Floats, root: Floats) -> Floats:
        """[unknown]: the posterior variance of each of the banded `rows` times the unknowns at the knots.

        `root` is the Cholesky factor of the constants' precision.
        """
        moved = solve_triangular(root, self._through[:, :-1].T, lower=True)
        carried = dtbtrs(self._factor, moved.T, uplo="L", trans="T")[0]
        variances = banded.Covariance(self._factor).variances(rows)
        used = np.flatnonzero(rows.any(axis=1))
        parts = sum(rows[used, lag, None] * carried[used - lag] for lag in np.flatnonzero(rows.any(axis=0)))
        variances[used] += np.vecdot(parts, parts)
        return variances

    def knot_steps(self, constants: Floats, noise: Floats | float = 0.0) -> Floats:
        """[unknown, draw]: the best step of the knots for each step of the `constants` [constant, draw].

        Standard normal `noise` turns the steps into draws from the posterior.
        """
        right = self._through[:, -1:] - self._through[:, :-1] @ constants + noise
        return np.asarray(dtbtrs(self._factor, right, uplo="L", trans="T")[0])
