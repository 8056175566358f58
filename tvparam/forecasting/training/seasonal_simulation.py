"""Simulated endemic diseases for training: years of seasons in groups of regions, in either hemisphere or none."""

import numpy as np

from tvparam.forecasting.training.random_draws import ar1_process, drifts, log_uniform
from tvparam.forecasting.training.simulated_reports import delayed, reporting_noise
from tvparam.forecasting.training.synthetic import daily_growth
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK, YEAR

FIRST_DAY = 0
"""They begin on a 1 January."""
_YEARS, _WARM_UP_YEARS = 6, 3

# The ranges from which each disease draws. They are wide on purpose: no one of them has to be realistic.
_GENERATION_DAYS, _R0, _IMMUNITY_DAYS, _IMPORTED = (2.5, 12), (1.4, 4), (150, 2000), (1e-7, 3e-5)
# The size of the yearly cycle in log transmission, for a generation of four days; and that of a half-yearly cycle
# against it. Draws under zero give none.
_YEARLY_CYCLE, _HALF_YEARLY_CYCLE = (0.02, 0.3), (-1, 1.5)
# Transmission is highest in the northern winter, in the southern one, or at any time, with these chances. The
# times are in years from 1 January, with their standard deviations between diseases and between regions.
_SEASON_CHANCES, _WINTERS, _SEASON_SD, _REGION_SEASON_SD = (0.55, 0.15, 0.3), (-0.02, 0.48), 0.07, 0.015
# Log transmission drifts in all regions, and by a share of that in each. Regions also differ for good.
_DRIFT_SIZE, _COMMON_DRIFT_DAYS, _OWN_DRIFT_DAYS, _OWN_DRIFT, _REGION_SD = (
    (0.02, 0.1),
    (15, 90),
    (10, 40),
    (0.2, 0.8),
    0.04,
)
# It may fall in the two weeks from 25 December. Draws under zero leave it as it is.
_HOLIDAY_EFFECT = (-0.1, 0.25)
# The daily chance of a new strain, and the share of the immune who are susceptible to it.
_STRAIN_CHANCE, _ESCAPE = 0.04 / 30, (0, 0.2)
_MOST_INFECTED_A_DAY, _FEWEST_SUSCEPTIBLE = 0.03, 0.02
# Reports: a disease's mean daily cases, how regions differ in their log, and the steady cases of other causes
# against them; the mean delay; the log drift of testing; and the log scatter that lasts some days.
_DAILY_CASES, _SIZE_SD, _OTHER_CAUSES = (2, 2000), 0.8, (0.003, 0.7)
_DELAY, _TESTING_DRIFT, _SCATTER = (3, 9), (0, 0.15), (0.01, 0.12)


def seasonal_cases(groups: int, group: int, rng: np.random.Generator) -> Floats:
    """[series, day] of reported cases. The regions of a group, which follow each other, share a disease."""
    infections = _Endemic(groups, group, rng).run()
    infections /= np.repeat(infections.reshape(groups, -1).mean(axis=1), group)[:, None]
    sizes, others = (
        np.repeat(log_uniform(rng, low, high, groups), group) for low, high in (_DAILY_CASES, _OTHER_CAUSES)
    )
    days, cases = infections.shape[1], []
    for infected, size, steady in zip(infections, sizes, others, strict=True):
        testing = rng.normal(0, _SIZE_SD) + rng.uniform(*_TESTING_DRIFT) * ar1_process(
            rng, days, 200, smooth=4
        )
        expected = (delayed(infected, rng.uniform(*_DELAY), shape=3) + steady) * size * np.exp(testing)
        cases.append(rng.poisson(expected * reporting_noise(rng, days, log_uniform(rng, *_SCATTER)[0])))
    return np.array(cases, dtype=float)


class _Endemic:
    """Infection gives an immunity that wanes, and transmission follows the seasons."""

    def __init__(self, groups: int, group: int, rng: np.random.Generator) -> None:
        self.rng, self.groups, self.group = rng, groups, group
        self.days = np.arange(-round(_WARM_UP_YEARS * YEAR), round(_YEARS * YEAR))[:, None]
        self.generation = self._shared_log(_GENERATION_DAYS)
        self.r0 = self._shared_log(_R0) * np.exp(rng.normal(0, _REGION_SD, groups * group))

    def _shared(self, span: tuple[float, float]) -> Floats:
        return np.repeat(self.rng.uniform(*span, self.groups), self.group)

    def _shared_log(self, span: tuple[float, float]) -> Floats:
        return np.repeat(log_uniform(self.rng, *span, self.groups), self.group)

    def _log_transmission(self) -> Floats:
        """[day, series], against the usual one."""
        rng, groups, size, year = self.rng, self.groups, len(self.r0), self.days / YEAR
        winters = rng.normal(np.array(_WINTERS)[:, None], _SEASON_SD, (2, groups))
        times = np.choose(rng.choice(3, groups, p=_SEASON_CHANCES), [*winters, rng.random(groups)])
        peak = np.repeat(times, self.group) + rng.normal(0, _REGION_SEASON_SD, size)
        second = self._shared(_HALF_YEARLY_CYCLE).clip(min=0) * np.cos(
            4 * np.pi * (year + self._shared((0, 1)))
        )
        cycle = (
            self._shared_log(_YEARLY_CYCLE)
            * np.sqrt(self.generation / 4)
            * (np.cos(2 * np.pi * (year - peak)) + second)
        )
        drift = np.repeat(drifts(rng, len(year), groups, _COMMON_DRIFT_DAYS), self.group, axis=1)
        drift += self._shared(_OWN_DRIFT) * drifts(rng, len(year), size, _OWN_DRIFT_DAYS)
        holidays = self._shared(_HOLIDAY_EFFECT).clip(min=0) * ((self.days + WEEK) % YEAR < 2 * WEEK)
        return np.asarray(cycle + self._shared_log(_DRIFT_SIZE) * drift - holidays)

    def run(self) -> Floats:
        """[series, day]: the share infected, after the warm-up."""
        waning, imported = 1 / self._shared_log(_IMMUNITY_DAYS), self._shared_log(_IMPORTED) / self.generation
        shape = len(self.days), self.groups
        escapes = (self.rng.random(shape) < _STRAIN_CHANCE) * self.rng.uniform(*_ESCAPE, shape)
        susceptible, infected, record = 1 / self.r0, np.full(len(self.r0), 1e-4), []
        for transmission, escape in zip(self.r0 * np.exp(self._log_transmission()), escapes, strict=True):
            growth = daily_growth(transmission * susceptible, self.generation)
            infected = np.minimum(infected * growth + imported, _MOST_INFECTED_A_DAY)
            regained = (waning + np.repeat(escape, self.group)) * (1 - susceptible)
            susceptible = (susceptible - infected + regained).clip(_FEWEST_SUSCEPTIBLE, 1)
            record.append(infected)
        return np.array(record)[self.days[:, 0] >= 0].T
