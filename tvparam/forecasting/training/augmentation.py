"""Variants of a real series that never happened, but could have."""

from collections.abc import Mapping

import numpy as np
from scipy.ndimage import gaussian_filter1d

from tvparam.forecasting.training.random_draws import ar1_process, log_uniform
from tvparam.forecasting.training.series import TrainingSeries, standard_columns
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

_BLOCK = 4 * WEEK
# The ranges from which a variant draws its pace, the power to which its waves are raised, and its population.
_SPEED, _STEEPNESS, _POPULATION = (0.8, 1.6), (0.8, 1.4), (0.2, 2)
# Its deaths against the real ones: how many, how steep, and the most that their log drifts.
_FATALITY, _DEATH_STEEPNESS, _FATALITY_DRIFT = (0.15, 1.5), (0.65, 1.05), 0.4
# The log of how much sooner cases recover. Draws under zero, which are most, leave recovery as it is.
_LOG_FASTER_RECOVERY = (-4, 1.2)
# In days: the smoothing that separates waves from reporting noise, and how long a drift lasts.
_TREND_DAYS, _DRIFT_DAYS = 4, 60


def augment(series: TrainingSeries, rng: np.random.Generator) -> TrainingSeries:
    """The same waves and reporting noise, but faster or slower, and steeper or flatter.

    Deaths are fewer or more and follow the waves less closely, and cases may recover sooner. Series of the same days
    that are given generators in the same state change alike.
    """
    size, speed, power = len(series.days), log_uniform(rng, *_SPEED)[0], log_uniform(rng, *_STEEPNESS)[0]
    times = np.arange(0, size - 1, speed)
    # The noise comes from nearby real days, in blocks of whole weeks, which keeps its weekday pattern.
    days = np.arange(len(times))
    block = days // _BLOCK * _BLOCK
    source = days + WEEK * np.round((times[block] - block) / WEEK).astype(int)
    source -= WEEK * np.ceil((source - size + 1).clip(min=0) / WEEK).astype(int)

    def warped(values: Floats, power: float) -> Floats:
        trend = gaussian_filter1d(values, _TREND_DAYS) + 1e-9
        shape = np.interp(times, np.arange(size), trend) / trend.max()
        return np.asarray(trend.max() * shape**power * (values / trend)[source])

    def whole(values: Floats) -> Floats:
        return np.floor(values + rng.random(len(values)))

    real, none = series.columns, np.zeros(size)
    severity = log_uniform(rng, *_FATALITY) * np.exp(
        _FATALITY_DRIFT * rng.random() * ar1_process(rng, len(days), _DRIFT_DAYS, smooth=_TREND_DAYS)
    )
    cases = whole(warped(real["new_cases"], power))
    deaths = whole(warped(real.get("new_deaths", none), power * rng.uniform(*_DEATH_STEEPNESS)) * severity)
    turnover = speed * np.exp(max(0.0, rng.uniform(*_LOG_FASTER_RECOVERY)))
    recovered = _recoveries(cases, deaths, turnover * warped(_recovery_rate(real), 1))
    population = max(series.population * log_uniform(rng, *_POPULATION)[0], 2 * cases.sum())
    return TrainingSeries(
        standard_columns(cases, deaths, recovered), population, series.days[times.astype(int)]
    )


def _recovery_rate(columns: Mapping[str, Floats]) -> Floats:
    """The share of each day's active cases that is no longer active on the next, deaths aside."""
    cases = columns["new_cases"]
    active = columns.get("active", np.zeros_like(cases))
    before = np.append(0, active[:-1])
    return np.asarray(((before + cases - active - columns.get("new_deaths", 0)) / (before + 1)).clip(0, 1))


def _recoveries(cases: Floats, deaths: Floats, rates: Floats) -> Floats:
    active, recovered = 0.0, []
    for gain, rate in zip((cases - deaths).tolist(), rates.clip(max=0.9).tolist(), strict=True):
        recovered.append(round(max(active, 0) * rate))
        active += gain - recovered[-1]
    return np.array(recovered, dtype=float)
