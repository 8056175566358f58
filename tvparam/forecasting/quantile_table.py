"""Forecasts as quantiles, and as one long table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Self

import numpy as np
import pandas as pd

from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.targets import QUANTILES
from tvparam.support.arrays import Floats


@dataclass(frozen=True)
class QuantileForecast:
    region: str
    origin: np.datetime64
    method: str
    targets: tuple[str, ...]
    horizons: tuple[int, ...]
    """Days after the origin."""
    values: Floats
    """[target, horizon, quantile]. NaN where a target has no value, as a month has none before its last day."""
    assumed: tuple[str, ...] = ()
    """The columns that were assumed at the origin."""


@dataclass(frozen=True)
class Wanted:
    """The targets of a forecast, and the horizons of each."""

    targets: tuple[str, ...]
    asked: tuple[int, ...]
    """The horizons of every target but the monthly ones."""
    monthly: frozenset[str]
    month_ends: tuple[int, ...]
    """The horizons of the monthly targets."""

    @classmethod
    def of(cls, context: ForecastContext, targets: tuple[str, ...], asked: Sequence[int], reach: int) -> Self:
        totals = context.period_targets
        monthly = frozenset(name for name in targets if name in totals and totals[name].period == "month")
        month_ends = tuple(context.month_ends(reach).tolist()) if monthly else ()
        return cls(targets, tuple(asked) if set(targets) - monthly else (), monthly, month_ends)

    @cached_property
    def horizons(self) -> tuple[int, ...]:
        return tuple(sorted({*self.asked, *self.month_ends}))

    def blanked(self, targets: Sequence[str], values: Floats) -> Floats:
        """`values` [target, horizon, quantile], with NaN at the horizons that are not a target's own."""
        if not self.monthly:
            return values
        own = [
            np.isin(self.horizons, self.month_ends if name in self.monthly else self.asked)
            for name in targets
        ]
        return np.where(np.array(own, bool).reshape(*values.shape[:2], 1), values, np.nan)


def tasks_of(forecasts: Sequence[QuantileForecast]) -> tuple[pd.DataFrame, Floats]:
    """region, origin, method, target, horizon, date for each value that is forecast; and its quantiles."""
    blocks = [(forecast, target) for forecast in forecasts for target in forecast.targets]
    rows = np.array([len(forecast.horizons) for forecast, _ in blocks], int)
    origins = np.array([forecast.origin for forecast, _ in blocks], "datetime64[s]").repeat(rows)
    horizons = np.fromiter(chain.from_iterable(forecast.horizons for forecast, _ in blocks), np.int32)
    tasks = pd.DataFrame(
        {
            "region": pd.Categorical([forecast.region for forecast, _ in blocks]).repeat(rows),
            "origin": origins,
            "method": pd.Categorical([forecast.method for forecast, _ in blocks]).repeat(rows),
            "target": pd.Categorical([target for _, target in blocks]).repeat(rows),
            "horizon": horizons,
            "date": origins + horizons.astype("timedelta64[D]"),
        }
    )
    shape = (-1, len(QUANTILES))
    values = np.concatenate(
        [np.zeros((0, len(QUANTILES))), *(each.values.reshape(shape) for each in forecasts)]
    )
    if (given := np.isfinite(values[:, 0])).all():
        return tasks, values
    return tasks[given].reset_index(drop=True), values[given]


def forecast_table(forecasts: Sequence[QuantileForecast]) -> pd.DataFrame:
    """region, origin, method, target, horizon, date, quantile, value. Names are categories."""
    tasks, values = tasks_of(forecasts)
    columns = {name: column.array.repeat(len(QUANTILES)) for name, column in tasks.items()}
    return pd.DataFrame(
        {**columns, "quantile": np.tile(QUANTILES, len(tasks)), "value": values.ravel()}, copy=False
    )
