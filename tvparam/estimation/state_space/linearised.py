"""The problem near one point, as least squares: the model's steps, the reports and the priors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from tvparam.estimation import banded
from tvparam.estimation.state_space import pattern, shooting
from tvparam.estimation.state_space.normal import Normal, Reduced
from tvparam.estimation.state_space.reports import Reports
from tvparam.estimation.state_space.setup import IMMUNE, REPORTING_FRACTION, Point, Setup
from tvparam.estimation.state_space.smoothness import Smoothness
from tvparam.estimation.state_space.walk import Walk
from tvparam.models import roles
from tvparam.support.arrays import Floats, Ints

# The relative error that each compartment may gain in one interval, besides chance.
_MODEL_ERROR = 3e-4
# Under this many people, the variance of the log of a compartment stops growing. It is large there, so that a
# chain of infections that has died out by chance says little about transmission.
_NEARLY_EMPTY = 0.1
# Unreported infections even out chance. Without a reporting fraction, its variance is cut to this share.
_UNSTATED_CHANCE = 0.25
# The prior SD of the log of a first state that is known.
_KNOWN_START = 2e-3
# The prior SD of the log of all the first infected compartments together.
_COMMON_START = 3.0
# The prior SD of the log of each one of them beside the others.
_OWN_START = 0.5
# The prior SD of the log of any other first state that is not known.
_OPEN_START = 1.5
# A report's mean is never below this count.
_LEAST_MEAN = 1e-3
# This factor on its prior SD switches a constant off.
_OFF = 1e-3


@dataclass(frozen=True)
class Solution:
    """The normal posterior of a step from the point of linearisation."""

    log_evidence: float
    reduced: Reduced
    root: Floats
    """The lower Cholesky factor of the constants' precision."""
    constants: Floats

    def steps(self, knots: int, rng: np.random.Generator | None = None, draws: int = 1) -> Point:
        """The best step; or random `draws` around it, if `rng` is given. The last axis holds the draws."""
        constants, noise = self.constants[:, None], np.zeros(1)
        if rng:
            spread = rng.standard_normal((len(self.constants), draws))
            constants = constants + solve_triangular(self.root, spread, lower=True, trans="T")
            noise = rng.standard_normal((draws, self.reduced.unknowns)).T
        return Point(self.reduced.knot_steps(constants, noise).reshape(knots, -1, draws), constants)


