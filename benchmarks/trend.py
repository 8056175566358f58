"""Whether the headline's two chances hold on real data.

    python benchmarks/trend.py [STEP]      (reads $TVPARAM_DATA_DIR)

Each US jurisdiction is judged at every FluSight release that adds a week, or at every STEP-th. The chance that it was
growing is set against whether Rt on the same day is above 1 in the final data, and against whether the final count rose
from the week before the latest to the week after it. The chance that it will be higher in two weeks is set against the
final counts.
"""

import os
import sys
from pathlib import Path

import pandas as pd

import tvparam

PATH = Path(os.environ["TVPARAM_DATA_DIR"]) / "flusight/counts.csv"
WEEK = pd.Timedelta(days=7)
# Rt does not depend on the estimator of the model's rates, and the inversion is the quicker one.
OPTIONS = {"disease": "influenza", "estimator": "inversion", "jobs": 1}
CLASSES = [0, 0.05, 0.275, 0.725, 0.95, 1]


def counts():
    return pd.read_csv(PATH, dtype={"region": str}, parse_dates=["as_of", "date"]).sort_values("as_of")


def releases():
    last = counts().groupby("as_of")["date"].max()
    return last[last > last.cummax().shift()].index[3:-3]


def chances_at(release):
    """region, release, date, informed, chance_growing, latest, chance_higher."""
    estimate = tvparam.estimate(PATH, as_of=release, start=release - 40 * WEEK, **OPTIONS)
    forecast = tvparam.forecast(PATH, as_of=release, disease="influenza", targets="weekly_cases", jobs=1)
    rt = estimate.headline.query("parameter == 'Rt'")[["region", "date", "informed", "chance_growing"]]
    return rt.merge(forecast.direction[["region", "latest", "chance_higher"]]).assign(release=release)


def hindsight():
    rates = tvparam.estimate(PATH, start="2023-01-01", **OPTIONS).rates
    return rates[rates["parameter"] == "Rt"].set_index(["region", "date"])["estimate"]


def with_outcomes(table, rt):
    table, final = table[table["region"] != "US"], counts().groupby(["region", "date"])["new_cases"].last()
    before, now, after, later = (
        final.reindex(zip(table["region"], table["latest"] + weeks * WEEK, strict=True)).to_numpy()
        for weeks in (-1, 0, 1, 2)
    )
    rt = rt.reindex(zip(table["region"], table["date"], strict=True)).to_numpy()
    # Adding zero times a value keeps an unknown outcome unknown.
    return table.assign(
        hindsight=(rt > 1) + 0 * rt,
        rose=(after > before) + (after == before) / 2 + 0 * (after + before),
        higher=(later > now) + 0 * (later + now),
    )


def calibration(table, chance, outcomes):
    table = table.dropna(subset=outcomes)
    groups = table.groupby(pd.cut(table[chance], CLASSES, include_lowest=True), observed=True)
    committed = 1 - table[chance].between(*CLASSES[2:4], inclusive="right").mean()
    means = groups[[chance, *outcomes]].mean().round(2).assign(n=groups.size())
    return f"{means}\nIt commits itself in {committed:.0%} of {len(table):,} cases.\n"


def report(table):
    summer = table["release"] < "2024-08-01"
    for name, rows in {"both seasons": table, "2023-24": table[summer], "2024-25": table[~summer]}.items():
        print(name)
        print(calibration(rows[rows["informed"]], "chance_growing", ["hindsight", "rose"]))
        print(calibration(rows, "chance_higher", ["higher"]))


if __name__ == "__main__":
    chosen = releases()[:: int(sys.argv[1]) if sys.argv[1:] else 1]
    report(with_outcomes(pd.concat(map(chances_at, chosen), ignore_index=True), hindsight()))
