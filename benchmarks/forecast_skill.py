"""Forecast skill of the shipped weights on days that they have not seen.

    python benchmarks/forecast_skill.py [us] [rates] [months] [series] [hub] [active] [models] [weekly] [short] [later]

Needs TVPARAM_DATA_DIR. The scores are computed here from the quantiles and the published counts.
"""

import sys

import numpy as np
import pandas as pd
from monthly_tasks import later_months
from weekly_tasks import (
    DATA,
    GUIDING,
    HORIZONS,
    RATE_ORIGINS,
    TASK,
    UNTOUCHED,
    US_ORIGINS,
    coverage_by_horizon,
    hub_seasons,
    later_weeks,
    scores,
    wide,
)

import tvparam
from tvparam.evaluation.wis import weighted_interval_score
from tvparam.forecasting.targets import MEDIAN, covered

HUB_ORIGINS = "2021-03-06:2022-03-05:7"
ACTIVE_ORIGINS = "2021-03-06:2022-07-30:14"
LATER_ORIGINS = "2022-03-12:2022-06-11:7"


def hub_daily():
    return pd.read_csv(DATA / "europe_hub/daily.csv", parse_dates=["date"])


def against_the_hub(ours):
    """Pooled WIS over that of the hub's baseline, on the tasks of the hub's ensemble for `ours`' targets."""
    daily = hub_daily().set_index(["date", "region"]).unstack().rolling(7).sum()
    weekly = pd.concat({f"weekly_{name}": daily[f"new_{name}"].stack() for name in ("cases", "deaths")})
    theirs = pd.read_csv(DATA / "europe_hub/hub_forecasts.csv.gz", parse_dates=["origin"])
    theirs = theirs[theirs["target"].isin(ours.index.unique("target"))].set_index(["method", *TASK])
    tasks = theirs.loc["ensemble"].index.to_frame()
    dates = tasks["origin"] + pd.to_timedelta(tasks["horizon"], "D")
    tasks["truth"] = weekly.reindex(zip(tasks["target"], dates, tasks["region"], strict=True)).to_numpy()
    truth = tasks.loc[tasks["truth"] >= 0, "truth"]
    found = pd.DataFrame(index=truth.index)
    for name, table in {
        "ours": ours,
        "ensemble": theirs.loc["ensemble"],
        "baseline": theirs.loc["baseline"],
    }.items():
        quantiles = table.loc[truth.index].to_numpy(float)
        found[name] = weighted_interval_score(truth.to_numpy(), quantiles)
        found[f"{name}_95"] = covered(truth.to_numpy(), quantiles, 95)
    mean = found.groupby(["target", "horizon"]).mean()
    return pd.DataFrame(
        {
            "relative_wis": mean["ours"] / mean["baseline"],
            "coverage_95": mean["ours_95"],
            "hub_ensemble": mean["ensemble"] / mean["baseline"],
            "hub_ensemble_coverage_95": mean["ensemble_95"],
        }
    )


def us():
    """The CDC's hubs, from the data as they stood each week."""
    rows = {}
    for name, disease in (("flusight", "influenza"), ("flusight", None), ("us_covid", None)):
        options = {"origins": US_ORIGINS[name], "methods": "lstm", "disease": disease, "jobs": 2}
        ours, (seasons, theirs) = (
            wide(tvparam.backtest(DATA / name / "counts.csv", **options).forecasts),
            hub_seasons(name),
        )
        for season, truth in seasons.items():
            for model, table in {f"lstm, disease {disease}": ours, **theirs}.items():
                known = truth[truth.index.isin(table.index)]
                rows[name, season, model] = pd.concat(
                    [scores(table, known, theirs["baseline"]), coverage_by_horizon(table, known)]
                )
    return pd.DataFrame(rows).T.sort_index()


def rates():
    """Two hubs whose target is a rate, from the data as they stood each week."""
    rows = {}
    for name, origins in RATE_ORIGINS.items():
        result = tvparam.backtest(DATA / name / "counts.csv", origins=origins, methods="lstm", jobs=2)
        seasons, theirs = hub_seasons(name)
        for season, truth in seasons.items():
            for model, table in {"lstm": wide(result.forecasts), "ensemble": theirs["ensemble"]}.items():
                rows[name, season, model] = scores(table, truth, theirs["baseline"])
    return pd.DataFrame(rows).T


def months():
    """Monthly dengue in Thailand, one to six months ahead, against the same month of earlier years."""
    path = DATA / "monthly/dengue_thailand.csv"
    origins = pd.date_range("2013-01-31", "2022-06-30", freq="5ME")
    truth, rules = later_months(path, origins)
    options = {"origins": origins, "horizon": 184, "methods": "seasonal-ar,seasonal,lstm", "jobs": 2}
    ours = tvparam.backtest(path, **options).forecasts.groupby("method", observed=True)
    tables = {"the rule of one anomaly": rules["anomaly"], **{method: wide(rows) for method, rows in ours}}
    ahead = (truth.index.get_level_values("horizon") / 30.4).to_numpy().round().astype(int)
    parts = {"1 to 3": ahead <= 3, "4 to 6": ahead > 3} | {str(each): ahead == each for each in range(1, 7)}
    return pd.DataFrame(
        {
            (method, part): scores(table, truth[chosen], rules["same month"])
            for method, table in tables.items()
            for part, chosen in parts.items()
        }
    ).T


