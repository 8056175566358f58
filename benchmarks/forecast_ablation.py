"""What each part of the forecaster is worth.

    python benchmarks/forecast_ablation.py [inputs] [peaks] [left-out] [rivals] [methods]

Needs TVPARAM_DATA_DIR.
"""

import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from forecast_skill import active_tasks, against_holding
from joblib import Parallel, delayed
from rebuild_weights import train
from weekly_tasks import DATA, GUIDING, HORIZONS, TASK, hub_seasons, later_weeks, scores, wide

import tvparam
from tvparam.api._request import open_request
from tvparam.forecasting.counts.past_weeks import UNNAMED, past_weeks
from tvparam.forecasting.neural.loading import shipped
from tvparam.forecasting.targets import MEDIAN, covered
from tvparam.workflows.inputs import open_inputs
from tvparam.workflows.methods import plan_of


@cache
def known(name, nowcast=True):
    """What the network is given for each origin of a file's tasks; those origins; and each set of tasks."""
    if name == "flusight":
        (seasons, theirs), path = hub_seasons(name), DATA / "flusight/counts.csv"
        sets = {f"flusight {season}": (truth, theirs["baseline"]) for season, truth in seasons.items()}
    else:
        sets, path = {name: later_weeks(name)[1:]}, DATA / f"diseases/{name}.csv"
    inputs = open_inputs(
        open_request("backtest", path, None, {"disease": "influenza" if name == "flusight" else None})
    )
    inputs = inputs if nowcast else inputs.with_settings(max_delay=0)
    plan, contexts = plan_of(inputs, ["lstm"], None, horizon=28), []
    for origin, rows in pd.concat(truth for truth, _ in sets.values()).groupby("origin"):
        day, regions = np.datetime64(origin, "D"), rows.index.unique("region")
        data = inputs.archive.known_at(day)
        today = plan.at(inputs.archive, data, day, regions)
        contexts += [today.context(data.regions[region], day) for region in regions]
    return contexts, past_weeks(contexts), sets


def forecasts(weights, name, change=lambda past, contexts: past, **options):
    contexts, past, _ = known(name)
    counts = np.expm1(weights.log_quantiles(change(past, contexts), **options)[:, 0]).round()
    rows = {
        ("weekly_cases", context.region, pd.Timestamp(context.origin), horizon): weeks[
            (horizon + context.lag) // 7 - 1
        ]
        for context, weeks in zip(contexts, counts, strict=True)
        for horizon in HORIZONS
    }
    return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows, names=TASK))


def scored(weights, name, *change, **options):
    ours = forecasts(weights, name, *change, **options)
    return {label: scores(ours, *tasks) for label, tasks in known(name)[2].items()}


def peaks():
    """Coverage by how high the last week was, against the highest week that lies over half a year back."""
    parts = []
    for name in ("flusight", *GUIDING):
        contexts, past, sets = known(name)
        heights = past.lead[:, -1] / np.nanmax(past.lead[:, :-26], axis=1)
        height = {
            (c.region, pd.Timestamp(c.origin)): value for c, value in zip(contexts, heights, strict=True)
        }
        truth = pd.concat(truth for truth, _ in sets.values())
        ours = forecasts(shipped(), name).loc[truth.index].to_numpy()
        found = {f"coverage_{percent}": covered(truth.to_numpy(), ours, percent) for percent in (50, 95)}
        found |= {"above_median": truth.to_numpy() > ours[:, MEDIAN]}
        parts.append(pd.DataFrame(found).assign(height=[height[task[1:3]] for task in truth.index]))
    table = pd.concat(parts, ignore_index=True)
    groups = table.groupby(pd.cut(table.pop("height"), [0, 0.1, 0.5, 1, np.inf], right=False), observed=True)
    return groups.mean().assign(tasks=groups.size())


def unrevised(past, contexts):
    """FluSight from the counts as they were reported. The other files have no releases."""
    return known("flusight", nowcast=False)[1] if contexts is known("flusight")[0] else past


