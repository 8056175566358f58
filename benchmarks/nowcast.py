"""Nowcasts of five sets of revised counts, beside those that the nowcast hubs made at the time.

    python benchmarks/nowcast.py [SET ...]      (reads $TVPARAM_DATA_DIR)

The score is the WIS on the hubs' seven quantiles, over the absolute error of taking the report as final.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import tvparam
from tvparam.evaluation.wis import weighted_interval_score

DATA = Path(os.environ["TVPARAM_DATA_DIR"]) / "nowcast"
MAX_DELAYS = {"germany": 84, "sari": 28, "influenza_de": 28, "dengue_pr": 84, "nhsn": 84}
LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
TASK = ["region", "as_of", "date"]


def read(path):
    return pd.read_csv(path, dtype={"region": str}, parse_dates=["as_of", "date"])


def scores(nowcasts, tasks):
    """Of all the tasks; of the earlier and the later half of the origins; and of the last eight days."""
    table = nowcasts.astype({"region": str}).pivot(index=TASK, columns="quantile", values="value")
    values = table.reindex(index=pd.MultiIndex.from_frame(tasks[TASK]), columns=LEVELS).to_numpy()
    given = np.isfinite(values).all(axis=1)
    tasks, values = tasks[given], values[given]
    truth, origins = tasks["truth"].to_numpy(), np.sort(tasks["as_of"].unique())
    wis, error = weighted_interval_score(truth, values, LEVELS), np.abs(truth - tasks["reported"].to_numpy())
    early = (tasks["as_of"] < origins[len(origins) // 2]).to_numpy()
    latest = tasks["age"].to_numpy() < (8 if tasks["age"].max() > 7 else 1)
    parts = {"all": early | ~early, "early": early, "late": ~early, "latest": latest}
    return {
        "tasks": len(tasks),
        **{name: wis[part].sum() / error[part].sum() for name, part in parts.items()},
        "coverage_50": np.mean((values[:, 2] <= truth) & (truth <= values[:, 4])),
        "coverage_95": np.mean((values[:, 0] <= truth) & (truth <= values[:, 6])),
    }


def rows_of(name):
    tasks, started = read(DATA / name / "targets.csv.gz"), time.process_time()
    origins = tasks["as_of"].unique()
    ours = tvparam.nowcast(
        DATA / name / "counts.csv.gz", origins=origins, max_delay=MAX_DELAYS[name]
    ).nowcasts
    seconds = round(time.process_time() - started)
    rows = {(name, "tvparam"): scores(ours[ours["target"] == "weekly_cases"], tasks) | {"seconds": seconds}}
    for path in (DATA / name).glob("hub_nowcasts.csv.gz"):
        rows |= {(name, model): scores(theirs, tasks) for model, theirs in read(path).groupby("model")}
    return rows


if __name__ == "__main__":
    rows = {key: row for name in sys.argv[1:] or MAX_DELAYS for key, row in rows_of(name).items()}
    print(pd.DataFrame(rows).T.round(3).to_string())
