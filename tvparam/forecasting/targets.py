"""What can be forecast, and the quantiles in which forecasts are given."""

from collections.abc import Sequence
from functools import cache
from statistics import NormalDist

import numpy as np

from tvparam.data.roles import COUNTS, INCREASES
from tvparam.dynamics.reproduction import RT, RT_MODEL
from tvparam.estimation.identifiability import ObservedModel
from tvparam.support.arrays import Flags, Floats
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError, suggest

QUANTILES = np.r_[0.01, 0.025, np.arange(1, 20) * 0.05, 0.975, 0.99].round(3)
NORMAL_QUANTILES = np.array([NormalDist().inv_cdf(level) for level in QUANTILES])
MEDIAN = len(QUANTILES) // 2
WEEKLY = {"weekly_cases": "new_cases", "weekly_deaths": "new_deaths"}
"""Each sum over the seven days that end on a date, and its daily column."""

_USUAL = ("active", "new_cases", "weekly_cases", "new_deaths", "weekly_deaths")


def rate_targets(observed_model: ObservedModel) -> tuple[str, ...]:
    return (*observed_model.rates, *observed_model.ties, RT, RT_MODEL)


def count_targets(observed_model: ObservedModel) -> tuple[str, ...]:
    weekly = (name for name, column in WEEKLY.items() if column in observed_model.columns)
    return tuple(dict.fromkeys((*observed_model.columns, *weekly, *observed_model.model.compartments)))


def usual_counts(observed_model: ObservedModel) -> tuple[str, ...]:
    """Active cases, cases, deaths and the model's own columns; failing those, the columns that it reads."""
    known = count_targets(observed_model)
    own = [name for name in observed_model.columns if name not in COUNTS]
    return (*(name for name in _USUAL if name in known), *own) or observed_model.columns


def check_targets(names: Sequence[str], observed_model: ObservedModel) -> None:
    known = (*count_targets(observed_model), *rate_targets(observed_model))
    if lacking := [name for name in names if name not in known]:
        raise InputError(
            f"Model {observed_model.model.name} cannot forecast '{lacking[0]}' from these columns. "
            f"{suggest(lacking[0], known, most=30)} Another --model may offer more."
        )


def source_of(target: str, observed_model: ObservedModel) -> str:
    """The column or compartment of the model from which a count follows."""
    if target in INCREASES and {target, INCREASES[target]} <= set(observed_model.columns):
        return INCREASES[target]
    return WEEKLY.get(target, target)


def weekly_sums(daily: Floats) -> Floats:
    """The sum of the seven days up to each day; NaN for the first six, and where one of them is."""
    windows = np.lib.stride_tricks.sliding_window_view(np.append(np.full(WEEK - 1, np.nan), daily), WEEK)
    return np.asarray(windows.sum(axis=-1))


def quantiles_of(paths: np.ndarray, *, whole: bool) -> Floats:
    """[..., quantile] from `paths` [..., path]: `whole` people, or else six significant digits.

    This is `np.quantile(method="weibull")`, which takes nine times as long for 23 levels.
    """
    ordered, count = np.array(paths, order="C"), paths.shape[-1]
    ordered.sort()
    position = (QUANTILES * (count + 1) - 1).clip(0, count - 1)
    low, high = (
        ordered.take(index.astype(int), axis=-1).astype(float)
        for index in (np.floor(position), np.ceil(position))
    )
    values = low + (high - low) * (position % 1)
    if whole:
        return np.asarray(np.rint(values))
    scale = 10.0 ** (5 - np.floor(np.log10(values.clip(min=1e-30))))
    return np.asarray(np.round(values * scale) / scale)


def covered(observed: Floats, quantiles: Floats, percent: int) -> Flags:
    """Whether the central interval of `percent` holds the observation, its ends included."""
    low, high = (np.abs(QUANTILES - (0.5 + side * percent / 200)).argmin() for side in (-1, 1))
    return np.asarray((quantiles[..., low] <= observed) & (observed <= quantiles[..., high]))


def at_normal_scores(logs: Floats, scores: Floats) -> Floats:
    """[..., score] of counts, from log(count + 1) at the `QUANTILES`. The lines between them go on into the tails."""
    below = (np.searchsorted(NORMAL_QUANTILES, scores) - 1).clip(0, len(NORMAL_QUANTILES) - 2)
    part = (scores - NORMAL_QUANTILES[below]) / np.diff(NORMAL_QUANTILES)[below]
    return np.asarray(
        np.expm1(logs.take(below, axis=-1) + part * np.diff(logs).take(below, axis=-1)).clip(min=0)
    )


@cache
def even_scores(paths: int) -> Floats:
    """Evenly spaced quantiles of the standard normal distribution, one for each path."""
    return np.array([NormalDist().inv_cdf(rank / (paths + 1)) for rank in range(1, paths + 1)])
