"""Names for the array types, and a window on an array."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int_]
Flags = NDArray[np.bool_]
Days = NDArray[np.datetime64]


def window(values: Floats, last: int, size: int, fill: float = np.nan) -> Floats:
    """[..., size]: the entries up to index `last`, with `fill` where they lie outside `values`."""
    windowed, first = np.full((*values.shape[:-1], size), fill, dtype=float), last + 1 - size
    low, high = max(first, 0), min(last + 1, values.shape[-1])
    if low < high:
        windowed[..., low - first : high - first] = values[..., low:high]
    return windowed


def earlier(values: Floats, steps: int) -> Floats:
    """For each entry along the last axis, the one so many `steps` before it; NaN where there is none."""
    return window(values, values.shape[-1] - 1 - steps, values.shape[-1])
