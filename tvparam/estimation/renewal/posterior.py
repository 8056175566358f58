"""The infections that best explain the counts, and how sure their Rt is.

The mode is found by Fisher scoring. Around it the posterior is taken to be normal (Laplace's approximation), and
averaged over how smooth Rt is and how noisy the reports are, each choice weighed by its evidence.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import softmax

from tvparam.estimation import banded
from tvparam.estimation.renewal import noise, prior
from tvparam.estimation.renewal.equation import Renewal
from tvparam.estimation.renewal.noise import Noise
from tvparam.estimation.renewal.prior import Walk
from tvparam.support.arrays import Floats

_ROUNDS, _STEPS = 4, 30
# A step that lowers the loss by less than this ends the search for the mode.
_SETTLED = 0.05
# The dispersion is also tried at these multiples, which matters where a short series leaves it uncertain.
_DISPERSIONS = (1.0, 1 / 3, 3.0)
# So many choices stand for all, at even quantiles of the evidence.
_CHOICES = 12
# A choice whose log evidence is this far under the best is not worth going beyond.
_NEGLIGIBLE = 4
# See `posterior`: a dispersion, a number of reports, and a change of log Rt in two weeks.
_NOISY, _SHORT, _FAST_CHANGE = 0.1, 200, 8.0


@dataclass(frozen=True)
class Posterior:
    """Means and variances. The days are those of `renewal`, with its lead."""

    log_infections: Floats
    log_rt: Floats
    log_rt_variance: Floats
    cases: Floats
    """[report]: the expected final count, with its weekday's factor."""


@dataclass(frozen=True, eq=False)
class _Choice:
    walk: Walk
    change: float
    noise: Noise


@dataclass(frozen=True, eq=False)
class _Point:
    """The model at some log infections, and its derivatives there."""

    renewal: Renewal
    logs: Floats
    parts: dict[Noise | Walk, "_Quadratic"] = field(default_factory=dict)
    """The parts of the loss that have been worked out here, by the choice that they depend on."""

    @cached_property
    def log_rt(self) -> Floats:
        return self.renewal.log_rt(self.logs)

    @cached_property
    def log_rt_rows(self) -> Floats:
        return self.renewal.log_rt_rows(self.logs)

    @cached_property
    def cases(self) -> Floats:
        return self.renewal.cases(self.logs)

    @cached_property
    def log_cases_rows(self) -> Floats:
        return self.renewal.log_cases_rows(self.logs)

    @property
    def width(self) -> int:
        return max(len(self.renewal.generation) + 2, self.renewal.kernels.shape[1])

    def means(self, weekday: Floats) -> Floats:
        """[report]: the expected counts so far."""
        return self.cases * weekday * self.renewal.counts.share + 1e-9


@dataclass(frozen=True)
class _Quadratic:
    """A part of the loss near a point: its value, its gradient, and its curvature as a band."""

    value: float
    gradient: Floats
    band: Floats

    def plus(self, other: "_Quadratic", factor: float = 1.0) -> "_Quadratic":
        band = factor * other.band
        band += self.band
        return _Quadratic(self.value + factor * other.value, self.gradient + factor * other.gradient, band)

    def minimum(self) -> tuple[Floats, Floats]:
        """The step to the minimum, and the Cholesky factor of the curvature."""
        factor = banded.cholesky(self.band)
        return -banded.solve(factor, self.gradient), factor


def posterior(renewal: Renewal) -> Posterior:
    """A short, sharp wave can pass for noise. So where the noise seems large, the search is also made from a
    start with little noise and a fast-changing Rt, and the better evidence decides.
    """
    searches = [_search(renewal, prior.USUAL_CHANGE, 5 * noise.USUAL_DISPERSION)]
    if searches[0][2].mean() > _NOISY and len(renewal.counts.values) <= _SHORT:
        searches.append(_search(renewal, _FAST_CHANGE, noise.USUAL_DISPERSION))
    return _averaged(*max(searches, key=lambda search: max(evidence for evidence, _ in search[1]))[:2])


def _search(
    renewal: Renewal, change: float, scatter: float
) -> tuple[_Point, list[tuple[float, _Choice]], Floats]:
    """The mode, the evidence of each choice around it, and the dispersion, from a first `change` and `scatter`."""
    counts = renewal.counts
    point, reports = _Point(renewal, _first_guess(renewal)), len(counts.values)
    dispersion = np.full(reports, scatter)
    walks = [Walk(renewal, memory) for memory in prior.MEMORIES]
    weekday = noise.weekday_factors(counts, point.means(np.ones(reports)), dispersion)
    choice = _Choice(walks[1], change, Noise(weekday, dispersion))
    for _ in range(_ROUNDS):
        point = _mode(point, choice)
        covariance = banded.Covariance(banded.cholesky(_around(point, choice).band))
        variances = covariance.variances(point.log_cases_rows)[renewal.ends]
        weekday = noise.weekday_factors(counts, point.means(np.ones(reports)), choice.noise.dispersion)
        for _ in range(2):
            dispersion = noise.learnt_dispersion(counts, point.means(weekday), variances, dispersion)
        learnt = Noise(weekday, noise.with_outliers(counts, point.means(weekday), dispersion))
        choice = max(_evidence(point, walks, [learnt], choice.change), key=lambda pair: pair[0])[1]
    point = _mode(point, choice)
    noises = [replace(choice.noise, dispersion=choice.noise.dispersion * factor) for factor in _DISPERSIONS]
    return point, _evidence(point, walks, noises, choice.change), dispersion


