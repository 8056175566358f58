"""From a model's counts to the counts that will be reported: weekday pattern, reporting error and chance."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import TypeAlias, TypeVar

import numpy as np
import torch
from torch import Tensor

from tvparam.dynamics.simulator import Trajectory
from tvparam.forecasting.history import by_week, is_flow
from tvparam.forecasting.sample_paths import SamplePaths, draws
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

# The weight of each of the last four weeks in the weekday pattern, the latest last.
_RECENCY = np.array([0.1, 0.15, 0.25, 0.5])
_TINY = 1e-12
# Anscombe's offset, with which the square root of a Poisson count has a constant variance.
_ANSCOMBE = 3 / 8
# Pseudo-counts that keep a small series from showing growth, a weekday pattern or scatter by chance.
_WEEK_PRIOR, _WEIGHT_PRIOR, _WEEKDAY_PRIOR, _DAY_PRIOR = 5, 50, 0.5, 3
# The pseudo-count of a weekday has fallen to half at this many cases a week.
_PRIOR_FADES_AT = 30
# This share of a day's expected count is added to both sides of its log ratio, so that a zero is no outlier.
_SHRINKAGE = 0.2
# Scatter around a pattern that was fitted to the same four weeks, and shrunk, understates that of new days.
_SCATTER_INFLATION = 2.5
# How much longer the tails of reporting errors are than a normal distribution's; near 0 they are the same.
_TAILS = 0.7

P = TypeVar("P", bound=SamplePaths)
Noise: TypeAlias = Callable[[int, int], Tensor]
"""One column's standard normal draws [series, path, step], from a purpose and the number of steps."""


def with_reporting(paths: P, noise: Mapping[str, Tensor], keys: Sequence[Sequence[int]]) -> P:
    """`paths` with noise on each column of `noise`, a week's log standard deviation [series, path].

    A column's noise is drawn when it is first needed, and scenarios on these paths reuse it.
    """

    @cache
    def factors(column: str) -> Tensor | None:
        return _factors(paths, column, noise[column].float(), keys) if column in noise else None

    return replace(paths, reporting=factors)


def weekday_pattern(daily: Floats) -> tuple[Floats, Floats]:
    """Each coming weekday's share of its week [series, 7], and the log standard deviation of a day [series].

    Both come from the last four weeks of `daily` [series, HISTORY_DAYS], with their growth taken out. A few counts
    are added to each weekday, so that a small series shows no pattern that is only chance.
    """
    weeks = by_week(daily)
    totals = weeks.sum(axis=-1) + _WEEK_PRIOR
    growth = np.gradient(np.log(totals), axis=1)[:, -len(_RECENCY) :, None].clip(-1, 1)
    level = weeks[:, -len(_RECENCY) :] * np.exp(-growth * np.linspace(-3, 3, WEEK) / WEEK)
    size = level.sum(axis=-1, keepdims=True)
    weight = _RECENCY[:, None] / (size + _WEIGHT_PRIOR)
    pooled = (weight * level).sum(axis=1) / weight.sum(axis=1)
    pooled += _WEEKDAY_PRIOR / (1 + pooled.sum(axis=-1, keepdims=True) / _PRIOR_FADES_AT)
    shares = pooled / pooled.sum(axis=-1, keepdims=True)
    expected = size * shares[:, None]
    padded = (1 + _SHRINKAGE) * expected + _DAY_PRIOR
    poisson_variance = expected / padded**2
    errors = np.log((level + _SHRINKAGE * expected + _DAY_PRIOR) / padded) ** 2 - poisson_variance
    variance = (errors * shares[:, None]).sum(axis=-1).mean(axis=-1).clip(min=0)
    return shares, np.sqrt(_SCATTER_INFLATION * variance).clip(max=1)


def noise_of(column: str, keys: Sequence[Sequence[int]], paths: int, *, central_first: bool = False) -> Noise:
    def normal(purpose: int, steps: int) -> Tensor:
        values = draws(keys, zlib.crc32(column.encode()) + purpose, steps, paths)
        values[:, 0] *= not central_first
        return values

    return normal


def _factors(paths: SamplePaths, column: str, noise: Tensor, keys: Sequence[Sequence[int]]) -> Tensor:
    """[series, path, day]: the reported count over the model's."""
    expected = paths.expected(column) + _TINY
    normal = noise_of(column, keys, expected.shape[1], central_first=paths.central_first)
    flow = is_flow(paths.history.observed_model, column)
    weekly = _in_weeks(expected).sum(-1) if flow else _in_weeks(expected)[..., -1]
    error, chance = (normal(purpose, weekly.shape[-1]).to(expected) for purpose in (0, 1))
    reported = with_poisson_noise(weekly * (noise[..., None] * heavy_tailed(error)).exp(), chance)
    if not flow:
        return _between_weeks(reported / weekly)
    return shared_among_days(reported, expected, paths.history.columns[column], normal) / expected


def shared_among_days(weeks: Tensor, expected: Tensor, past: Floats, normal: Noise) -> Tensor:
    """[series, path, day]: the counts of `weeks`, shared as the `expected` days and the `past` weekdays suggest."""
    shares, scatter = (expected.new_tensor(part) for part in weekday_pattern(past))
    error, chance = (_in_weeks(normal(purpose, expected.shape[-1]).to(expected)) for purpose in (2, 3))
    usual = _in_weeks(expected) * WEEK * shares[:, None, None] * (scatter[:, None, None, None] * error).exp()
    days = with_poisson_noise(usual, chance) + 1e-6 * usual  # No week is all zeros, to divide by.
    return (weeks[..., None] * days / days.sum(-1, keepdim=True)).flatten(-2)


def _in_weeks(daily: Tensor) -> Tensor:
    return torch.unflatten(daily, -1, (-1, WEEK))


def _between_weeks(factors: Tensor) -> Tensor:
    """Daily factors of a level from those at each week's end. The last known day has no error."""
    before = torch.cat([torch.ones_like(factors[..., :1]), factors[..., :-1]], dim=-1)
    share = (torch.arange(1, WEEK + 1) / WEEK).sqrt().to(factors)
    return torch.lerp(before[..., None], factors[..., None], share).flatten(-2)


def heavy_tailed(draws: Tensor) -> Tensor:
    """Standard normal draws with longer tails, as reporting errors have."""
    return torch.sinh(_TAILS * draws) / _TAILS


def with_poisson_noise(expected: Tensor, draws: Tensor) -> Tensor:
    """Differentiable Poisson noise from standard normal draws: √(y + 3/8) has the standard deviation ½."""
    return (((expected + _ANSCOMBE).sqrt() + draws / 2).clamp(min=0).square() - _ANSCOMBE).clamp(min=0)


def weekly_counts(run: Trajectory, column: str, unit: Tensor) -> Tensor:
    """[series, path, week] in people: a flow summed over each week, or a level at each week's end."""
    weeks = torch.unflatten(run.observe(column), -1, (-1, WEEK))
    return (weeks.sum(-1) if run.model.observables[column].is_flow else weeks[..., -1]) * unit[:, None, None]
