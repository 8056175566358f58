"""A constant fit as tables."""

import numpy as np
import pandas as pd

from tvparam.estimation.fitting.constant import ConstantFit, Interval
from tvparam.estimation.fitting.intervals import autocorrelation, sandwich_covariance
from tvparam.estimation.fitting.residuals import FlowResiduals
from tvparam.estimation.states.outbreak import Outbreak

LIMITS = ["value", "lower", "upper"]


def tables(fitted: ConstantFit, method: str, level: float) -> dict[str, pd.DataFrame]:
    """One region's rows of each table of `tvparam fit`."""
    problem, history, fit = fitted.optimum.problem, fitted.optimum.history, _fit(fitted, method)
    unit = problem.unknowns.data.model.description.people_per_unit
    made = {
        "constants": _intervals(fitted.estimates, method, "parameter"),
        "fit": fit,
        "goodness": _goodness(fit, method, unit),
        "reproduction": _intervals(fitted.reproduction, method, "quantity"),
    }
    if history is not None:
        made["convergence"] = pd.DataFrame({"iteration": range(len(history)), "sum_of_squares": history})
    if isinstance(problem, FlowResiduals) and "active" in problem.outbreak.series.columns:
        made["per_active_case"] = _per_active_case(problem.outbreak, level)
    return made


def _intervals(named: dict[str, Interval], method: str, header: str) -> pd.DataFrame:
    rows = [[method, name, *limits] for name, limits in named.items()]
    return pd.DataFrame(rows, columns=["method", header, *LIMITS])


def _fit(fitted: ConstantFit, method: str) -> pd.DataFrame:
    problem = fitted.optimum.problem
    series, day = np.nonzero(problem.used.T)
    table = {
        "date": problem.unknowns.data.series.dates[day],
        "protocol": "daily-flows" if isinstance(problem, FlowResiduals) else "fit",
        "method": method,
        "series": np.array(problem.series)[series],
        "source": np.array([problem.source(name) for name in problem.series])[series],
        "observed": problem.observed[day, series],
        "fitted": problem.fitted(fitted.optimum.point)[day, series],
    }
    return pd.DataFrame(table)


def _goodness(fit: pd.DataFrame, method: str, unit: float) -> pd.DataFrame:
    """`sum_of_squares` counts in `unit`s of people, as the model does; `rmse` is in people."""
    rows = []
    for name, group in [*fit.groupby("series", sort=False), ("all", fit)]:
        observed = group["observed"].to_numpy()
        errors = observed - group["fitted"].to_numpy()
        relative = pd.Series(np.abs(errors[observed != 0] / observed[observed != 0]))
        persistence = np.nan if group is fit else autocorrelation(errors)
        squares = errors @ errors
        scores = [squares / unit**2, np.sqrt(squares / len(errors)), 100 * relative.mean(), persistence]
        rows.append([method, name, len(errors), *scores])
    columns = ["method", "series", "counts", "sum_of_squares", "rmse", "mape", "autocorrelation"]
    return pd.DataFrame(rows, columns=columns)


def _per_active_case(outbreak: Outbreak, level: float) -> pd.DataFrame:
    """The slope through the origin of each reported flow on the previous day's active cases."""
    columns, rows = outbreak.series.columns, []
    active = columns["active"][:-1]
    for name in outbreak.observed_model.columns:
        if outbreak.model.observables[name].is_flow and active.any():
            slope = columns[name][1:] @ active / (active @ active)
            errors, slopes = columns[name][1:] - slope * active, active[:, None]
            uncertainty = sandwich_covariance(errors, slopes, [len(active)], np.ones(1), 0 * slopes)
            margin = uncertainty.margin(np.ones(1), level)
            rows.append([name, slope, max(slope - margin, 0), slope + margin])
    return pd.DataFrame(rows, columns=["series", *LIMITS])
