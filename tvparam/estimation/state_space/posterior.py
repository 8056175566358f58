"""The posterior as a centre and draws around it, averaged over the smoothness."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tvparam.estimation.state_space.linearised import Linearised
from tvparam.estimation.state_space.results import Z90, Curve
from tvparam.estimation.state_space.search import Mode
from tvparam.estimation.state_space.setup import Point, Setup
from tvparam.estimation.state_space.smoothness import Dial, Smoothness
from tvparam.support.arrays import Floats

# The number of values of the smoothness over which the posterior is averaged.
_STRATA = 4
# The draws for each of those values.
_DRAWS = 50
# Sizes whose log evidence lies this far under the best are not worth trying.
_NEGLIGIBLE = 5.0
_NUDGE = 1e-5

Profile = dict[float, float]


@dataclass(frozen=True)
class Posterior:
    setup: Setup
    centre: Point
    deviations: Point
    """Draws less the centre. The last axis holds the draws."""
    log_states: Floats
    """[day + 1, compartment] on the grid's days."""
    covariance: Floats
    """[constant, constant], free of the noise of the draws."""
    substeps: int
    smoothness: Smoothness
    """The most probable one. A forecast carries on its walks and its noise."""

    @cached_property
    def free(self) -> Floats:
        """[day, estimated parameter] on the links' scales."""
        return self.setup.free_parameters(self.centre.knots, self.centre.constants)

    @cached_property
    def free_deviations(self) -> Floats:
        return self.setup.free_parameters(self.deviations.knots, self.deviations.constants)

    @property
    def own_days(self) -> slice:
        """The problem's days among those of the grid."""
        return slice(self.setup.grid.lead, self.setup.grid.lead + self.setup.problem.days)

    def curve(self, function: Callable[[Floats, Floats], Floats], *, of_states: bool = True) -> Curve:
        """The band of a positive `function` of the states and free parameters, both [..., day, each].

        Its log is taken to be linear in the unknowns. The states are those of the middle of each day.
        """
        setup, size = self.setup, self.log_states.shape[1]
        inputs = np.hstack([(self.log_states[:-1] + self.log_states[1:]) / 2, self.free])
        moved = np.arange(0 if of_states else size, inputs.shape[1])
        trials = (
            inputs + _NUDGE * np.vstack([np.zeros(inputs.shape[1]), np.eye(inputs.shape[1])[moved]])[:, None]
        )
        logs = np.log(function(np.exp(trials[..., :size]), trials[..., size:]).clip(1e-300))
        total = np.zeros((setup.grid.days, self.deviations.constants.shape[-1]))
        for index, slope in zip(moved, (logs[1:] - logs[0]) / _NUDGE, strict=True):
            if np.abs(slope).max() > 1e-6:
                total += slope[:, None] * self._daily_deviations(index - size)
        return band(logs[0][self.own_days], spread(total)[self.own_days], np.exp)

    def _daily_deviations(self, index: int) -> Floats:
        """[day, draw] for a parameter; or for a compartment, if the `index` counts from the end."""
        if index >= 0:
            return self.free_deviations[:, index]
        return self.setup.grid.by_day(self.deviations.knots[:, index])


def spread(deviations: Floats) -> Floats:
    """The root mean square over the last axis."""
    return np.asarray(np.sqrt(np.vecdot(deviations, deviations) / deviations.shape[-1]))


def band(centre: Floats, sd: Floats, to_value: Callable[[Floats], Floats]) -> Curve:
    return Curve(*(to_value((centre + z * sd).clip(max=200)) for z in (0, -Z90, Z90)))


def size_profile(mode: Mode, index: int) -> Profile:
    """The log evidence for sizes of one rate's walk, as far on both sides of the best as it matters."""
    dial, best = Dial("size", index), mode.smoothness.walks[index].size
    profile = {best: mode.near.log_evidence(mode.smoothness)}
    for factor in (dial.scale.stride, 1 / dial.scale.stride):
        size = best * factor
        while dial.scale.low <= size <= dial.scale.high:
            profile[size] = mode.near.log_evidence(dial.turned(mode.smoothness, size))
            if profile[size] < max(profile.values()) - _NEGLIGIBLE:
                break
            size *= factor
    return dict(sorted(profile.items()))


def posterior(mode: Mode, profiles: list[Profile]) -> Posterior:
    """Average over sizes of the walks that lie at evenly spaced quantiles of their own posteriors."""
    near, setup = mode.near, mode.near.setup
    rng, choices = np.random.default_rng(setup.problem.seed), [mode.smoothness] * _STRATA
    for index, profile in enumerate(profiles):
        sizes = rng.permutation(_quantiles(profile, Dial("size", index).scale.log_prior))
        choices = [choice.with_walk(index, size=size) for choice, size in zip(choices, sizes, strict=True)]
    solutions = [near.solve(choice) for choice in choices]
    bests = [solution.steps(setup.grid.knots) for solution in solutions]
    draws = [solution.steps(setup.grid.knots, rng, _DRAWS) for solution in solutions]
    knots, constants = (np.mean([getattr(b, part) for b in bests], axis=0) for part in ("knots", "constants"))
    centre = Point(near.point.knots + knots[..., 0], near.point.constants + constants[:, 0])
    deviations = Point(
        np.concatenate([draw.knots for draw in draws], axis=-1) - knots,
        np.concatenate([draw.constants for draw in draws], axis=-1) - constants,
    )
    apart = np.hstack([best.constants for best in bests]) - constants
    within = np.mean([np.linalg.inv(each.root @ each.root.T) for each in solutions], axis=0)
    covariance = within + apart @ apart.T / _STRATA
    return Posterior(
        setup, centre, deviations, _daily_log_states(near, centre), covariance, near.substeps, mode.smoothness
    )


def _quantiles(profile: Profile, log_prior: Callable[[float], float]) -> Floats:
    scores = np.array([log_evidence + log_prior(size) for size, log_evidence in profile.items()])
    logs = np.log(list(profile))
    fine = np.linspace(logs[0], logs[-1], 100)
    mass = np.exp(np.interp(fine, logs, scores - scores.max())).cumsum()
    return np.asarray(np.exp(np.interp((np.arange(_STRATA) + 0.5) / _STRATA, mass / mass[-1], fine)))


def _daily_log_states(near: Linearised, centre: Point) -> Floats:
    """The runs through the intervals, bent so that each begins and ends at the centre's knots."""
    logs, knots = np.log(near.runs.states), centre.knots[:, len(near.setup.rates) :]
    through = np.linspace(0, 1, logs.shape[1])[:, None]
    bent = (
        logs
        + (1 - through) * (knots[:-1] - logs[:, 0])[:, None]
        + through * (knots[1:] - logs[:, -1])[:, None]
    )
    return np.vstack([bent[:, :-1].reshape(-1, logs.shape[-1]), knots[-1]])
