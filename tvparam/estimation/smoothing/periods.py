"""Weekly and monthly counts as a smooth daily curve that keeps each period's total."""

from dataclasses import replace

import numpy as np

from tvparam.data.daily_grid import DailyGrid
from tvparam.data.roles import INCREASES, PER_PERIOD_COUNTS
from tvparam.estimation.smoothing.filters import local_polynomial
from tvparam.support.arrays import Floats, Ints

_ROUNDS = 20


def smoothly_spread(series: DailyGrid) -> DailyGrid:
    """`series` without the steps that even shares leave between periods, which daily rates would magnify."""
    if series.period_ends is None or len(series.ends) < 3:
        return series
    columns, period = dict(series.columns), np.repeat(np.arange(len(series.ends)), series.spans)
    window = int(series.spans.max()) | 1
    for total, new in INCREASES.items():
        if total in columns and total not in series.assumed:
            columns[new] = _spread(series.columns[new], period, window)
            shift = np.cumsum(columns[new] - series.columns[new])
            columns[total] = columns[total] + shift
            if "active" in columns:
                columns["active"] = (columns["active"] + (shift if total == "confirmed" else -shift)).clip(0)
    for name in series.flows - set(PER_PERIOD_COUNTS):
        columns[name] = _spread(series.columns[name], period, window)
    return replace(series, columns=columns)


def _spread(even: Floats, period: Ints, window: int) -> Floats:
    """Smooth the logarithm, scale each period back to its total, and repeat."""
    totals, values = np.bincount(period, even), even
    half_a_case = 0.5 / window
    for _ in range(_ROUNDS):
        smooth = np.exp(local_polynomial(np.log(values + half_a_case), window, 1))
        values = smooth * (totals / np.bincount(period, smooth))[period]
    return values
