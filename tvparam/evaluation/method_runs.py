"""One method's simulation under one protocol, set beside the data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import torch

from tvparam.data.periods import weekly_totals
from tvparam.dynamics.simulator import simulate
from tvparam.estimation.states.outbreak import Outbreak
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.forecaster import Forecaster, QuantileForecaster
from tvparam.forecasting.plan import ForecastPlan
from tvparam.forecasting.targets import MEDIAN
from tvparam.support.arrays import Days, Floats, Ints
from tvparam.support.days import WEEK

WEEKLY_CASES = "weekly_cases"


@dataclass(frozen=True)
class MethodRun:
    """`people[series][t]` is on `dates[t]`, and `rates[name][t]` leads to that day from the one before."""

    protocol: str
    method: str
    dates: Days
    people: Mapping[str, Floats]
    rates: Mapping[str, Floats]


def free_run(protocol: str, method: str, outbreak: Outbreak, rates: Mapping[str, Any]) -> MethodRun:
    """Simulate the whole outbreak from its first day, with no further look at the data."""
    days = len(outbreak.states) - 1
    with torch.inference_mode():
        run = simulate(outbreak.model, outbreak.states[0], rates, days)
        people = {name: run.observe(name).numpy() * outbreak.unit for name in outbreak.model.observables}
    daily = {name: np.broadcast_to(rate, days) for name, rate in rates.items()}
    return MethodRun(protocol, method, outbreak.series.dates[1:], people, daily)


def forecast_run(plan: ForecastPlan, forecaster: Forecaster, context: ForecastContext) -> MethodRun:
    """A forecaster's median of every series: of its paths before reporting noise, or else of its quantiles."""
    past, days = context.outbreak, plan.horizon
    ahead = np.arange(1, days + 1)
    if isinstance(forecaster, QuantileForecaster):
        names = [
            name
            for name in (*past.model.compartments, *past.observed_model.columns)
            if name not in past.unknown
        ]
        people = {name: forecaster.quantiles(context, name, ahead, plan.seed)[:, MEDIAN] for name in names}
        return MethodRun("forecast", forecaster.name, context.origin + ahead, people, {})
    paths = plan.sample(forecaster, [context])

    def median(values: torch.Tensor) -> Floats:
        central = values[0, 0, :days] if paths.central_first else values[0, :, :days].median(dim=0).values
        return central.double().cpu().numpy()

    people = {name: median(paths.run.observe(name)) * past.unit for name in past.model.observables}
    rates = {name: median(rate) for name, rate in paths.rates.items()}
    return MethodRun("forecast", forecaster.name, context.origin + ahead, people, rates)


def truth(outbreak: Outbreak) -> dict[str, Floats]:
    """The compartments, and the columns as published, before any repair: NaN on days without a report.

    The cases of 7 days join them, since a single day's error is mostly reporting noise.
    """
    series = outbreak.series
    columns = {
        name: series.columns[name]
        if name in series.assumed
        else series.reported.get(name, series.columns[name])
        for name in outbreak.observed_model.columns
    }
    if "new_cases" in columns:
        # Of weekly reports, only the seven days that end on a report were observed.
        observed = np.isin(np.arange(len(series.dates)), series.ends[series.spans <= WEEK])
        columns[WEEKLY_CASES] = np.where(observed, weekly_totals(series.columns["new_cases"]), np.nan)
    people = dict(zip(outbreak.model.compartments, outbreak.states.T * outbreak.unit, strict=True))
    people = {name: values for name, values in people.items() if name not in outbreak.unknown}
    return people | {name: values for name, values in columns.items() if np.isfinite(values).any()}


def fit_rows(run: MethodRun, outbreak: Outbreak, after: np.datetime64) -> pd.DataFrame:
    """date, protocol, method, series, source, observed, fitted, for the reported days later than `after`."""
    dates, ours, theirs = np.intersect1d(
        run.dates[run.dates > after], outbreak.series.dates, return_indices=True
    )
    ours = ours + (run.dates <= after).sum()
    people = dict(run.people)
    if "new_cases" in people:
        people[WEEKLY_CASES] = weekly_totals(people["new_cases"])
    known = {name: values for name, values in truth(outbreak).items() if name in people}
    observed = np.array([values[theirs] for values in known.values()])
    fitted = np.maximum([people[name][ours] for name in known], 0)
    scored = (observed >= 0) & ~np.isnan(fitted)
    series, days = np.nonzero(scored)
    columns = {
        "date": dates[days],
        "protocol": _labels([run.protocol], 0 * series),
        "method": _labels([run.method], 0 * series),
        "series": _labels(list(known), series),
        "source": _labels([outbreak.source(name) for name in known], series),
    }
    return pd.DataFrame(columns | {"observed": observed[scored], "fitted": fitted[scored]}, copy=False)


def rate_rows(protocol: str, method: str, dates: Days, rates: Mapping[str, Floats]) -> pd.DataFrame:
    """date, protocol, method, parameter, value."""
    labels = {"date": np.tile(dates, len(rates)), "protocol": protocol, "method": method}
    parameters = _labels(list(rates), np.arange(len(rates)).repeat(len(dates)))
    return pd.DataFrame({**labels, "parameter": parameters, "value": np.concatenate(list(rates.values()))})


def _labels(names: list[str], indices: Ints) -> Any:
    """A column of text. Each name is converted once, and not once for each row."""
    return pd.Index(names).array.take(indices)
