"""What can be forecast, and the quantiles in which forecasts are given."""

from dataclasses import dataclass
from functools import cache, lru_cache
from statistics import NormalDist

import numpy as np

from tvparam.data.roles import COUNTS, INCREASES
from tvparam.dynamics.reproduction import RT, RT_MODEL
from tvparam.estimation.identifiability import ObservedModel
from tvparam.notes.note import unique
from tvparam.support.arrays import Flags, Floats

QUANTILES = np.r_[0.01, 0.025, np.arange(1, 20) * 0.05, 0.975, 0.99].round(3)
NORMAL_QUANTILES = np.array([NormalDist().inv_cdf(level) for level in QUANTILES])
MEDIAN = len(QUANTILES) // 2
# The ends of the 70% band, which lie about one standard deviation from the median.
_LOW, _HIGH = 4, 18
# The word with which the name of a target begins, for each period.
_PREFIXES = {"day": "daily", "week": "weekly", "month": "monthly"}
# The word with which it ends, for the standard columns. A flow of the user's own model keeps its name.
_SUBJECTS = {"new_cases": "cases", "new_deaths": "deaths"}
# The daily columns that a forecast gives unless others are named.
_USUAL = ("active", *_SUBJECTS)


@dataclass(frozen=True)
class PeriodTarget:
    """A flow over the day, week or month that ends on a date, such as `weekly_cases` or `monthly_rate`."""

    column: str
    period: str
    is_rate: bool = False

    @property
    def name(self) -> str:
        return (
            f"{_PREFIXES[self.period]}_{'rate' if self.is_rate else _SUBJECTS.get(self.column, self.column)}"
        )


@lru_cache(maxsize=256)
def period_targets(observed_model: ObservedModel, *, of_rates: bool) -> dict[str, PeriodTarget]:
    """By name, those that the model and the columns allow. `of_rates` says that the cases are a rate or proportion."""
    known = observed_model.model.observables
    flows = [
        name
        for name in observed_model.columns
        if name in _SUBJECTS or (name not in COUNTS and known[name].is_flow)
    ]
    periods = tuple(_PREFIXES) if of_rates else ("week", "month")
    targets = (PeriodTarget(column, period, of_rates) for period in periods for column in flows)
    return {target.name: target for target in targets if target.name not in known}


def period_of(target: str) -> str | None:
    """`day`, `week` or `month`, if the name of a target begins with one of them."""
    return next((period for period, prefix in _PREFIXES.items() if target.startswith(f"{prefix}_")), None)


def rate_targets(observed_model: ObservedModel) -> tuple[str, ...]:
    return (*observed_model.rates, *observed_model.ties, RT, RT_MODEL)


def reported_targets(observed_model: ObservedModel, *, of_rates: bool) -> tuple[str, ...]:
    """Every target but the model's rates. Without counts of people, the compartments cannot be forecast."""
    totals = period_targets(observed_model, of_rates=of_rates)
    if of_rates:
        return tuple(totals)
    return unique((*observed_model.columns, *totals, *observed_model.model.compartments))


def usual_targets(observed_model: ObservedModel, period: str, *, of_rates: bool) -> tuple[str, ...]:
    """What is forecast of reports by `period`, unless the user names the targets.

    Of counts: the active cases, the cases, the deaths and the model's own columns, each flow also for the week and
    for the period of the reports. Failing those, the columns that the model reads.
    """
    period, columns = period if period in _PREFIXES else "week", observed_model.columns
    if of_rates:
        return unique(
            PeriodTarget("new_cases", each, True).name for each in (period, period.replace("day", "week"))
        )
    totals, names = period_targets(observed_model, of_rates=False).values(), []
    for column in (
        *(name for name in _USUAL if name in columns),
        *(name for name in columns if name not in COUNTS),
    ):
        periods = (period, "week") if column in _SUBJECTS else (period,)
        names += [column, *(each.name for each in totals if each.column == column and each.period in periods)]
    return tuple(names) or columns


def source_of(target: str, observed_model: ObservedModel) -> str:
    """The column or compartment of the model from which a count follows."""
    if target in INCREASES and {target, INCREASES[target]} <= set(observed_model.columns):
        return INCREASES[target]
    return target


def covered(observed: Floats, quantiles: Floats, percent: int) -> Flags:
    """Whether the central interval of `percent` holds the observation, its ends included."""
    low, high = (np.abs(QUANTILES - (0.5 + side * percent / 200)).argmin() for side in (-1, 1))
    return np.asarray((quantiles[..., low] <= observed) & (observed <= quantiles[..., high]))


def standard_deviation(quantiles: Floats) -> Floats:
    """That of the normal distribution which has the same 70% band as `quantiles` [..., quantile]."""
    return np.asarray((quantiles[..., _HIGH] - quantiles[..., _LOW]) / (2 * NORMAL_QUANTILES[_HIGH]))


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
