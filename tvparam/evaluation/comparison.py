"""Constant against time-dependent rates for one region, under the three protocols."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import torch

from tvparam.estimation.fitting.baseline import constant_fits
from tvparam.estimation.fitting.spline_rates import refine
from tvparam.estimation.rates.daily import DailyRates, estimate_rates
from tvparam.estimation.rates.diagnostics import diagnose
from tvparam.estimation.states.outbreak import FEWEST_DAYS, Outbreak, require_days
from tvparam.evaluation.mape import mape_table
from tvparam.evaluation.method_runs import MethodRun, fit_rows, forecast_run, free_run, rate_rows, truth
from tvparam.forecasting.background import Background
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.forecaster import Forecaster
from tvparam.forecasting.forecasters.fixed_rates import fitted_constants
from tvparam.forecasting.forecasters.local_lstm import LocalLSTM
from tvparam.forecasting.neural.local_network import LocalNetwork
from tvparam.forecasting.plan import ForecastPlan, MethodUsage
from tvparam.forecasting.registry import CONSTANT_METHODS, built_in
from tvparam.forecasting.training.local_training import LocalFit, train_local
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError

Constants = dict[str, dict[str, float]]


@dataclass(frozen=True)
class RegionComparison:
    origin: np.datetime64
    tables: dict[str, pd.DataFrame]
    network: LocalNetwork
    warnings: list[str]
    usage: MethodUsage


def choose_origin(outbreak: Outbreak, train_share: float, origin: date | None) -> np.datetime64:
    """The last training day."""
    dates = outbreak.series.dates
    if origin is None:
        require_days(outbreak.series, int(np.ceil(FEWEST_DAYS / train_share)), "The comparison")
        # The day is moved on to the end of its week or month, unless that is the last.
        ends = outbreak.series.ends[:-1]
        day = int(train_share * len(dates) + 1e-9) - 1
        day = int(ends[min(int(np.searchsorted(ends, day)), len(ends) - 1)]) if len(ends) else day
        return np.datetime64(dates[day], "D")
    first, last = dates[FEWEST_DAYS - 1], dates[-2]
    if not first <= np.datetime64(origin) <= last:
        raise InputError(
            f"The origin {origin} leaves too few days on one side. Choose one from {first} to {last}."
        )
    return np.datetime64(origin, "D")


def compare_region(
    whole: Outbreak, past: Outbreak, origin: np.datetime64, plan: ForecastPlan, background: Background
) -> RegionComparison:
    """`past` was repaired and reconstructed from the reports up to `origin` alone."""
    smoothing, lstm, seed = plan.settings.smoothing, plan.settings.lstm, plan.seed
    rates, past_rates = estimate_rates(whole, smoothing), estimate_rates(past, smoothing).estimate
    split = int(np.searchsorted(whole.series.dates, origin))
    test = rates.estimate[max(split - lstm.window, 0) :]
    # Later days can bring a column, and with it a rate, that the forecasting network has not learnt.
    same = past.design.rates == whole.design.rates
    # Early stopping serves a network that runs free. The one-step protocol is the paper's, with every epoch.
    known = (past, past_rates) if same else (whole.during(slice(split + 1)), rates.estimate[:split])
    one_step = train_local(*known, lstm.model_copy(update={"early_stopping": False}), seed=seed, test=test)
    forecasting = (
        one_step
        if same and not lstm.early_stopping
        else train_local(past, past_rates, lstm, seed=seed, smoothing=smoothing)
    )
    # The comparison's days follow the last report at once, so no silent days lie between.
    context = ForecastContext(
        replace(past.series, silent_days=0), past.design, past.population, past, background=background
    )
    constants = {"fit": constant_fits(whole, seed=seed), "forecast": fitted_constants(context, None, seed)}
    horizon = int((whole.series.dates[-1] - past.series.dates[-1]).astype(int))
    usage = replace(plan, methods=_rivals(plan, constants["forecast"], None)).usage(context)
    plan = replace(plan, horizon=horizon, methods=_rivals(plan, constants["forecast"], forecasting.network))
    runs = [
        *_fits(whole, rates, constants["fit"]),
        *_one_steps(whole, rates.estimate, one_step.network),
        *(forecast_run(plan, forecaster, context) for forecaster in plan.forecasters(past.design)),
    ]
    tables = _scores(whole, runs, origin)
    tables |= {
        "constants": _constants(constants),
        "rate_curves": _curves(whole, rates, runs),
        "losses": _losses(one_step),
    }
    warnings = [*diagnose(whole, rates), *_unscored(whole, tables["mape"]), *plan.warnings(context)]
    if lstm.early_stopping and not forecasting.network.head.weight.any():
        warnings.append(
            "No epoch of lstm-local forecast its last days clearly better than no change, so it holds its rates."
        )
    if past.series.silent_days >= WEEK:
        warnings.append(
            f"At the origin, the last report was that of {past.series.dates[-1]}. The forecasts start there."
        )
    return RegionComparison(origin, tables, forecasting.network, warnings, usage)


def _rivals(
    plan: ForecastPlan, constants: Collection[str], network: LocalNetwork | None
) -> tuple[Forecaster, ...]:
    """The constant fits, then the plan's methods. `lstm-local` takes the network that is trained already."""
    asked = [
        LocalLSTM(plan.settings, network) if isinstance(method, LocalLSTM) and not method.weights else method
        for method in plan.methods
        if method.name not in constants
    ]
    return (*(built_in(name, plan.settings) for name in constants), *asked)