class Linearised:
    """`guess` is the first guess, around which the unknown first states have their prior."""

    def __init__(self, setup: Setup, point: Point, guess: Point, substeps: int) -> None:
        self.setup, self.point, self._guess, self.substeps = setup, point, guess, substeps
        self._size = point.knots.shape[1]
        values = setup.values(setup.free_parameters(point.knots, point.constants))
        self.runs = shooting.run(setup, point, values, substeps)
        self._slopes = shooting.differentiate(setup, self.runs, values, substeps)
        self._rows = [self._report_rows(index, reports) for index, reports in enumerate(setup.reports)]
        self._width = max(2 * self._size + 1, *(local.shape[1] for _, local, _ in self._rows))
        self._by_dispersion: dict[tuple[float, ...], tuple[Normal, float]] = {}
        self._by_walks: dict[tuple[tuple[Walk, ...], tuple[float, ...]], tuple[Reduced, float]] = {}

    def at(self, point: Point) -> "Linearised":
        return Linearised(self.setup, point, self._guess, self.substeps)

    def of(self, setup: Setup) -> "Linearised":
        """The same point in a `setup` that has the same unknowns."""
        return Linearised(setup, self.point, self._guess, self.substeps)

    @property
    def means(self) -> list[Floats]:
        """The expected value of each stream's reports."""
        return [mean for mean, _, _ in self._rows]

    def log_evidence(self, smoothness: Smoothness) -> float:
        return self.solve(smoothness).log_evidence

    def solve(self, smoothness: Smoothness) -> Solution:
        """The posterior, and its evidence by Laplace's approximation, up to a term that the point alone decides."""
        key = smoothness.walks, smoothness.dispersions
        if key not in self._by_walks:
            self._by_walks = {key: self._reduce(*key)}
        reduced, log_evidence = self._by_walks[key]
        means, whiten = self._prior(smoothness)
        gap = whiten @ (means - self.point.constants)
        root = np.linalg.cholesky(reduced.corner[:-1, :-1] + whiten.T @ whiten)
        right = reduced.corner[:-1, -1] + gap @ whiten
        constants = cho_solve((root, True), right, check_finite=False)
        squares = reduced.corner[-1, -1] + gap @ gap - right @ constants
        log_evidence -= squares / 2 + np.log(root.diagonal() / whiten.diagonal()).sum()
        return Solution(float(log_evidence), reduced, root, constants)

    def _prior(self, smoothness: Smoothness) -> tuple[Floats, Floats]:
        """The constants' mean, and the inverse of the Cholesky factor of their covariance."""
        setup = self.setup
        means, sds = (part.copy() for part in setup.prior)
        is_steady = smoothness.steady >= set(setup.selection.driven)
        if is_steady:
            sds[setup.effects] *= _OFF
        waves = pattern.coefficient_sds(
            setup.harmonics, smoothness.yearly, smoothness.detail, smoothness.decay
        )
        patterns = [waves * (_OFF if name in smoothness.steady else 1) for name in setup.selection.driven]
        sds = np.concatenate([sds, *patterns])
        means, whiten = np.append(means, np.zeros(len(sds) - len(means))), np.diag(1 / sds)
        if setup.problem.shared_effects and not is_steady:
            shared, drivers = (
                setup.problem.shared_effects.of(setup.problem.drivers),
                list(setup.problem.drivers),
            )
            places = [setup.effects.start + drivers.index(name) for name in shared.names]
            means[places] = shared.mean
            whiten[np.ix_(places, places)] = _inverse_root(shared.covariance[None])[0]
        return means, whiten

    def _reduce(self, walks: tuple[Walk, ...], dispersions: tuple[float, ...]) -> tuple[Reduced, float]:
        if dispersions not in self._by_dispersion:
            self._by_dispersion = {dispersions: self._with_reports(dispersions)}
        shared, log_evidence = self._by_dispersion[dispersions]
        normal, grid, size = shared.copy(), self.setup.grid, self._size
        for index, walk in enumerate(walks):
            rows = walk.rows(grid.knots, grid.step)
            residuals = -banded.times(rows, self.point.knots[:, index])
            normal.band[index::size, : 2 * size + 1 : size] += banded.gram(rows, 3).T
            normal.cross[index::size, -1] += banded.transposed_times(rows, residuals)
            normal.corner[-1, -1] += residuals @ residuals
            log_evidence += np.log(rows[:, 0]).sum()
        reduced = Reduced(normal)
        return reduced, log_evidence - reduced.log_determinant / 2

    def _with_reports(self, dispersions: tuple[float, ...]) -> tuple[Normal, float]:
        normal, log_evidence = self._dynamics.copy(), 0.0
        for reports, (mean, local, border), size in zip(
            self.setup.reports, self._rows, dispersions, strict=True
        ):
            weights, residuals, likelihood = reports.weigh(mean, size)
            rows = np.column_stack([local, border, residuals]) * np.sqrt(weights)[:, None]
            knots, members = reports.groups
            grouped = np.vstack([rows, np.zeros(rows.shape[1])])[members]
            normal.add_rows(knots, grouped[..., : local.shape[1]], grouped[..., local.shape[1] :], self._size)
            log_evidence += likelihood + float(np.vdot(weights, residuals**2)) / 2
        return normal, log_evidence

    def _by_unknowns(self, slopes: Floats, intervals: slice | Ints) -> tuple[Floats, Floats, Floats]:
        """Split derivatives by the inputs of `intervals` into those by its first knot, by the rates at its second
        knot, and by the constants. `slopes` is [interval, row, input].
        """
        setup, grid, rates = self.setup, self.setup.grid, len(self.setup.rates)
        states = self._size - rates
        daily = slopes[..., states:]
        ends = daily @ setup.interpolation
        design = setup.design.reshape(grid.intervals, daily.shape[-1], -1)[intervals]
        return (
            np.concatenate([ends[..., :rates], slopes[..., :states]], -1),
            ends[..., rates:],
            daily @ design,
        )

    def _report_rows(self, index: int, reports: Reports) -> tuple[Floats, Floats, Floats]:
        """Each report's mean, and the derivatives of its log by the knots of its window and by the constants."""
        setup, size, rates = self.setup, self._size, len(self.setup.rates)
        fraction = setup.share(REPORTING_FRACTION, self.point.constants) if reports.counts_cases else 1.0
        scale = reports.factors * fraction * setup.unit
        mean = scale * reports.summed(self.runs.columns[..., index]).clip(0) + _LEAST_MEAN
        count, window = reports.windows.shape
        local, border = np.zeros((count, window * size + rates)), np.zeros((count, len(self.point.constants)))
        for offset, intervals in enumerate(reports.windows.T):
            weights = reports.weights[:, offset, None] * (scale / mean)[:, None, None]
            own, following, constants = self._by_unknowns(
                weights @ self._slopes.columns[intervals, :, index], intervals
            )
            local[:, offset * size : (offset + 1) * size] += own[:, 0]
            local[:, (offset + 1) * size : (offset + 1) * size + rates] += following[:, 0]
            border += constants[:, 0]
        if reports.counts_cases and (place := setup.place(REPORTING_FRACTION)) is not None:
            border[:, place] += 1 - fraction
        return mean, local, border

    @cached_property
    def _dynamics(self) -> Normal:
        """Each interval's run must end at the next knot, to within chance."""
        setup, point, rates = self.setup, self.point, len(self.setup.rates)
        last = self.runs.states[:, -1]
        scale = np.sqrt(last * (last + _NEARLY_EMPTY / setup.unit))
        identity = np.eye(last.shape[1])
        chance = self._slopes.chance * (_UNSTATED_CHANCE if setup.is_fraction_unstated else 1)
        covariance = chance / (scale[:, :, None] * scale[:, None]) + _MODEL_ERROR**2 * identity
        whiten = _inverse_root(covariance)
        own, following, constants = self._by_unknowns(
            whiten @ (self._slopes.last_state / last[..., None]), slice(None)
        )
        residuals = whiten @ (point.knots[1:, rates:] - np.log(last))[..., None]
        normal = Normal.zeros(point.knots.size, self._width, len(point.constants))
        local = np.concatenate([own, following, -whiten], axis=-1)
        normal.add_rows(np.arange(len(last)), local, np.concatenate([constants, residuals], -1), self._size)
        self._add_first_state(normal)
        return normal

    def _add_first_state(self, normal: Normal) -> None:
        setup, point, rates = self.setup, self.point, len(self.setup.rates)
        model, first = setup.model, point.knots[0, rates:]
        risk = roles.at_risk(model)
        series = [not reports.stream.is_survey for reports in setup.reports]
        is_open = roles.passing(model) | (setup.equations.level_weights[series].any(axis=0) & ~risk)
        immune, taken = setup.share(IMMUNE, point.constants), np.exp(first) * is_open
        mean = np.where(is_open, self._guess.knots[0, rates:], self._resting(immune, taken))
        sds = np.where(model.infected, _OWN_START, np.where(is_open, _OPEN_START, _KNOWN_START))
        covariance = np.diag(sds**2) + _COMMON_START**2 * np.outer(*[roles.passing(model)] * 2)
        border = np.zeros((len(first), len(point.constants) + 1))
        border[:, -1] = mean - first
        if (place := setup.place(IMMUNE)) is not None:
            nudged = self._resting(immune + 1e-6 * immune * (1 - immune), taken)
            border[:, place] = -(nudged - mean) / 1e-6 * ~is_open
        whiten = _inverse_root(covariance[None])
        local = np.concatenate([np.zeros((1, len(first), rates)), whiten], axis=-1)
        normal.add_rows(np.zeros(1, int), local, whiten @ border, self._size)

    def _resting(self, immune: float, taken: Floats) -> Floats:
        """The log of the first state of those who rest, less the people who are `taken` by other compartments."""
        model, state = self.setup.model, self.setup.resting(immune)
        risk, recovered = roles.at_risk(model), roles.recovered(model)
        from_recovered = min(taken @ ~model.infected, state @ recovered / 2)
        state = state * (1 - recovered * from_recovered / max(state @ recovered, 1e-300))
        state = state * (1 - risk * min((taken.sum() - from_recovered) / (state @ risk), 0.9))
        return np.asarray(np.log(state + shooting.FEWEST_PEOPLE / self.setup.unit))


def _inverse_root(covariances: Floats) -> Floats:
    """The inverses of the Cholesky factors of many small matrices, by forward substitution on all at once."""
    roots, inverses = np.linalg.cholesky(covariances), np.zeros_like(covariances)
    for row in range(roots.shape[-1]):
        inverses[:, row, row] = 1
        inverses[:, row] -= (roots[:, row, None, :row] @ inverses[:, :row])[:, 0]
        inverses[:, row] /= roots[:, row, row, None]
    return inverses
