"""From simulated infections to the counts that a surveillance system would report."""

import numpy as np

from tvparam.forecasting.training.random_draws import ar1_process, log_uniform
from tvparam.forecasting.training.series import standard_columns
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

# Reports: the mean and the gamma shape of each delay, and the share of cases that die.
_CASE_DELAY, _DEATH_DELAY, _DEATH_SHAPE, _FATALITY = (3, 7), (7, 24), (2, 5), (0.001, 0.04)
_RECOVERY_DELAY, _RECOVERY_SHAPE, _CATCH_UP = (4, 27), (1, 12), (0.02, 0.3)
# Their noise: the log drift of testing, of fatality and of recording recoveries; the log scatter that lasts some
# days, of cases and of recoveries; the log weekday effect; and the negative binomial dispersion.
_TESTING_DRIFT, _FATALITY_DRIFT, _RECOVERY_DRIFT = (0, 0.2), (0.05, 0.5), (0, 0.3)
_CASE_SCATTER, _RECOVERY_SCATTER, _WEEKDAY_EFFECT, _DISPERSION = (
    (0.01, 0.12),
    (0.03, 0.4),
    (0, 0.45),
    (15, 1000),
)
# Holidays: how many there are, and the share of cases reported in them. Backlogs: days between them, and their size.
_HOLIDAYS, _HOLIDAY_SHARE, _DAYS_BETWEEN_BACKLOGS, _BACKLOG_DAYS = 2, (0.5, 0.95), 400, (1, 10)


def daily_reports(infections: Floats, severe: Floats, rng: np.random.Generator) -> dict[str, Floats]:
    """Delayed, drifting, noisy counts with a weekday pattern, holidays and backlogs."""
    days = len(infections)
    testing = np.exp(rng.uniform(*_TESTING_DRIFT) * ar1_process(rng, days, memory=60, smooth=4))
    fatality = log_uniform(rng, *_FATALITY) * np.exp(
        rng.uniform(*_FATALITY_DRIFT) * ar1_process(rng, days, memory=60, smooth=4)
    )
    onsets = delayed(infections, rng.uniform(*_CASE_DELAY), shape=3) * testing
    dying = (
        delayed(delayed(severe, mean=5, shape=3), rng.uniform(*_DEATH_DELAY), rng.uniform(*_DEATH_SHAPE))
        * fatality
    )
    holidays = np.ones(days)
    for first in rng.integers(0, days, rng.poisson(_HOLIDAYS)):
        holidays[first : first + rng.integers(1, 8)] *= rng.uniform(*_HOLIDAY_SHARE)
    cases, deaths = (
        rng.poisson(
            expected * holidays * reporting_noise(rng, days, log_uniform(rng, *_CASE_SCATTER)[0])
        ).astype(float)
        for expected in (onsets, dying)
    )
    return standard_columns(cases, deaths, _recoveries(cases, deaths, rng))


def reporting_noise(rng: np.random.Generator, days: int, unsteady: float) -> Floats:
    """[day]: the reported count over the expected one, before counting noise."""
    weekdays = np.exp(rng.uniform(*_WEEKDAY_EFFECT) * rng.standard_normal(WEEK))
    dispersion = log_uniform(rng, *_DISPERSION)[0]
    daily = rng.gamma(dispersion, 1 / dispersion, days) * np.resize(weekdays / weekdays.mean(), days)
    backlogs = 1 + (rng.random(days) < 1 / _DAYS_BETWEEN_BACKLOGS) * log_uniform(rng, *_BACKLOG_DAYS, days)
    return np.asarray(daily * backlogs * np.exp(unsteady * ar1_process(rng, days, memory=4)))


def _recoveries(cases: Floats, deaths: Floats, rng: np.random.Generator) -> Floats:
    """Cases are due after a delay. Their reports run ahead or behind, and slowly catch up."""
    days = len(cases)
    due = delayed(cases, rng.uniform(*_RECOVERY_DELAY), log_uniform(rng, *_RECOVERY_SHAPE)[0]) - deaths
    effort = reporting_noise(rng, days, log_uniform(rng, *_RECOVERY_SCATTER)[0]) * np.exp(
        rng.uniform(*_RECOVERY_DRIFT) * ar1_process(rng, days, memory=60, smooth=4)
    )
    pace = log_uniform(rng, *_CATCH_UP)[0]
    active, owed, recovered = 0.0, 0.0, []
    for gain, expected, share in zip((cases - deaths).tolist(), due.tolist(), effort.tolist(), strict=True):
        recovered.append(round(max(min((expected + pace * owed) * share, 0.6 * active), 0)))
        owed += expected - recovered[-1]
        active += gain - recovered[-1]
    return np.array(recovered, dtype=float)


def delayed(values: Floats, mean: float, shape: float) -> Floats:
    """Convolve with a gamma distribution."""
    days = np.arange(70) + 0.5
    weights = days ** (shape - 1) * np.exp(-days * shape / mean)
    return np.convolve(values, weights / weights.sum())[: len(values)]