def _fits(whole: Outbreak, rates: DailyRates, constants: Constants) -> list[MethodRun]:
    named = whole.named
    methods = {
        **constants,
        "smoothed": named(rates.estimate),
        "refined": named(refine(whole, rates.estimate)),
    }
    return [free_run("fit", method, whole, values) for method, values in methods.items()]


def _one_steps(whole: Outbreak, smooth: Floats, network: LocalNetwork) -> list[MethodRun]:
    with torch.no_grad():
        predicted = np.clip(network.one_step(torch.tensor(smooth)).numpy(), *whole.design.bounds)
    run = partial(free_run, "one-step", outbreak=whole)
    methods = {"lstm": predicted, "yesterday": np.vstack([smooth[:1], smooth[:-1]])}
    return [run(method, rates=whole.named(values)) for method, values in methods.items()]


def _scores(whole: Outbreak, runs: list[MethodRun], origin: np.datetime64) -> dict[str, pd.DataFrame]:
    start, compartments = whole.series.dates[0], whole.model.compartments
    fit = pd.concat(
        [fit_rows(run, whole, origin if run.protocol == "forecast" else start) for run in runs],
        ignore_index=True,
    )
    late = fit[(fit["protocol"] == "one-step") & (fit["date"] > origin)]
    return {
        "mape": mape_table(fit, compartments),
        "mape_test_days": mape_table(late, compartments),
        "fit": fit,
    }


def _constants(by_protocol: dict[str, Constants]) -> pd.DataFrame:
    rows = [
        (protocol, method, name, value)
        for protocol, methods in by_protocol.items()
        for method, values in methods.items()
        for name, value in values.items()
    ]
    return pd.DataFrame(rows, columns=["protocol", "method", "parameter", "value"])


def _curves(whole: Outbreak, rates: DailyRates, runs: list[MethodRun]) -> pd.DataFrame:
    raw = rate_rows("fit", "raw", whole.series.dates[:-1], whole.design.named(rates.raw))
    varying = (run for run in runs if run.rates and run.method not in CONSTANT_METHODS)
    return pd.concat([raw, *(rate_rows(r.protocol, r.method, r.dates - 1, r.rates) for r in varying)])


def _losses(fit: LocalFit) -> pd.DataFrame:
    rows = [
        (stage, epoch, loss) for stage, curve in fit.losses.items() for epoch, loss in enumerate(curve, 1)
    ]
    return pd.DataFrame(rows, columns=["stage", "epoch", "loss"])


def _unscored(whole: Outbreak, mape: pd.DataFrame) -> list[str]:
    missing = [name for name in truth(whole) if name not in set(mape["series"])]
    return (
        [f"{', '.join(missing)}: zero on every day, so without a MAPE and left out of the mean."]
        if missing
        else []
    )
