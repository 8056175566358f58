"""How one stream's reports arise from the model's days, and how likely they are."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import gammaln, xlogy

from tvparam.estimation.state_space.grid import Grid
from tvparam.estimation.state_space.inputs import Problem, Stream
from tvparam.models import roles
from tvparam.support.arrays import Floats, Ints
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError, suggest

FEWEST_REPORTS = 4
# A survey is taken to be as precise as a random sample of this many people.
SURVEY_SAMPLE = 1000
# A report that is further off than this many standard deviations weighs less.
_OUTLIER = 3.0
# A report of which a smaller share is in says nothing.
_LEAST_SHARE = 0.02
# The weekday factors are learnt from at least this many daily reports.
_FEWEST_FOR_WEEKDAYS = 21


@dataclass(frozen=True, eq=False)
class Reports:
    """Each report is a weighted sum of the model's column over a window of the grid's intervals."""

    stream: Stream
    counts_cases: bool
    windows: Ints
    """[report, interval of the window]. Those past the grid's end repeat the last interval, with no weight."""
    weights: Floats
    """[report, interval of the window, day of the interval]."""
    factors: Floats
    """[report]: the share that is in, times the weekday's factor."""
    known_noise: Floats
    """[report]: the squared relative error that comes from a survey's sample or from an uncertain share."""

    @property
    def counts(self) -> Floats:
        return self.stream.values

    @cached_property
    def groups(self) -> tuple[Ints, Ints]:
        """The knots at which windows begin, and the reports [knot, member] that begin there, filled up with -1."""
        order = np.argsort(self.windows[:, 0], kind="stable")
        knots, first, sizes = np.unique(self.windows[order, 0], return_index=True, return_counts=True)
        places = first[:, None] + np.arange(sizes.max())
        return knots, np.where(places < (first + sizes)[:, None], order[places.clip(max=len(order) - 1)], -1)

    def summed(self, daily: Floats) -> Floats:
        """[report], from `daily` [interval, day of the interval]."""
        return np.asarray(np.einsum("rwd,rwd->r", self.weights, daily[self.windows]))

    def weigh(self, mean: Floats, dispersion: float) -> tuple[Floats, Floats, float]:
        """The weights and the residuals of a least-squares step in the log of `mean`, and the log likelihood.

        The reports are negative binomial, with Huber's loss on their deviance. Each weight times its residual
        is the exact slope of the log likelihood.
        """
        counts = self.counts
        size = 1 / (self.known_noise + (0 if self.stream.is_survey else 1 / dispersion))
        best = xlogy(counts, counts / (counts + size)) - size * np.log1p(counts / size)
        at_mean = counts * np.log(mean / (mean + size)) - size * np.log1p(mean / size)
        distance = np.sqrt(2 * (best - at_mean).clip(1e-12))
        trust = np.minimum(1, _OUTLIER / distance)
        loss = trust * distance**2 * (1 - trust / 2)
        likelihood = (gammaln(counts + size) - gammaln(size) + best - loss).sum()
        # The residual is a log ratio, so that a step does not overshoot a report that is far above its mean.
        ratio = (counts - mean) / (mean + 0.5)
        shrink = np.log1p(ratio) / np.where(ratio, ratio, 1) + (ratio == 0)
        shrink = np.where(ratio > 0, shrink, np.sqrt(shrink))
        return trust * mean / (1 + mean / size) / shrink, (counts / mean - 1) * shrink, float(likelihood)


def usable(problem: Problem) -> list[Stream]:
    """The streams that have reports, without their missing ones. The surveys come last."""
    model, kept_streams = problem.model, []
    for stream in sorted(problem.streams, key=lambda stream: stream.is_survey):
        if stream.column not in model.observables:
            hint = suggest(stream.column, model.observables)
            raise InputError(f"Model {model.name} has no column '{stream.column}'. {hint}")
        share = np.ones(len(stream.values)) if stream.share is None else stream.share
        share_sd = np.zeros(len(share)) if stream.share_sd is None else stream.share_sd
        kept = (
            (stream.values >= 0)
            & (share >= _LEAST_SHARE)
            & (stream.first >= 0)
            & (stream.last < problem.days)
        )
        if kept.sum() >= (1 if stream.is_survey else FEWEST_REPORTS):
            first, last, values = stream.first[kept], stream.last[kept], stream.values[kept].astype(float)
            kept_streams.append(
                replace(
                    stream, first=first, last=last, values=values, share=share[kept], share_sd=share_sd[kept]
                )
            )
    if not any(stream.values.any() for stream in kept_streams if not stream.is_survey):
        raise InputError(
            f"The rates need a column with at least {FEWEST_REPORTS} reports that are not all zero. "
            "Give a longer series."
        )
    return kept_streams


def reports_of(stream: Stream, problem: Problem, grid: Grid) -> Reports:
    is_flow, step = problem.model.observables[stream.column].is_flow, grid.step
    first, last = (stream.first if is_flow else stream.last) + grid.lead, stream.last + grid.lead
    earliest = (first - len(stream.delay) + 1).clip(0) // step
    windows = earliest[:, None] + np.arange((last // step - earliest).max() + 1)
    days = windows[..., None] * step + np.arange(step)
    reached = np.append(0, stream.delay.cumsum())

    def by(day: Ints) -> Floats:
        """The share of each day's flow that is reported before `day`."""
        return np.asarray(reached[(day[:, None, None] - days).clip(0, len(stream.delay))])

    assert stream.share is not None
    assert stream.share_sd is not None
    noise = (stream.share_sd / stream.share) ** 2
    if stream.is_survey:
        positive = (stream.values / problem.population).clip(1 / SURVEY_SAMPLE, 1 - 1 / SURVEY_SAMPLE)
        noise = noise + (1 - positive) / positive / SURVEY_SAMPLE
    return Reports(
        stream=stream,
        counts_cases=not stream.is_survey and roles.counts_cases(problem.model, stream.column),
        windows=windows.clip(max=grid.intervals - 1),
        weights=by(last + 1) - by(first),
        factors=stream.share * (_weekday_factors(stream, stream.values / stream.share) if is_flow else 1),
        known_noise=noise,
    )


def _weekday_factors(stream: Stream, counts: Floats) -> Floats:
    """[report]: each weekday's counts over the mean of the week around them, shrunk towards 1 by their noise."""
    daily = stream.first == stream.last
    by_day = np.full(stream.last[-1] + WEEK, np.nan)
    by_day[stream.last[daily]] = counts[daily]
    around = np.convolve(by_day, np.ones(WEEK) / WEEK, "same")
    days = np.flatnonzero(around > 0)
    if len(days) < _FEWEST_FOR_WEEKDAYS:
        return np.ones(len(counts))
    # Large counts weigh no more than those of 20, since their noise is mostly not Poisson.
    weights, ratios = 1 / (1 / around[days] + 1 / 20), by_day[days] / around[days]
    totals = np.bincount(days % WEEK, weights, WEEK) + 1e-9
    factors = np.bincount(days % WEEK, weights * ratios, WEEK) / totals
    noise = (weights * (ratios - factors[days % WEEK]) ** 2).mean() / totals
    signal = max(float(np.mean((factors - 1) ** 2 - noise)), 0.0)
    factors = (1 + (factors - 1) * signal / (signal + noise + 1e-12)).clip(0.02)
    return np.asarray(np.where(daily, (factors / factors.mean())[stream.last % WEEK], 1.0))