def inputs():
    """The shipped weights with one input withheld. The five files are the mean on log counts."""
    changes = {
        "nothing": lambda past, _: past,
        "earlier seasons": lambda past, _: past.shortened(np.full(len(past), 26)),
        "other regions": lambda past, _: replace(past, pool=0 * past.pool),
        "the calendar": lambda past, _: replace(past, last_day=np.nan * past.last_day),
        "the calendar, moved by half a year": lambda past, _: replace(past, last_day=past.last_day + 182),
        "the disease": lambda past, _: replace(past, disease=np.full(len(past), UNNAMED)),
        "past revisions": unrevised,
        "all but ten weeks": lambda past, _: past.recent_alone(),
    }

    def row(change, **options):
        others = [scored(shipped(), name, change, **options)[name]["on_logs"] for name in GUIDING]
        flu = scored(shipped(), "flusight", change, **options)
        return {season: found["relative_wis"] for season, found in flu.items()} | {
            "five files": np.mean(others)
        }

    rows = {name: row(change) for name, change in changes.items()}
    rows["the second view"] = row(changes["nothing"], recent_weight=0)
    return pd.DataFrame(rows).T


def left_out():
    """One network that has never seen a disease, nor its look-alikes, beside the shipped ensemble."""
    tests = {
        ("flu_", "ili_", "ari_"): ("flusight", "flu_rki", "flu_erviss"),
        ("rsv_",): ("rsv_japan",),
        ("dengue_",): ("dengue_brazil",),
        ("hfmd_", "herpangina_"): ("hfmd_japan",),
    }
    trained = Parallel(n_jobs=2)(delayed(_one_network)(without) for without in tests)
    rows = {
        (label, kind): found
        for weights, names in zip(trained, tests.values(), strict=True)
        for name in names
        for kind, each in (("left out", weights), ("shipped", shipped()))
        for label, found in scored(each, name).items()
    }
    return pd.DataFrame(rows).T.sort_index()


def _one_network(without):
    return train(without, members=1).weights


def rivals():
    """`seasonal`, `boosted`, and the mean of the log quantiles of `boosted` and `lstm`, at every 84th day."""
    rows = {}
    for name in GUIDING:
        origins, truth, flat = later_weeks(name, every=84)
        options = {"origins": origins, "methods": "lstm,boosted,seasonal", "jobs": 2}
        made = tvparam.backtest(DATA / f"diseases/{name}.csv", **options).forecasts
        tables = {method: wide(part) for method, part in made.groupby("method", observed=True)}
        tables["mixed"] = np.expm1((np.log1p(tables["lstm"]) + np.log1p(tables["boosted"])) / 2)
        shared = truth[truth.index.isin(tables["seasonal"].index)]
        rows |= {(name, method): scores(table, shared, flat) for method, table in tables.items()}
    return pd.DataFrame(rows).T


def methods():
    """Every method on Italian active cases, from 137 days. One region an origin, as some are slow."""
    tasks = active_tasks("italy_regions")
    data = pd.read_csv(DATA / "clean/italy_regions.csv", parse_dates=["date"])
    runs = {
        name: {"methods": name}
        for name in ("lstm", "hold", "flat", "constant", "constant-recent", "lstm-local")
    }
    runs["lstm --fine-tune"] = {"methods": "lstm", "fine_tune": True}
    found = {name: [] for name in runs}
    for turn, (origin, rows) in enumerate(tasks.groupby("origin")):
        regions = rows.index.unique("region")
        recent = data["date"].between(origin - pd.Timedelta(days=136), origin)
        series = data[recent & (data["region"] == regions[turn % len(regions)])]
        for name, options in runs.items():
            found[name].append(tvparam.forecast(series, targets="active", **options).forecasts)
    tables = {name: wide(pd.concat(parts)) for name, parts in found.items()}
    scores = {
        name: against_holding(table, tasks[tasks.index.isin(table.index)]) for name, table in tables.items()
    }
    return pd.concat(scores).unstack()


if __name__ == "__main__":
    parts = {"inputs": inputs, "peaks": peaks, "left-out": left_out, "rivals": rivals, "methods": methods}
    for name in sys.argv[1:] or parts:
        print(f"\n{name}\n{parts[name]().round(3).to_string()}", flush=True)
