"""Simulated pandemics for training. They show what the real data lack: new variants, immunity, and later years.

None of the built-in models makes them, so the network cannot lean on a model's being right.
"""

import math

import numpy as np

from tvparam.forecasting.training.random_draws import drifts, log_uniform
from tvparam.forecasting.training.series import TrainingSeries
from tvparam.forecasting.training.simulated_reports import daily_reports
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK, YEAR

# The first days are dropped, until the delayed reports have filled in.
_WARM_UP = 40
# A new strain reaches the regions of a group within so many days of each other.
_DAYS_BETWEEN_VARIANTS, _ARRIVAL_DAYS = 150, 28

# The ranges from which each outbreak draws. They are wide on purpose: no one of them has to be realistic.
_POPULATION, _DETECTED_SHARE = (3e5, 1e8), (0.08, 0.6)
_GENERATION_DAYS, _IMMUNITY_DAYS = (3, 6.5), (100, 500)
_FIRST_INFECTED, _FIRST_SUSCEPTIBLE, _FIRST_RT = (1e-5, 1e-3), (0.5, 1), (0.9, 1.4)
# Behaviour: the reported daily cases per head that people put up with, how strongly they react beyond that,
# and how long and how far log transmission drifts.
_TOLERATED, _CAUTION, _DRIFT_DAYS, _DRIFT_SIZE = (5e-5, 5e-3), (0, 0.25), (15, 60), (0.06, 0.25)
# The share of that drift's variance that a group's regions have in common, and the size of the yearly cycle in
# log transmission. Draws under zero give no cycle.
_SHARED_DRIFT, _YEARLY_CYCLE = (0, 0.7), (-0.1, 0.2)
# A new strain: its log advantage, its severity against the old one's, and its share at first and on winning.
_ADVANTAGE, _SEVERITY, _SEEDED_SHARE, _WON_SHARE = (0.2, 1), (0.2, 1.6), 0.005, 0.98
# Its advantage differs between regions by these factors, severity stays within this range, and it takes the place
# of an earlier new strain that has less than this share.
_LOCAL_ADVANTAGE, _SEVERITY_RANGE, _DISPLACED_SHARE = (0.85, 1.15), (0.1, 3), 0.2
# A lockdown: its daily chance while cases are high and growing, its log effect, and the share that lasts each day.
_LOCKDOWN_CHANCE, _LOCKDOWN_EFFECT, _LOCKDOWN_KEPT = 0.02, (0.1, 0.6), 0.985
# Days in which people react, in which a lockdown takes hold, and in which Rt is pulled back towards 1.
_REACTION_DAYS, _LOCKDOWN_DAYS, _BALANCE_DAYS = 20, 5, 120
_HIGHEST_RT, _MOST_INFECTED_A_DAY, _IMPORTED = 3.5, 0.04, 1e-8


def simulated_series(
    count: int, rng: np.random.Generator, *, days: int = 290, group: int = 1
) -> list[TrainingSeries]:
    """`count` series, rounded up to whole groups. The regions of a group, which follow each other, share a disease."""
    epidemics = _Epidemics(math.ceil(count / group), group, _WARM_UP + days, rng)
    population = log_uniform(rng, *_POPULATION, epidemics.size)
    infections, severe = epidemics.run() * (population * epidemics.detected)[:, None]
    simulated = []
    for people, infected, at_risk in zip(population, infections, severe, strict=True):
        columns = {name: values[_WARM_UP:] for name, values in daily_reports(infected, at_risk, rng).items()}
        most = columns["confirmed"][-1]
        simulated.append(TrainingSeries(columns, max(people, 1.25 * most), np.full(days, -np.inf)))
    return simulated


def daily_growth(reproduction: Floats, generation: Floats) -> Floats:
    """The factor by which infections grow in a day, between that of a fixed and an exponential generation time."""
    return np.asarray(np.exp((reproduction - 1) / generation / np.sqrt(reproduction.clip(min=0.5))))


