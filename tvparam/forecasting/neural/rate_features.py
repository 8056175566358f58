"""What the network sees: one vector a week, of growth, size, reporting habits and rates."""

from dataclasses import dataclass

import numpy as np

from tvparam.estimation.identifiability import ObservedModel, independent
from tvparam.forecasting.history import HISTORY_WEEKS, History, by_week, is_flow
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

# The features of each column and of each rate. The common ones are the cases per head, and whether the week is real.
PER_SIGNAL, PER_RATE, COMMON = 15, 1, 2
# Two cases a week are added before a logarithm is taken, so that a count of zero is no outlier.
_FEW = 2 / WEEK
# Every feature is scaled to a typical size of about 1, and cut off at `_LARGEST`. Saved weights depend on these.
_LARGEST, _LARGEST_INCIDENCE = 5, 3
_RATE_GAIN, _WEEKLY_GROWTH_GAIN, _DAILY_GROWTH_GAIN = 2, 3, 15
_RELATIVE_LEVEL_SCALE, _DAILY_GROWTH_SCALE = 2, 1.5
# The log of a daily count is centred on 4 (55 a day), and divided by 3.
LOG_SIZE_CENTRE, LOG_SIZE_SCALE = 4, 3


@dataclass(frozen=True)
class FeatureSpec:
    """The columns that a network reads and is judged on, and the rates whose changes it gives."""

    signals: tuple[str, ...]
    rates: tuple[str, ...]
    optional: tuple[str, ...] = ()
    """The signals that it has learnt to do without."""

    @property
    def features(self) -> int:
        return PER_SIGNAL * len(self.signals) + PER_RATE * len(self.rates) + COMMON

    def missing(self, observed_model: ObservedModel) -> list[str]:
        return [name for name in self.signals if name not in (*observed_model.columns, *self.optional)]


def feature_spec(observed_model: ObservedModel) -> FeatureSpec:
    """The reported flows, the counts of the infected, and any other column that a rate is read from."""
    model = observed_model.model
    flows = [name for name in observed_model.columns if is_flow(observed_model, name)]
    levels = [
        name
        for name in observed_model.columns
        if name not in flows
        and (name in observed_model.equations or not model.observables[name].weights[~model.infected].any())
    ]
    levels = independent(levels, np.array([model.observables[name].weights for name in levels]))
    signals = (*flows, *levels) or observed_model.columns
    needed = {model.parameters[name].needs for name in observed_model.rates}
    return FeatureSpec(signals, observed_model.rates, tuple(name for name in signals[1:] if name in needed))


def encode(spec: FeatureSpec, history: History) -> np.ndarray:
    """[series, week, feature]. Weeks before the data, and the columns and rates that they lack, are zero."""
    observed_model, count = history.observed_model, len(history.population)
    reference = _weekly_level(history, spec.signals[0])
    parts = [
        _signal(history, name, reference)
        if name in observed_model.columns
        else np.zeros((count, HISTORY_WEEKS, PER_SIGNAL))
        for name in spec.signals
    ]
    logs = np.log(history.positive_rates)
    changes = dict(
        zip(
            observed_model.rates,
            np.moveaxis(np.arcsinh(_RATE_GAIN * (logs - logs[:, -1:])), -1, 0),
            strict=True,
        )
    )
    parts += [changes.get(name, np.zeros((count, HISTORY_WEEKS)))[..., None] for name in spec.rates]
    per_thousand = 1000 * by_week(reference)[..., -1:] / history.population[:, None, None]
    seen = (np.arange(HISTORY_WEEKS, 0, -1) * WEEK <= history.known[:, None])[..., None]
    features = np.concatenate([*parts, np.sqrt(per_thousand).clip(max=_LARGEST_INCIDENCE), seen], axis=-1)
    return np.asarray((features * seen).clip(-_LARGEST, _LARGEST), dtype=np.float32)


def columns_of(spec: FeatureSpec, observed_model: ObservedModel, signal: str) -> list[int]:
    """The features that are zero when the data lack an optional `signal`."""
    first, rates_from = PER_SIGNAL * spec.signals.index(signal), PER_SIGNAL * len(spec.signals)
    lost = [i for i, name in enumerate(spec.rates) if observed_model.model.parameters[name].needs == signal]
    return [*range(first, first + PER_SIGNAL), *(rates_from + index for index in lost)]


def _weekly_level(history: History, name: str) -> Floats:
    """[series, day]: a level as it is, and a flow as its mean over the last seven days."""
    values = history.columns[name]
    if not is_flow(history.observed_model, name):
        return values
    sums = values.cumsum(axis=1)
    sums[:, WEEK:] = sums[:, WEEK:] - sums[:, :-WEEK]
    sums[:, : WEEK - 1] = sums[:, WEEK - 1 : WEEK]
    return np.asarray(sums.clip(min=0) / WEEK)


def _signal(history: History, name: str, reference: Floats) -> Floats:
    """[series, week, PER_SIGNAL]: the features of one column. `reference` is the level of the first signal."""
    logs = np.log(_weekly_level(history, name) + _FEW)
    ends = logs[:, WEEK - 1 :: WEEK, None]
    week, days = ends[:, 1:], by_week(history.columns[name])
    ordered = np.sort(days, axis=-1)
    lowest_highest_last = np.concatenate([ordered[..., :1], ordered[..., -1:], days[..., -1:]], axis=-1)
    # A seven-day mean changes by the difference between a day and the same weekday a week before.
    daily_growth = by_week(np.diff(logs, axis=1, prepend=0))
    features = {
        "level against the last week": (week - week[:, -1:]) / _RELATIVE_LEVEL_SCALE,
        "growth over the week": np.arcsinh(_WEEKLY_GROWTH_GAIN * np.diff(ends, axis=1)),
        "size": (week - LOG_SIZE_CENTRE) / LOG_SIZE_SCALE,
        "growth on each day": np.arcsinh(daily_growth * _DAILY_GROWTH_GAIN) / _DAILY_GROWTH_SCALE,
        "three days against the mean": np.sqrt((lowest_highest_last + _FEW) / np.exp(week)) - 1,
        "the median day against the mean": np.arcsinh(np.log(ordered[..., WEEK // 2, None] + _FEW) - week),
        "level against the first signal": np.arcsinh(week - np.log(by_week(reference)[..., -1:] + _FEW)),
    }
    return np.concatenate(list(features.values()), axis=-1)
