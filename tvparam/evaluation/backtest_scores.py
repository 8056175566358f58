"""Forecasts against what was then reported."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tvparam.data.periods import Periods
from tvparam.data.repaired import RepairedRegion
from tvparam.data.roles import TOTAL_OF
from tvparam.data.scale import Scale
from tvparam.evaluation.wis import weighted_interval_score
from tvparam.forecasting.quantile_table import QuantileForecast, tasks_of
from tvparam.forecasting.targets import MEDIAN, PeriodTarget, covered, period_of
from tvparam.models.model import Model
from tvparam.support.arrays import Days, Floats
from tvparam.support.days import LONGEST_MONTH, month_ends

REFERENCE = "flat"
COVERAGES = (50, 90, 95)
_TASK = ["region", "origin", "target", "horizon"]


def reported_values(
    segments: Sequence[RepairedRegion], model: Model, targets: Collection[str]
) -> tuple[Days, dict[str, Floats]]:
    """A region's days, and each target on them as published and unrepaired. It is NaN where blank or negative.

    One of the model's rates, and a compartment that no column counts, has no such values and is left out.
    """
    counted = {parts.strip(): name for name, parts in model.description.observed.items()}
    signals = {name: signal.scale for segment in segments for name, signal in segment.signals.items()}
    totals = [
        PeriodTarget(name, period, not scale.is_count)
        for name, scale in signals.items()
        for period in ("day", "week", "month")
    ]
    by_name, values = {total.name: total for total in totals}, {}
    for target in targets:
        column = target if target in signals else counted.get(target, target)
        total = PeriodTarget(column, "day") if column in signals else by_name.get(target)
        if total:
            published = np.concatenate([_published(segment, total) for segment in segments])
            values[target] = np.where(published >= 0, published, np.nan)
    return np.concatenate([segment.periods.every_day for segment in segments]), values


def _published(segment: RepairedRegion, total: PeriodTarget) -> Floats:
    """[day]: the reports that make up the period to each day; or else the rise of their total in that period."""
    days = segment.periods.every_day
    periods, signals = Periods.ending_on(days, total.period), segment.signals
    if total.column not in signals:
        return np.full(len(days), np.nan)
    values = signals[total.column].as_published().over(periods, whole=True)
    if total.period != "day" and (running := signals.get(TOTAL_OF.get(total.column, ""))):
        before, after = (
            running.as_published().over(Periods.ending_on(ends, "day"), whole=True)
            for ends in (periods.starts - 1, periods.ends)
        )
        values = np.where(np.isnan(values), after - before, values)
    return np.where(days == month_ends(days), values, np.nan) if total.period == "month" else values


def score_tasks(
    forecasts: Sequence[QuantileForecast], observed: pd.DataFrame, scales: Mapping[str, Scale]
) -> pd.DataFrame:
    """One row for each forecast whose outcome is in `observed` (region, date, target, value).

    A forecast of a series that had to be assumed at its origin has no row. Months differ in length, so the
    `horizon` of a monthly target counts each month as 31 days. `scales` are those of the regions' cases.
    """
    tasks, quantiles = tasks_of([_without_assumed(forecast) for forecast in forecasts])
    tasks = tasks.astype({"region": str, "method": str, "target": str, "horizon": int})
    truth = observed.astype({"region": str, "target": str, "date": tasks["date"].dtype})
    tasks = tasks.merge(
        truth.rename(columns={"value": "observed"}), on=["region", "date", "target"], how="left"
    )
    monthly = tasks["target"].isin([name for name in tasks["target"].unique() if period_of(name) == "month"])
    tasks["horizon"] = tasks["horizon"].mask(monthly, -(-tasks["horizon"] // LONGEST_MONTH) * LONGEST_MONTH)
    outcome: Floats = tasks["observed"].to_numpy(float)
    # On the log scale a rate is scored as effective counts, so that the score does not depend on its unit.
    cases = (
        tasks["region"]
        .map({region: scale.cases_per_unit for region, scale in scales.items()})
        .to_numpy(float)
    )
    tasks["median"] = quantiles[:, MEDIAN]
    tasks["wis"] = weighted_interval_score(outcome, quantiles)
    tasks["wis_log"] = weighted_interval_score(
        np.log1p(outcome * cases), np.log1p(quantiles.clip(min=0) * cases[:, None])
    )
    for percent in COVERAGES:
        tasks[f"coverage_{percent}"] = covered(outcome, quantiles, percent)
    return tasks[np.isfinite(outcome)]


def _without_assumed(forecast: QuantileForecast) -> QuantileForecast:
    is_assumed = np.array([name in forecast.assumed for name in forecast.targets], bool)
    return replace(forecast, values=np.where(is_assumed[:, None, None], np.nan, forecast.values))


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
        (region, dates, name, counts)
        for region, (dates, targets) in values.items()
        for name, counts in targets.items()
    ]
    regions, dates, names, counts = zip(*parts, strict=True) if parts else ((), (), (), ())
    sizes = [len(days) for days in dates]
    table = pd.DataFrame(
        {
            "region": pd.Categorical(regions).repeat(sizes),
            "date": np.concatenate([np.zeros(0, "datetime64[s]"), *dates]),
            "target": pd.Categorical(names).repeat(sizes),
            "value": np.concatenate([np.zeros(0), *counts]),
        }
    )
    return table.dropna().reset_index(drop=True)