def series():
    """Other diseases and countries in the two years after the cut-off. The network is not told the disease."""
    rows = {}
    for name in (*GUIDING, *UNTOUCHED):
        origins, truth, flat = later_weeks(name)
        result = tvparam.backtest(DATA / f"diseases/{name}.csv", origins=origins, methods="lstm", jobs=2)
        rows[name] = scores(wide(result.forecasts), truth, flat)
    return pd.DataFrame(rows).T


def hub():
    """From the counts as they stood each week."""
    result = tvparam.backtest(
        DATA / "europe_hub/releases.csv.gz", origins=HUB_ORIGINS, methods="lstm", jobs=2
    )
    return against_the_hub(wide(result.forecasts))


def models():
    """The same cases under other models, on Italy's regions."""
    options = {"origins": ACTIVE_ORIGINS, "methods": "lstm", "targets": "weekly_cases", "jobs": 2}
    return pd.DataFrame(
        {
            model: tvparam.backtest(
                DATA / "clean/italy_regions.csv", model=model, **options
            ).scores.set_index("horizon")["wis"]
            for model in ("seir", "sird-vaccination")
        }
    )


def active_tasks(name):
    """Origins with 200 or more active cases and none below zero within four weeks; the truth; and last
    week's growth held."""
    rows = []
    for region, table in pd.read_csv(DATA / f"clean/{name}.csv", parse_dates=["date"]).groupby("region"):
        totals = table.set_index("date")[["confirmed", "recovered", "deaths"]].asfreq("D").ffill()
        level = totals @ [1, -1, -1]
        growth = (
            1 + totals.diff().clip(lower=0).rolling(7).sum() @ [1, -1, -1] / level.shift().rolling(7).sum()
        )
        for origin in pd.date_range(*ACTIVE_ORIGINS.split(":")[:2], freq="14D"):
            near = level.reindex(pd.date_range(origin - pd.Timedelta(days=27), periods=56)).to_numpy()
            if (near > 0).all() and near[27] >= 200:
                held = [near[27] * max(growth[origin], 0.3) ** horizon for horizon in HORIZONS]
                rows += [
                    ("active", region, origin, h, near[27 + h], at)
                    for h, at in zip(HORIZONS, held, strict=True)
                ]
    return pd.DataFrame(rows, columns=[*TASK, "truth", "held"]).set_index(TASK)


def against_holding(ours, tasks):
    """The mean absolute log error of the median, over that of holding last week's growth."""
    quantiles, truth = ours.loc[tasks.index].to_numpy(), tasks["truth"]
    errors = {"ours": quantiles[:, MEDIAN], "held": tasks["held"]}
    table = pd.DataFrame({name: np.log(np.maximum(value, 1) / truth).abs() for name, value in errors.items()})
    mean = table.assign(coverage_90=covered(truth.to_numpy(), quantiles, 90)).groupby("horizon").mean()
    return pd.DataFrame({"error_ratio": mean["ours"] / mean["held"], "coverage_90": mean["coverage_90"]})


def active():
    found = {}
    for name in ("italy_regions", "indonesia_provinces", "india_states"):
        options = {"origins": ACTIVE_ORIGINS, "methods": "lstm", "targets": "active", "jobs": 2}
        result = tvparam.backtest(DATA / f"clean/{name}.csv", **options)
        found[name] = against_holding(wide(result.forecasts), active_tasks(name))
    return pd.concat(found, names=["data"])


def weekly():
    """The hub's countries as if each reported once a week, on a weekday of its own, and else zero."""
    daily = hub_daily()
    for number, (_, rows) in enumerate(daily.groupby("region")):
        totals = rows[["new_cases", "new_deaths"]].cumsum().where(rows["date"].dt.day_of_week == number % 7)
        daily.loc[rows.index, totals.columns] = totals.ffill().diff().fillna(0).astype(int)
    found = tvparam.backtest(daily, origins=HUB_ORIGINS, methods="lstm,hold", jobs=2).scores
    return found.set_index(["method", "target", "horizon"])[["relative_wis", "coverage_95"]]


def short():
    """The hub's tasks from only the 14 days up to each origin, with negative counts set to zero."""
    daily, parts = hub_daily(), []
    daily[["new_cases", "new_deaths"]] = daily[["new_cases", "new_deaths"]].clip(lower=0)
    for origin in pd.date_range(*HUB_ORIGINS.split(":")[:2], freq="7D"):
        recent = daily[daily["date"].between(origin - pd.Timedelta(days=13), origin)]
        parts.append(tvparam.forecast(recent, targets="weekly_cases,weekly_deaths").forecasts)
    return against_the_hub(wide(pd.concat(parts)))


def later():
    """Every region of JHU's global files, after the hub's origins. Small regions count in the median."""
    files = [DATA / f"raw/time_series_covid19_{name}_global.csv" for name in ("confirmed", "deaths")]
    people, keys = DATA / "raw/UID_ISO_FIPS_LookUp_Table.csv", ["method", "target", "horizon"]
    result = tvparam.backtest(files, population=people, origins=LATER_ORIGINS, methods="lstm,hold", jobs=2)
    print(f"{len(result.record.regions)} regions; {len(result.record.failures)} more have no forecast")
    median = result.region_scores.groupby(keys)["relative_wis"].median()
    return result.scores.set_index(keys)[["n", "relative_wis", "coverage_95"]].assign(median_region=median)


if __name__ == "__main__":
    parts = {
        "us": us,
        "rates": rates,
        "months": months,
        "series": series,
        "hub": hub,
        "active": active,
        "models": models,
    }
    parts |= {"weekly": weekly, "short": short, "later": later}
    for name in sys.argv[1:] or parts:
        print(f"\n{name}\n{parts[name]().round(3).to_string()}")
