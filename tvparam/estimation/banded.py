"""Linear algebra in time and memory linear in the days, for quantities that each look a few weeks back.

`rows` [day, lag] is a matrix J whose row t has `rows[t, lag]` in column t - lag. A `band` [lag, day] is a
symmetric matrix in LAPACK's lower form: `band[lag, t]` stands in row t + lag and column t.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg.lapack import dpbtrf, dpbtrs, dtbtrs, dtrtri

from tvparam.support.arrays import Floats

# Smaller blocks would spend their time in Python's loop.
_SMALLEST_BLOCK = 20


def lagged(values: Floats, width: int) -> Floats:
    """[day, lag]: the value `lag` days before each day, and zero before the first."""
    padded = np.concatenate([np.zeros(width - 1), values])
    step = padded.itemsize
    return np.ndarray((len(values), width), float, padded, (width - 1) * step, (step, -step))


def times(rows: Floats, vector: Floats) -> Floats:
    """J times `vector`."""
    return np.asarray(np.einsum("tk,tk->t", rows, lagged(vector, rows.shape[1])))


def transposed_times(rows: Floats, vector: Floats) -> Floats:
    """The transpose of J times `vector`."""
    return np.asarray(_columns(rows * vector[:, None]).sum(axis=0))


def gram(rows: Floats, width: int) -> Floats:
    """The transpose of J times J, as a band of `width` lags."""
    columns, (days, own) = _columns(rows), rows.shape
    band = np.zeros((width, days))
    for lag in range(min(own, days)):
        np.einsum(
            "kt,kt->t", columns[lag:, : days - lag], columns[: own - lag, lag:], out=band[lag, : days - lag]
        )
    return np.asfortranarray(band)  # LAPACK would otherwise copy every band that is made from this one.


def _columns(rows: Floats) -> Floats:
    """[k, day]: the entry of J in column `day`, k rows below the diagonal. Long rows are faster to work on."""
    days, width = rows.shape
    padded = np.zeros((width, days + width))
    padded[:, :days] = rows.T
    down, across = padded.strides
    return np.ndarray((width, days), float, padded, 0, (down + across, across))


def cholesky(band: Floats) -> Floats:
    """The lower Cholesky factor, as a band. SciPy's own wrapper would take longer than the work."""
    factor, fault = dpbtrf(band, lower=1)
    if fault:
        raise np.linalg.LinAlgError("The curvature of the loss is not positive definite")
    return np.asarray(factor)


def solve(factor: Floats, vector: Floats) -> Floats:
    """The inverse of the matrix whose Cholesky `factor` this is, times `vector`."""
    return np.asarray(dpbtrs(factor, vector, lower=1)[0])


def inverse_square(factor: Floats, vector: Floats) -> float:
    """`vector @ solve(factor, vector)`, for half the work."""
    half = dtbtrs(factor, vector, uplo="L")[0]
    return float(half @ half)


def _blocks(rows: Floats, size: int) -> Floats:
    """[block, size, 2 × size]: J in blocks of `size` days, over the columns of the block before and its own."""
    days, width = rows.shape
    count = -(-days // size)
    padded, blocks = np.zeros((count * size, width)), np.zeros((count, size, 2 * size))
    padded[:days] = rows
    block, down, across = blocks.strides
    from_diagonal = as_strided(blocks[:, :, size:], (count, size, width), (block, down + across, -across))
    from_diagonal[:] = padded.reshape(count, size, width)
    return blocks


class Covariance:
    """The inverse of a matrix near its diagonal, from its banded Cholesky `factor`.

    This is Takahashi's recursion, on square blocks of days that are at least as wide as the band.
    """

    def __init__(self, factor: Floats) -> None:
        width, days = factor.shape
        size = self._size = max(width, _SMALLEST_BLOCK)
        # Days with a variance of 1, and no bearing on the others, fill up the last block.
        rows = np.zeros((-(-days // size) * size, width))
        rows[days:, 0] = 1
        for lag in range(min(width, days)):
            rows[lag:days, lag] = factor[lag, : days - lag]
        blocks = _blocks(rows, size)
        inverses = np.array([dtrtri(block[:, size:], lower=1)[0] for block in blocks])
        carried = blocks[1:, :, :size] @ inverses[:-1]
        # [block, day, day]: the covariance within each block, and that with the block before it.
        self._within, self._with_earlier = inverses.mT @ inverses, np.zeros_like(inverses)
        for block in range(len(carried) - 1, -1, -1):
            self._with_earlier[block + 1] = -self._within[block + 1] @ carried[block]
            self._within[block] -= carried[block].T @ self._with_earlier[block + 1]

    def variances(self, rows: Floats) -> Floats:
        """[day]: the variance of J times the unknowns."""
        blocks = _blocks(rows, self._size)
        earlier, own = blocks[..., : self._size], blocks[..., self._size :]
        variances = np.vecdot(own @ self._within + 2 * earlier @ self._with_earlier.mT, own)
        variances[1:] += np.vecdot(earlier[1:] @ self._within[:-1], earlier[1:])
        return np.asarray(variances.ravel()[: len(rows)].clip(0))
