"""Forecasts against what was then reported."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from tvparam.data.daily_grid import DailyGrid, weekly_name
from tvparam.data.roles import INCREASES
from tvparam.evaluation.wis import weighted_interval_score
from tvparam.forecasting.quantile_table import QuantileForecast
from tvparam.forecasting.targets import MEDIAN, QUANTILES, WEEKLY, covered, weekly_sums
from tvparam.models.model import Model
from tvparam.support.arrays import Days, Floats
from tvparam.support.days import WEEK

REFERENCE = "flat"
COVERAGES = (50, 90, 95)
_TASK = ["region", "origin", "target", "horizon"]


def reported_values(
    segments: Sequence[DailyGrid], model: Model, targets: Collection[str]
) -> tuple[Days, dict[str, Floats]]:
    """A region's days, and each target on them as published and unrepaired. It is NaN where blank or negative.

    A rate, and a compartment that no column counts, has no such values and is left out.
    """
    counted = {parts.strip(): name for name, parts in model.description.observed.items()}
    published, values = {name for series in segments for name in series.reported}, {}
    for target in targets:
        column = WEEKLY.get(target, target if target in published else counted.get(target, target))
        if column in published:
            found = np.concatenate(
                [_published(series, column, weekly=target in WEEKLY) for series in segments]
            )
            values[target] = np.where(found >= 0, found, np.nan)
    return np.concatenate([series.dates for series in segments]), values


def _published(series: DailyGrid, column: str, *, weekly: bool) -> Floats:
    if column not in series.reported:
        return np.full(len(series.dates), np.nan)
    return _weekly(series, column) if weekly else series.reported[column]


def _weekly(series: DailyGrid, column: str) -> Floats:
    """The sum of seven daily values; or a week's own report; or, between weekly reports, the rise of the total."""
    total = series.reported[next(name for name, new in INCREASES.items() if new == column)]
    sums = weekly_sums(series.reported[column])
    found = np.where(np.isnan(sums), total - np.append(np.full(WEEK, np.nan), total)[: len(total)], sums)
    return np.where(np.isnan(found), series.reported.get(weekly_name(column), np.nan), found)


def score_tasks(
    forecasts: Sequence[QuantileForecast], horizons: Sequence[int], observed: pd.DataFrame
) -> pd.DataFrame:
    """One row for each forecast whose outcome is in `observed` (region, date, target, value).

    A forecast of a series that had to be assumed at its origin has no row.
    """
    labels = [
        (f.region, f.origin, f.method, target, target in f.assumed) for f in forecasts for target in f.targets
    ]
    tasks = pd.DataFrame(labels, columns=["region", "origin", "method", "target", "assumed"])
    tasks = tasks.merge(pd.DataFrame({"horizon": horizons}), how="cross")
    tasks["date"] = tasks["origin"] + pd.to_timedelta(tasks["horizon"], unit="D")
    truth = observed.astype({"region": str, "target": str, "date": tasks["date"].dtype})
    tasks = tasks.merge(
        truth.rename(columns={"value": "observed"}), on=["region", "date", "target"], how="left"
    )
    outcome: Floats = tasks["observed"].to_numpy(float)
    quantiles = np.concatenate([f.values.reshape(-1, len(QUANTILES)) for f in forecasts])
    tasks["median"] = quantiles[:, MEDIAN]
    tasks["wis"] = weighted_interval_score(outcome, quantiles)
    tasks["wis_log"] = weighted_interval_score(np.log1p(outcome), np.log1p(quantiles.clip(min=0)))
    for percent in COVERAGES:
        tasks[f"coverage_{percent}"] = covered(outcome, quantiles, percent)
    return tasks[np.isfinite(outcome) & ~tasks["assumed"]]


def summarise(tasks: pd.DataFrame, by: Sequence[str] = ("method", "target", "horizon")) -> pd.DataFrame:
    """Mean scores. MAPE, in percent, leaves out outcomes of zero.

    Relative WIS is a method's summed WIS over that of the flat baseline on the same tasks: in people, and on
    log(count + 1), where a small region counts as much as a large one.
    """
    relative = {"wis": "relative_wis", "wis_log": "relative_wis_log"}
    reference = tasks.loc[tasks["method"] == REFERENCE, [*_TASK, *relative]].rename(columns=relative)
    tasks = tasks.merge(reference, on=_TASK, how="left")
    error = (tasks["median"] - tasks["observed"]).abs()
    groups = tasks.assign(mae=error, mape=100 * error / tasks["observed"].replace(0, np.nan)).groupby(
        list(by)
    )
    coverages = [f"coverage_{percent}" for percent in COVERAGES]
    means = groups[["mape", "mae", "wis", "relative_wis", *coverages, "wis_log", "relative_wis_log"]].mean()
    for score, ratio in relative.items():
        means[ratio] = means[score] / means[ratio].replace(0, np.nan)
    means.insert(0, "n", groups.size())
    return means.drop(columns="wis_log").reset_index()


def observed_table(values: Mapping[str, tuple[np.ndarray, Mapping[str, Floats]]]) -> pd.DataFrame:
    """region, date, target, value, from each region's dates and its targets on them. Blanks are left out."""
    parts = [
        (region, dates, name, found)
        for region, (dates, targets) in values.items()
        for name, found in targets.items()
    ]
    regions, dates, names, found = zip(*parts, strict=True) if parts else ((), (), (), ())
    sizes = [len(days) for days in dates]
    table = pd.DataFrame(
        {
            "region": pd.Categorical(regions).repeat(sizes),
            "date": np.concatenate([np.zeros(0, "datetime64[s]"), *dates]),
            "target": pd.Categorical(names).repeat(sizes),
            "value": np.concatenate([np.zeros(0), *found]),
        }
    )
    return table.dropna().reset_index(drop=True)
