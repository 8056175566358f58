"""The tasks on which forecasts of weekly counts are scored: what happened, and what a baseline said."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from tvparam.evaluation.wis import weighted_interval_score
from tvparam.forecasting.targets import QUANTILES, covered

DATA = Path(os.environ.get("TVPARAM_DATA_DIR", "."))
HORIZONS = [7, 14, 21, 28]
TASK = ["target", "region", "origin", "horizon"]
US_ORIGINS = {"flusight": "2023-10-07:2025-05-24:7", "us_covid": "2024-12-07:2025-07-26:7"}
RATE_ORIGINS = {"respicast": "2024-10-13:2025-04-20:7", "influcast": "2024-11-10:2025-04-27:7"}
# The files that guided the design, and those that did not.
GUIDING = ("dengue_brazil", "flu_rki", "flu_erviss", "hfmd_japan", "rsv_japan")
UNTOUCHED = ("flu_japan", "rsv_erviss", "ili_erviss", "ari_rki", "dengue_opendengue")
UNTOUCHED += ("chickenpox_japan", "gastroenteritis_japan", "herpangina_japan", "strep_japan")


def wide(forecasts):
    """One row of quantiles for each task."""
    return forecasts.astype({"region": str, "target": str}).pivot(
        index=TASK, columns="quantile", values="value"
    )


def scores(ours, truth, baseline):
    """Summed WIS over the baseline's, in people and on log counts, and the coverage of two bands."""
    outcome, own, rival = (
        truth.to_numpy(),
        *(table.loc[truth.index].to_numpy(float) for table in (ours, baseline)),
    )
    ratios = {
        name: weighted_interval_score(scale(outcome), scale(own)).sum()
        / weighted_interval_score(scale(outcome), scale(rival)).sum()
        for name, scale in (("relative_wis", np.asarray), ("on_logs", np.log1p))
    }
    return pd.Series(
        ratios | {f"coverage_{percent}": covered(outcome, own, percent).mean() for percent in (50, 95)}
    )


def coverage_by_horizon(ours, truth):
    """The share of outcomes in the 95% band, at each horizon."""
    held = pd.Series(covered(truth.to_numpy(), ours.loc[truth.index].to_numpy(float), 95), truth.index)
    return held.groupby("horizon").mean().add_prefix("95_at_")


def hub_seasons(name):
    """Each season's outcomes, which are the last release; and the forecasts of the hub's models."""
    read = {"dtype": {"region": str}}
    counts = pd.read_csv(DATA / name / "counts.csv", parse_dates=["date"], **read).sort_values("as_of")
    final = counts.groupby(["region", "date"])[counts.columns[-1]].last()
    target = "weekly_cases" if counts.columns[-1] == "new_cases" else "weekly_rate"
    table = pd.read_csv(DATA / name / "hub_forecasts.csv.gz", parse_dates=["origin"], **read)
    models = {
        model: rows.assign(target=target).set_index(TASK).drop(columns="method")
        for model, rows in table.groupby("method")
    }
    tasks = models["ensemble"].index.intersection(models["baseline"].index).to_frame()
    dates = tasks["origin"] + pd.to_timedelta(tasks["horizon"], "D")
    tasks["truth"] = final.reindex(zip(tasks["region"], dates, strict=True)).to_numpy()
    tasks = tasks.dropna()
    seasons = tasks["origin"].dt.year - (tasks["origin"].dt.month < 8)
    return {f"{year}-{year % 100 + 1}": truth for year, truth in tasks["truth"].groupby(seasons)}, models


def later_weeks(name, every=28):
    """Origins after the cut-off, the outcomes, and a flat line with the changes of the last three years.

    A region counts at an origin if its last 13 weeks were all reported, and had 100 cases or more.
    """
    table = pd.read_csv(DATA / f"diseases/{name}.csv", parse_dates=["date"], dtype={"region": str})
    counts = table.pivot(index="date", columns="region", values="new_cases")
    counts = counts[counts.index.day_of_week == table["date"].dt.day_of_week.mode()[0]].asfreq("7D")
    origins = counts["2023-10-02" : min(counts.index[-8], pd.Timestamp("2025-08-10"))].index[:: every // 7]
    truth, flat = {}, {}
    for origin in origins:
        known = counts[:origin].tail(156)
        for region in known.columns[known.tail(13).sum(min_count=13) >= 100]:
            for horizon in HORIZONS:
                if (outcome := counts.at[origin + pd.Timedelta(days=horizon), region]) >= 0:
                    task, steps = (
                        ("weekly_cases", region, origin, horizon),
                        known[region].diff(horizon // 7).dropna(),
                    )
                    truth[task] = outcome
                    flat[task] = (known.at[origin, region] + np.quantile([*steps, *-steps], QUANTILES)).clip(
                        min=0
                    )
    truth = pd.Series(truth).rename_axis(TASK)
    return list(origins.date), truth, pd.DataFrame(list(flat.values()), truth.index)
