"""What each part of the forecaster is worth.

    python benchmarks/forecast_ablation.py [methods] [simulator]

Needs TVPARAM_DATA_DIR.
"""

import sys
from unittest.mock import patch

import numpy as np
import pandas as pd
import torch
from forecast_skill import (
    DATA,
    HORIZONS,
    HUB_ORIGINS,
    TASK,
    active_tasks,
    against_holding,
    against_the_hub,
    wide,
)
from rebuild_weights import CUT_OFF, FILES

import tvparam
from tvparam.api._inputs import study_of
from tvparam.api._request import open_request
from tvparam.evaluation.backtest import parse_origins
from tvparam.forecasting.context import context_at, history_of
from tvparam.forecasting.neural.rate_features import LOG_SIZE_CENTRE, LOG_SIZE_SCALE, PER_SIGNAL
from tvparam.forecasting.neural.rollout import calibrated, inputs_of
from tvparam.forecasting.neural.seeding import seeded
from tvparam.forecasting.observation import heavy_tailed, with_poisson_noise
from tvparam.forecasting.targets import quantiles_of
from tvparam.forecasting.training import loss

_SIZE_FEATURE = 2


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


def direct_reports(design, spec, inputs, changes):
    """In the place of `loss.reports_of`: the outputs are read as the growth of cases and of deaths."""
    size = inputs.features[:, -1, _SIZE_FEATURE : PER_SIGNAL * len(spec.signals) : PER_SIGNAL]
    last_week = 7 * torch.exp(LOG_SIZE_SCALE * size + LOG_SIZE_CENTRE)
    growth = changes.steps.cumsum(-1)[..., 1:].cumsum(-1).clamp(-6, 6)
    expected = last_week[:, None, :, None] * growth.exp()
    reporting, counting = torch.randn(2, *expected.shape)
    return with_poisson_noise(expected * (changes.noise[..., None] * heavy_tailed(reporting)).exp(), counting)


def simulator():
    """One network with the simulator and one without, on the same inputs, examples and loss."""
    study = study_of(open_request("backtest", DATA / "europe_hub/daily.csv", None, {}))
    contexts = [
        context_at(reports, study.settings, study.choice, origin=origin)
        for reports in study.dataset.regions.values()
        for origin in parse_origins(HUB_ORIGINS)
    ]
    scores = {}
    for name, reports_of in {"with": loss.reports_of, "without": direct_reports}.items():
        with (
            patch.object(loss, "reports_of", reports_of),
            patch("tvparam.forecasting.training.calibration.reports_of", reports_of),
        ):
            data = [DATA / "clean" / file for file in FILES]
            weights = tvparam.train(data, model="seir", until=CUT_OFF, members=1).weights
        scores[name] = against_the_hub(_quantiles(weights, reports_of, contexts))
    return pd.concat(scores, names=["simulator"])[["relative_wis", "coverage_95"]]


@torch.no_grad()
def _quantiles(weights, reports_of, contexts):
    """Both networks forecast the four weeks after the last report."""
    parts = []
    for first in range(0, len(contexts), 100):
        history = history_of(contexts[first : first + 100])
        inputs = inputs_of(weights.spec, history, torch.float32)
        with seeded(first):
            changes = loss.sample_changes(weights.members[0], inputs, 400)
            changes = calibrated(history.design, weights.spec, changes, weights.spread)
            reports = reports_of(history.design, weights.spec, inputs, changes)
        parts.append(quantiles_of(reports.movedim(1, -1).numpy(), whole=True))
    tasks = [
        (target, context.series.region, pd.Timestamp(context.origin), horizon)
        for context in contexts
        for target in ("weekly_cases", "weekly_deaths")
        for horizon in HORIZONS
    ]
    return pd.DataFrame(
        np.concatenate(parts).reshape(len(tasks), -1), pd.MultiIndex.from_tuples(tasks, names=TASK)
    )


if __name__ == "__main__":
    parts = {"methods": methods, "simulator": simulator}
    for name in sys.argv[1:] or parts:
        print(f"\n{name}\n{parts[name]().round(3).to_string()}")
