"""Forecasts of measles in seven English cities, 13 to 52 weeks ahead.

python benchmarks/year_ahead.py [--origins FIRST:LAST:DAYS] [--regions A,B] [--jobs N] [--without-births] [--save FILE]

It reads $TVPARAM_DATA_DIR. `yearly` is `lstm-local` without its network. `--without-births` hides that column, so
that `constant` is fitted without the state-space estimator.
"""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import tvparam
from tvparam.evaluation.wis import weighted_interval_score
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.mechanistic.courses import yearly_course
from tvparam.forecasting.mechanistic.paths import paths_on_fit
from tvparam.forecasting.sample_paths import SamplePaths

ORIGINS = "1955-01-07:1963-12-31:91"
HORIZONS = range(13 * 7, 52 * 7 + 1, 7)
TASK = ["region", "origin", "horizon", "date"]
# The cities on which the method's settings were chosen.
TUNED_ON = ("London", "Sheffield")
RESAMPLES = 2000


class Yearly(tvparam.Forecaster):
    """The estimator's yearly pattern of beta, through the same simulator and with the same random numbers."""

    name = "yearly"

    def sample(
        self, contexts: Sequence[ForecastContext], *, horizon: int, paths: int, seed: int
    ) -> SamplePaths:
        (context,) = contexts
        assert context.mechanism
        fit = context.mechanism.fit
        return paths_on_fit(context, fit, yearly_course, horizon=horizon, paths=paths, seed=seed)


def scored(result: tvparam.Backtest) -> pd.DataFrame:
    """A row for each task and method. Only tasks that every method forecast are kept."""
    wide = result.forecasts.pivot_table("value", [*TASK, "method"], "quantile", observed=True)
    tasks = wide.index.to_frame(index=False).merge(result.observed, on=["region", "date"], how="left")
    truth = tasks["value"].to_numpy(float)
    tasks["wis_log"] = weighted_interval_score(np.log1p(truth), np.log1p(wide.to_numpy()))
    for percent, low, high in ((50, 0.25, 0.75), (90, 0.05, 0.95)):
        tasks[f"coverage_{percent}"] = (wide[low].to_numpy() <= truth) & (truth <= wide[high].to_numpy())
    tasks = tasks.dropna(subset="value")
    return tasks[tasks.groupby(TASK, observed=True)["method"].transform("size") == tasks["method"].nunique()]


def report(tasks: pd.DataFrame) -> None:
    print(tasks.groupby("method", observed=True)[["wis_log", "coverage_50", "coverage_90"]].mean().round(3))
    print(len(tasks.drop_duplicates(["region", "origin"])), "forecasts by each method")
    quarter = ((tasks["horizon"] - 1) // 91).clip(lower=1).rename("quarters ahead") + 1
    for by in ("region", quarter):
        print(tasks.pivot_table("wis_log", by, "method", observed=True).round(3))
    years = tasks.pivot_table("wis_log", tasks["origin"].dt.year, "method", "sum", observed=True)
    if "lstm-local" not in years:
        return
    # The cities move together, so whole years of origins are resampled.
    chosen = np.random.default_rng(0).integers(len(years), size=(RESAMPLES, len(years)))
    for rival in years.columns.drop("lstm-local"):
        own, other = (years[name].to_numpy() for name in ("lstm-local", rival))
        low, high = np.quantile(own[chosen].sum(axis=1) / other[chosen].sum(axis=1), [0.025, 0.975])
        print(
            f"lstm-local over {rival}: {own.sum() / other.sum():.3f} (95% interval {low:.3f} to {high:.3f})"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--origins", default=ORIGINS)
    parser.add_argument("--regions")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--without-births", action="store_true")
    parser.add_argument("--save", type=Path)
    asked = parser.parse_args()
    table = pd.read_csv(Path(os.environ["TVPARAM_DATA_DIR"]) / "mechanisms" / "measles_cities.csv")
    result = tvparam.backtest(
        table.drop(columns="births") if asked.without_births else table,
        disease="measles",
        region=asked.regions.split(",") if asked.regions else None,
        methods=["seasonal", "constant", *(() if asked.without_births else ("lstm-local", Yearly()))],
        origins=asked.origins,
        horizons=HORIZONS,
        targets="weekly_cases",
        jobs=asked.jobs,
    )
    print(*(note for note in result.record.notes if note.severity == "warning"), sep="\n")
    tasks = scored(result)
    if asked.save:
        tasks.to_csv(asked.save, index=False)
    report(tasks)
    if len(others := tasks[~tasks["region"].isin(TUNED_ON)]):
        print(f"\nWithout {' and '.join(TUNED_ON)}:")
        report(others)


if __name__ == "__main__":
    main()
