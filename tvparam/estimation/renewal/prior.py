"""How log Rt may change from day to day: a random walk whose steps carry on for a while."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tvparam.estimation.renewal.equation import Renewal
from tvparam.support.arrays import Floats

# Days for which a step carries on: hardly any in a jagged walk, and weeks in a smooth wave.
MEMORIES = (2.0, 8.0, 25.0)
# The standard deviations of two weeks' change in log Rt that are tried, for a generation time of 5 days.
CHANGES = 0.02 * 1.49 ** np.arange(17)
USUAL_CHANGE, _CHANGE_LOG_SD = 0.2, 0.8
_FORTNIGHT = 14
# The same change in growth moves log Rt more where generations are longer: by about this power of their length.
_USUAL_GENERATION, _BY_GENERATION = 5, 0.7
# Without data, log Rt falls back to 0 within about so many days, or generations if that is longer.
_RETURN_DAYS, _RETURN_GENERATIONS = 60, 10
# Before the data, the daily growth rate has this standard deviation, and changes by this much a day.
_SEED_GROWTH, _SEED_BEND = 0.2, 0.01


@dataclass(frozen=True, eq=False)
class Walk:
    """A second-order autoregression of log Rt. Its innovations are scaled for a fortnight's change of 1."""

    renewal: Renewal
    memory: float

    @cached_property
    def weights(self) -> Floats:
        """[day, 3]: each innovation over its standard deviation, from log Rt on the day and the two before."""
        renewal, carried = self.renewal, 1 - 1 / self.memory
        first, generation = renewal.seeds, _generation_days(renewal)
        # The pull towards 0 sets in slowly, or it would make a steady Rt seem to have started further from 1.
        returning = max(_RETURN_DAYS, _RETURN_GENERATIONS * generation)
        kept = 1 - np.clip((np.arange(renewal.days) - renewal.lead) / returning, 0, 1) / returning
        lags = np.abs(np.subtract.outer(np.arange(_FORTNIGHT), np.arange(_FORTNIGHT)))
        step_sd = (carried**lags).sum() ** -0.5 * (generation / _USUAL_GENERATION) ** _BY_GENERATION
        weights = np.column_stack([np.ones(renewal.days), -kept - carried, kept * carried]) / np.sqrt(
            1 - carried**2
        )
        weights[: first + 1], weights[first + 1] = 0, (1, -1, 0)
        return np.asarray(weights / step_sd)


def log_prior(change: float) -> float:
    return float(-0.5 * (np.log(change / USUAL_CHANGE) / _CHANGE_LOG_SD) ** 2)


def innovation_rows(weights: Floats, log_rt_rows: Floats) -> Floats:
    """The derivatives of a walk's innovations, as banded rows."""
    days, width = log_rt_rows.shape
    # NumPy is faster with the days, which are many, on the last axis.
    lags, own = np.zeros((width + 2, days)), np.ascontiguousarray(log_rt_rows.T)
    for lag in range(3):
        lags[lag : lag + width, lag:] += weights[lag:, lag].copy() * own[:, : days - lag]
    return lags.T


def seed_rows(renewal: Renewal) -> Floats:
    """Banded rows on the log infections that hold the growth of the seeds steady, up to the first Rt."""
    rows = np.zeros((renewal.days, 3))
    rows[0, 0] = 1e-3
    rows[1, :2] = np.array([1, -1]) / _SEED_GROWTH
    rows[2 : renewal.seeds + 1] = np.array([1, -2, 1]) / _SEED_BEND
    return rows


def _generation_days(renewal: Renewal) -> float:
    return float(renewal.generation @ np.arange(len(renewal.generation)))