class _Epidemics:
    """Two competing strains in each population, under behaviour that drifts, reacts and locks down."""

    def __init__(self, groups: int, group: int, days: int, rng: np.random.Generator) -> None:
        self.rng, self.groups, self.group, self.days, self.size = rng, groups, group, days, groups * group
        size = self.size
        self.detected = np.repeat(log_uniform(rng, *_DETECTED_SHARE, groups), group)
        self.generation = self._shared(*_GENERATION_DAYS)
        self.tolerated = log_uniform(rng, *_TOLERATED, size) / self.detected
        self.caution = rng.uniform(*_CAUTION, size)
        self.waning = 1 / log_uniform(rng, *_IMMUNITY_DAYS, size)
        own, common = (
            drifts(rng, days, count, _DRIFT_DAYS) * log_uniform(rng, *_DRIFT_SIZE, count)
            for count in (size, groups)
        )
        share, year = self._shared(*_SHARED_DRIFT), np.arange(days)[:, None] / YEAR + self._shared(0, 1)
        self.drift = np.sqrt(1 - share) * own + np.sqrt(share) * np.repeat(common, group, axis=1)
        self.drift += self._shared(*_YEARLY_CYCLE).clip(min=0) * np.cos(2 * np.pi * year)
        # [strain, population]: the share infected a day, the share susceptible, log R0, and severity.
        self.infected = np.stack([log_uniform(rng, *_FIRST_INFECTED, size), np.zeros(size)])
        self.susceptible = np.ones((2, 1)) * rng.uniform(*_FIRST_SUSCEPTIBLE, size)
        self.fitness = np.log(rng.uniform(*_FIRST_RT, size) / self.susceptible)
        self.severity = np.ones((2, size))
        self.restraint, self.decreed, self.lockdown = np.zeros((3, size))
        # The next strain: the day of its arrival, its advantage, and its severity against the present one's.
        self.coming = np.full((3, size), -1.0)

    def _shared(self, low: float, high: float) -> Floats:
        """[population]: a uniform draw for each group."""
        return np.repeat(self.rng.uniform(low, high, self.groups), self.group)

    def run(self) -> Floats:
        """[2, population, day]: the share infected, and the same weighted by severity."""
        record = np.zeros((2, self.size, self.days))
        for day in range(self.days):
            self._change_strains(day)
            reproduction = self._transmit(day)
            record[:, :, day] = self.infected.sum(axis=0), (self.infected * self.severity).sum(axis=0)
            self._react(np.log(record[0, :, max(day - WEEK, 0)] / self.tolerated), reproduction)
        return record

    def _change_strains(self, day: int) -> None:
        rng, total = self.rng, self.infected.sum(axis=0)
        won = self.infected[1] > _WON_SHARE * total
        self.infected[0, won], self.infected[1, won] = total[won], 0
        for trait in (self.susceptible, self.fitness, self.severity):
            trait[0, won] = trait[1, won]
        arrived = np.repeat((self.coming[0] < day).reshape(self.groups, -1).all(axis=1), self.group)
        emerges = arrived & (self._shared(0, 1) < 1 / _DAYS_BETWEEN_VARIANTS)
        arrival = day + rng.integers(0, _ARRIVAL_DAYS, self.size)
        traits = [arrival, self._shared(*_ADVANTAGE), np.exp(self._shared(*np.log(_SEVERITY)))]
        self.coming = np.where(emerges, traits, self.coming)
        new = (self.coming[0] == day) & (self.infected[1] < _DISPLACED_SHARE * total)
        count, pool = int(new.sum()), self.susceptible[0, new]
        advantage = self.coming[1, new] * rng.uniform(*_LOCAL_ADVANTAGE, count)
        self.infected[1, new] = _SEEDED_SHARE * total[new]
        self.susceptible[1, new] = escaped = np.minimum(1, pool * np.exp(advantage * rng.random(count)))
        self.fitness[1, new] = self.fitness[0, new] + advantage - np.log(escaped / pool)
        self.severity[1, new] = (self.severity[0, new] * self.coming[2, new]).clip(*_SEVERITY_RANGE)

    def _transmit(self, day: int) -> Floats:
        """Advance one day, and return the reproduction number over both strains."""
        pool = self.susceptible
        reproduction = (np.exp(self.fitness + self.drift[day] - self.restraint - self.lockdown) * pool).clip(
            max=_HIGHEST_RT
        )
        self.infected *= daily_growth(reproduction, self.generation)
        self.infected[0] += _IMPORTED
        self.infected *= np.minimum(1, _MOST_INFECTED_A_DAY / self.infected.sum(axis=0))
        total = self.infected.sum(axis=0)
        self.susceptible = (pool * (1 - total / pool[0].clip(min=0.2)) + self.waning * (1 - pool)).clip(
            0.02, 1
        )
        return np.asarray((reproduction * self.infected).sum(axis=0) / total)

    def _react(self, alarm: Floats, reproduction: Floats) -> None:
        rng = self.rng
        self.restraint += (self.caution * alarm.clip(-2, 3) - self.restraint) / _REACTION_DAYS
        self.fitness -= np.log(reproduction) / _BALANCE_DAYS
        decree = (
            (rng.random(self.size) < _LOCKDOWN_CHANCE)
            & (alarm > 0)
            & (self.decreed < _LOCKDOWN_EFFECT[0])
            & (reproduction > 1)
        )
        self.decreed = _LOCKDOWN_KEPT * self.decreed + decree * rng.uniform(*_LOCKDOWN_EFFECT, self.size)
        self.lockdown += (self.decreed - self.lockdown) / _LOCKDOWN_DAYS
