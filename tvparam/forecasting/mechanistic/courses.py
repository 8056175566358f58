"""The future of the estimated rates: the yearly pattern, the drivers' effects and the remainder."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tvparam.estimation.state_space import pattern
from tvparam.estimation.state_space.setup import Point, Setup
from tvparam.forecasting.mechanistic.source import Fit
from tvparam.forecasting.sample_paths import draws
from tvparam.support.arrays import Floats

# The purpose of the random numbers of the first rate's walk.
_WALKS = 1000


@dataclass(frozen=True, eq=False)
class Future:
    """Joint draws from a fit, one for each path, and the `days` of its grid from the first to the last forecast."""

    fit: Fit
    days: int
    paths: int
    key: Sequence[int]

    @property
    def setup(self) -> Setup:
        return self.fit.posterior.setup

    @property
    def knots(self) -> int:
        """The knots that span the days."""
        return max(-(-self.days // self.setup.grid.step) + 1, self.setup.grid.knots)

    @cached_property
    def drawn(self) -> Point:
        """The last axis holds the paths. Each of the posterior's deviations serves with both signs."""
        centre, deviations = self.fit.posterior.centre, self.fit.posterior.deviations
        count = deviations.constants.shape[-1]
        # The deviations are sorted by their smoothness, so a few paths must not take only the first ones.
        chosen = np.random.default_rng([*self.key]).permutation(count)[np.arange(self.paths) // 2 % count]
        signs = np.resize([1.0, -1.0], self.paths)
        return Point(
            centre.knots[..., None] + signs * deviations.knots[..., chosen],
            centre.constants[:, None] + signs * deviations.constants[:, chosen],
        )

    def explained(self, constants: Floats, days: slice) -> Floats:
        """[day, estimated parameter, ...]: each level, with the yearly pattern and the drivers' effects."""
        setup, width = self.setup, 2 * self.setup.harmonics
        times = np.arange(days.start, days.stop, dtype=float) - setup.grid.lead + 0.5
        free = np.repeat(constants[None, : len(setup.equations.estimated)], len(times), axis=0)
        for order, name in enumerate(setup.selection.driven):
            row, first = setup.rates.index(name), setup.effects.stop + order * width
            free[:, row] += pattern.basis(times, setup.harmonics) @ constants[first : first + width]
            for place, (driver, past) in enumerate(setup.problem.drivers.items(), setup.effects.start):
                free[:, row] += np.multiply.outer(
                    self.fit.drivers[driver][days] - past.mean(), constants[place]
                )
        return free

    def steps_of(self, rate: int) -> tuple[float, float, float]:
        """The weights of a rate's last two knots in its next one, and the SD of what is new in it."""
        walk = replace(self.fit.posterior.smoothness.walks[rate], unrest=())
        own, last, before = walk.rows(3, self.setup.grid.step)[-1]
        return -last / own, -before / own, 1 / own

    def level_of(self, known: Floats) -> Floats:
        """[...]: where a remainder [knot, ...] returns to. Over years it drifts, so that is its last year's mean."""
        last_year = known[-round(pattern.YEAR / self.setup.grid.step) :]
        return np.asarray(last_year.mean(axis=0) * bool(self.setup.harmonics))

    def walked(self, rate: int, known: Floats) -> Floats:
        """[knot, path]: the `known` knots of a rate's remainder, and then the random walk that was fitted to it."""
        last, before, sd = self.steps_of(rate)
        level = self.level_of(known)
        walk = list(known - level)
        for new in draws([self.key], _WALKS + rate, self.knots - len(known), self.paths)[0].numpy().T:
            walk.append(last * walk[-1] + before * walk[-2] + sd * new)
        return np.asarray(np.array(walk) + level)

    def by_day(self, at_knots: Floats, days: slice) -> Floats:
        """[day, ...] from [knot, ...]."""
        knots, part = np.divmod((np.arange(days.start, days.stop) + 0.5) / self.setup.grid.step, 1)
        below, part = knots.astype(int), part.reshape(-1, *[1] * (at_knots.ndim - 1))
        return np.asarray((1 - part) * at_knots[below] + part * at_knots[below + 1])


Course = Callable[[Future, slice], Floats]
"""[day, estimated parameter, path] on the links' scales, for some days of the grid."""


def yearly_course(future: Future, days: slice) -> Floats:
    """The yearly pattern and the drivers carry on, and the remainder slowly returns to its level."""
    free = future.explained(future.drawn.constants, days)
    for rate in range(len(future.setup.rates)):
        free[:, rate] += future.by_day(future.walked(rate, future.drawn.knots[:, rate]), days)
    return free


def constant_course(future: Future, days: slice) -> Floats:
    """Each rate stays at its mean over the past. The same random walk makes the band."""
    setup, drawn = future.setup, future.drawn
    mean = setup.design.mean(axis=0) @ drawn.constants
    free = np.repeat(mean[None], days.stop - days.start, axis=0)
    for rate in range(len(setup.rates)):
        past = drawn.knots[:, rate]
        free[:, rate] += past.mean(axis=0) + future.by_day(future.walked(rate, 0 * past), days)
    return free
