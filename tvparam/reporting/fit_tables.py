"""A constant fit as tables."""

import numpy as np
import pandas as pd

from tvparam.estimation.fit.fitting import ConstantFit, Interval
from tvparam.estimation.fit.intervals import autocorrelation, spread
from tvparam.estimation.fit.misfit import FlowMisfit
from tvparam.estimation.outbreak import Outbreak

LIMITS = ["value", "lower", "upper"]


def tables(found: ConstantFit, method: str, level: float) -> dict[str, pd.DataFrame]:
    """One region's rows of each table of `tvparam fit`."""
    misfit, history, fit = found.optimum.misfit, found.optimum.history, _fit(found, method)
    unit = misfit.unknowns.evidence.model.description.people_per_unit
    made = {
        "constants": _intervals(found.estimates, method, "parameter"),
        "fit": fit,
        "goodness": _goodness(fit, method, unit),
        "reproduction": _intervals(found.reproduction, method, "quantity"),
    }
    if history is not None:
        made["convergence"] = pd.DataFrame({"iteration": range(len(history)), "sum_of_squares": history})
    if isinstance(misfit, FlowMisfit) and "active" in misfit.outbreak.series.columns:
        made["per_active_case"] = _per_active_case(misfit.outbreak, level)
    return made


def _intervals(named: dict[str, Interval], method: str, header: str) -> pd.DataFrame:
    rows = [[method, name, *limits] for name, limits in named.items()]
    return pd.DataFrame(rows, columns=["method", header, *LIMITS])


def _fit(found: ConstantFit, method: str) -> pd.DataFrame:
    misfit = found.optimum.misfit
    series, day = np.nonzero(misfit.used.T)
    table = {
        "date": misfit.unknowns.evidence.series.dates[day],
        "protocol": "daily-flows" if isinstance(misfit, FlowMisfit) else "fit",
        "method": method,
        "series": np.array(misfit.series)[series],
        "source": np.array([misfit.source(name) for name in misfit.series])[series],
        "observed": misfit.observed[day, series],
        "fitted": misfit.fitted(found.optimum.point)[day, series],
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
    for name in outbreak.design.columns:
        if outbreak.model.observables[name].is_flow and active.any():
            slope = columns[name][1:] @ active / (active @ active)
            errors, slopes = columns[name][1:] - slope * active, active[:, None]
            doubt = spread(errors, slopes, [len(active)], np.ones(1), 0 * slopes)
            margin = doubt.margin(np.ones(1), level)
            rows.append([name, slope, max(slope - margin, 0), slope + margin])
    return pd.DataFrame(rows, columns=["series", *LIMITS])
