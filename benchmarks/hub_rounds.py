"""FluSight's trend and peak targets in 2024-25, from the files that `backtest --hub` writes.

python benchmarks/hub_rounds.py      (reads $TVPARAM_DATA_DIR)
"""

import numpy as np
import pandas as pd
from weekly_tasks import DATA

import tvparam

TREND, PEAK_SIZE, PEAK_WEEK = "wk flu hosp rate change", "peak inc flu hosp", "peak week inc flu hosp"
CATEGORIES = ["large_decrease", "decrease", "stable", "increase", "large_increase"]
# FluSight's limits by horizon, per 100,000. They stand here again, so that a mistake in tvparam's own would show.
LIMITS = np.array([[0.3, 1.7], [0.5, 3], [0.7, 4], [1, 5]])
TASK = ["reference_date", "location", "horizon", "model"]
COUNTS = DATA / "flusight" / "counts.csv"


def forecasts():
    """Those of tvparam, of the hub's ensemble and of its baselines."""
    options = {"disease": "influenza", "methods": "lstm", "hub_samples": False, "jobs": 2}
    result = tvparam.backtest(
        COUNTS, hub=DATA / "hub_configs/flusight_2024", origins="2024-11-16:2025-05-24", **options
    )
    theirs = pd.read_csv(DATA / "flusight/hub_rounds.csv.gz", dtype={"location": str, "output_type_id": str})
    table = pd.concat([theirs, pd.concat(result.submitted.values()).assign(model="lstm")], ignore_index=True)
    table["horizon"] = table["horizon"].astype(float).fillna(0).astype(int)
    return table[table["horizon"] >= 0]


def interval_score(rows, season):
    levels, errors = rows["output_type_id"].astype(float), rows["location"].map(season.max()) - rows["value"]
    return rows.assign(loss=2 * errors * (levels - (errors < 0))).groupby(TASK)["loss"].mean()


def ranked_probability_score(rows, rank, outcome):
    rows = rows.assign(rank=rank, outcome=outcome).dropna(subset="outcome").sort_values("rank")
    misses = rows.groupby(TASK)["value"].cumsum() - (rows["rank"] >= rows["outcome"])
    return rows.assign(loss=misses**2).groupby(TASK)["loss"].sum()


def trend_outcomes(rows, final, people):
    def count(weeks):
        days = pd.to_datetime(rows["reference_date"]) + pd.to_timedelta(7 * weeks, "D")
        return final.reindex(pd.MultiIndex.from_arrays([days, rows["location"]])).to_numpy()

    change = count(rows["horizon"]) - count(-1)
    rate = 1e5 * np.abs(change) / rows["location"].map(people).to_numpy()
    passed = (rate[:, None] >= LIMITS[rows["horizon"]]).sum(axis=1) * (np.abs(change) >= 10)
    return 2 + np.sign(change) * passed


def main():
    counts = pd.read_csv(COUNTS, dtype={"region": str}, parse_dates=["date"]).sort_values("as_of")
    final = counts.groupby(["date", "region"])["new_cases"].last()
    by_target = dict(list(forecasts().groupby("target")))
    trend, weeks = by_target[TREND], by_target[PEAK_WEEK]
    dates = pd.to_datetime(weeks["output_type_id"])
    season = final.unstack().loc[dates.min() : dates.max()]
    outcomes = trend_outcomes(trend, final, counts.groupby("region")["population"].last())
    scores = {
        "trend": ranked_probability_score(trend, trend["output_type_id"].map(CATEGORIES.index), outcomes),
        "peak size": interval_score(by_target[PEAK_SIZE], season),
        "peak week": ranked_probability_score(weeks, dates, weeks["location"].map(season.idxmax())),
    }
    for name, score in scores.items():
        tasks = score.unstack("model").dropna(subset=["baseline", "ensemble"])
        relative = tasks.sum(skipna=False) / tasks["baseline"].sum()
        print(f"{name}: {len(tasks)} tasks, lstm {relative['lstm']:.3f}, ensemble {relative['ensemble']:.3f}")


if __name__ == "__main__":
    main()
