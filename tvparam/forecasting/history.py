"""The weeks before an origin, as they were reported, and what they say about a model's state and rates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tvparam.data.daily_grid import DailyGrid
from tvparam.data.roles import INCREASES
from tvparam.data.scale import Scale
from tvparam.data.signal import Signal
from tvparam.estimation.identifiability import ObservedModel
from tvparam.estimation.inversion import Equations, block_equations
from tvparam.estimation.states.reconstruction import reconstruct
from tvparam.support.arrays import Days, Floats
from tvparam.support.days import WEEK

# The weeks before an origin that a forecaster looks at.
HISTORY_WEEKS = 10
HISTORY_DAYS = (HISTORY_WEEKS + 1) * WEEK
"""One week more than is shown to the network, since growth looks a week back."""

# Where fixed flows share an equation with a rate, the rate's flow counts as at least this share of theirs.
_LEAST_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class History:
    """`columns` are [series, HISTORY_DAYS] in people. Only the last `known` days of each series are real."""

    observed_model: ObservedModel
    columns: Mapping[str, Floats]
    population: Floats
    known: Floats
    last_days: Days | None = None
    """[series]: the day of the last report. Series that are made up for training have none."""
    scales: Sequence[Scale] = ()
    """[series]: the scale in which the cases are reported. By default they are counts."""

    @property
    def of_rates(self) -> bool:
        """Whether the cases stand for a rate or a proportion."""
        return bool(self.scales) and not self.scales[0].is_count

    @cached_property
    def unit(self) -> Floats:
        """[series]: people in one of the model's units."""
        return np.asarray(self.observed_model.model.people_per_unit(self.population))

    @cached_property
    def states(self) -> Floats:
        """[series, day, compartment], in the model's units."""
        return reconstruct(self.observed_model, self.columns, self.population)

    @cached_property
    def rates(self) -> Floats:
        """[series, week, rate]: each week's flows over the people exposed to them."""
        return np.asarray(np.clip(np.nan_to_num(self._weekly[0].solve()), *self.observed_model.bounds))

    @cached_property
    def positive_rates(self) -> Floats:
        """The same, but a week holds at least one event, so that every rate has a logarithm."""
        equations, fixed_flows = self._weekly
        events = 1 / (WEEK * self.unit[:, None, None]) + _LEAST_SHARE * np.abs(fixed_flows)
        least = 1 / (np.abs(equations.matrix) / events[..., None]).max(axis=-2).clip(min=1e-300)
        return np.asarray(np.clip(np.maximum(self.rates, least.clip(max=1)), *self.observed_model.bounds))

    @cached_property
    def _weekly(self) -> tuple[Equations, Floats]:
        shown = {name: values[:, WEEK - 1 :] for name, values in self.columns.items()}
        return block_equations(self.observed_model, self.states[:, WEEK - 1 :], shown, self.unit, WEEK)


def by_week(values: Floats) -> Floats:
    """[series, HISTORY_WEEKS, weekday] from [series, HISTORY_DAYS]."""
    return values[:, WEEK:].reshape(len(values), HISTORY_WEEKS, WEEK)


def padded(
    observed_model: ObservedModel, columns: Mapping[str, Floats], population: Floats, known: Floats
) -> History:
    """The days before the `known` ones repeat the first week's flows and the first day's levels."""
    first, days = (HISTORY_DAYS - known).astype(int).clip(min=0)[:, None], np.arange(HISTORY_DAYS)
    sources = {
        True: np.where(days < first, first + (days - first) % WEEK, days),
        False: np.maximum(days, first),
    }
    filled = {
        name: np.take_along_axis(columns[name], sources[is_flow(observed_model, name)], axis=1)
        for name in observed_model.columns
    }
    return History(observed_model, filled, population, known)


def is_flow(observed_model: ObservedModel, column: str) -> bool:
    return observed_model.model.observables[column].is_flow


def as_reported(series: DailyGrid, column: str) -> Floats:
    """A repaired column, with the days on which the publisher reported no change left without change.

    Forecasts are judged against reports, so a weekly or weekday-only calendar is kept. Days that the file
    leaves blank stay filled in.
    """
    values, published = series.columns[column], series.reported.get(column)
    return (
        values if published is None or column in series.assumed else _on_calendar(column, values, published)
    )


def signal_as_reported(signal: Signal) -> Signal:
    """The same for a signal on its own periods, as effective counts. A week or a month stays as it was repaired."""
    counts = signal.as_counts()
    published = np.where(counts.periods.lengths == 1, counts.published, np.nan)
    return replace(counts, values=_on_calendar(counts.name, counts.values, published))


def _on_calendar(column: str, values: Floats, published: Floats) -> Floats:
    flow = column in INCREASES.values()
    unchanged = (published if flow else np.diff(published, prepend=np.nan)) == 0
    return on_reporting_days(values, ~unchanged, flow=flow) if unchanged.any() else values


def on_reporting_days(values: Floats, reporting: np.ndarray, *, flow: bool) -> Floats:
    """`values` [..., day] when they are published only on the `reporting` days."""
    last = np.maximum.accumulate(np.where(reporting, np.arange(values.shape[-1]), 0), axis=-1)
    totals = np.take_along_axis(values.cumsum(axis=-1) if flow else values, last, axis=-1)
    return np.diff(totals, axis=-1, prepend=0) if flow else totals