def _first_guess(renewal: Renewal) -> Floats:
    counts = renewal.counts
    used = counts.share > 0.2 * counts.share.max()
    middles, daily = (
        counts.ends - (counts.spans - 1) / 2,
        counts.values / counts.spans / counts.share.clip(1e-9),
    )
    cases = np.interp(np.arange(counts.days), middles[used], daily[used])
    return np.asarray(gaussian_filter1d(np.log(renewal.moved_back(cases, 3) + 0.05), 2))


def _loss(point: _Point, choice: _Choice) -> float:
    innovations = banded.times(choice.walk.weights, point.log_rt) / choice.change
    seeds = banded.times(prior.seed_rows(point.renewal), point.logs)
    return _misfit(point, choice.noise) + float(innovations @ innovations + seeds @ seeds) / 2


def _misfit(point: _Point, reports: Noise) -> float:
    counts = point.renewal.counts
    used = counts.share > 0
    return noise.misfit(counts.values[used], point.means(reports.weekday)[used], reports.dispersion[used])


def _squares(rows: Floats, values: Floats, width: int) -> _Quadratic:
    return _Quadratic(
        float(values @ values) / 2, banded.transposed_times(rows, values), banded.gram(rows, width)
    )


def _data_part(point: _Point, reports: Noise) -> _Quadratic:
    """The counts, and the seeds' prior."""
    renewal, means = point.renewal, point.means(reports.weekday)
    roots, residuals = np.zeros((2, renewal.days))
    roots[renewal.ends] = np.sqrt(means / (1 + reports.dispersion * means)) * (renewal.counts.share > 0)
    residuals[renewal.ends] = 1 - renewal.counts.values / means
    counts = _squares(point.log_cases_rows * roots[:, None], residuals * roots, point.width)
    seeds = prior.seed_rows(renewal)
    return replace(counts, value=_misfit(point, reports)).plus(
        _squares(seeds, banded.times(seeds, point.logs), point.width)
    )


def _walk_part(point: _Point, walk: Walk) -> _Quadratic:
    weights = walk.weights
    return _squares(
        prior.innovation_rows(weights, point.log_rt_rows), banded.times(weights, point.log_rt), point.width
    )


def _part(point: _Point, of: Noise | Walk) -> _Quadratic:
    if of not in point.parts:
        point.parts[of] = _data_part(point, of) if isinstance(of, Noise) else _walk_part(point, of)
    return point.parts[of]


def _around(point: _Point, choice: _Choice) -> _Quadratic:
    return _part(point, choice.noise).plus(_part(point, choice.walk), choice.change**-2)


def _mode(point: _Point, choice: _Choice) -> _Point:
    loss = _loss(point, choice)
    for _ in range(_STEPS):
        step = _around(point, choice).minimum()[0].clip(-2, 2)
        for halvings in range(12):
            trial = _Point(point.renewal, point.logs + step / 2**halvings)
            if (gain := loss - _loss(trial, choice)) > 0:
                point, loss = trial, loss - gain
                break
        if not gain > _SETTLED:
            break
    return point


def _evidence(
    point: _Point, walks: list[Walk], noises: list[Noise], near: float
) -> list[tuple[float, _Choice]]:
    """The log posterior probability of each choice that is not negligible, but for a constant.

    The sizes of change are tried outwards from the one that is `near`, for as long as they may matter.
    """
    weighed, data = [], [_part(point, reports) for reports in noises]
    start, best = int(np.abs(prior.CHANGES - near).argmin()), -np.inf
    for walk in walks:
        part = _part(point, walk)
        for reports, counts in zip(noises, data, strict=True):
            at_start = -np.inf
            for changes in (prior.CHANGES[start:], prior.CHANGES[:start][::-1]):
                last = at_start
                for change in changes:
                    evidence = _log_evidence(counts.plus(part, change**-2), walk, change)
                    weighed.append((evidence, _Choice(walk, change, reports)))
                    at_start = evidence if change == prior.CHANGES[start] else at_start
                    if evidence < min(last, best - _NEGLIGIBLE):
                        break
                    last, best = evidence, max(best, evidence)
    return weighed


def _log_evidence(loss: _Quadratic, walk: Walk, change: float) -> float:
    factor = banded.cholesky(loss.band)
    least = loss.value - banded.inverse_square(factor, loss.gradient) / 2
    volume = np.log(walk.weights[walk.renewal.seeds + 1 :, 0] / change).sum() - np.log(factor[0]).sum()
    return float(volume - least + prior.log_prior(change))


def _averaged(point: _Point, choices: list[tuple[float, _Choice]]) -> Posterior:
    chances = softmax([evidence for evidence, _ in choices])
    picked = np.searchsorted(chances.cumsum(), (np.arange(_CHOICES) + 0.5) / _CHOICES)
    indices, repeats = np.unique(picked, return_counts=True)
    ends, parts = point.renewal.ends, []
    for choice in (choices[index][1] for index in indices):
        step, factor = _around(point, choice).minimum()
        covariance = banded.Covariance(factor)
        parts.append(
            [
                step,
                banded.times(point.log_rt_rows, step),
                covariance.variances(point.log_rt_rows),
                banded.times(point.log_cases_rows, step),
            ]
        )
    each = np.array(parts)
    logs, log_rt, rt_variance, log_cases = np.average(each, axis=0, weights=repeats)
    between = np.average((each[:, 1] - log_rt) ** 2, axis=0, weights=repeats)
    return Posterior(
        point.logs + logs,
        point.log_rt + log_rt,
        rt_variance + between,
        point.cases * choice.noise.weekday * np.exp(log_cases[ends]),
    )
