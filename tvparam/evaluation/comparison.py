"""Constant against time-dependent rates for one region, under the three protocols."""

import operator
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import torch

from tvparam.data.repaired import RepairedRegion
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
from tvparam.notes.note import Note, warning
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError
from tvparam.support.parallel import one_thread
from tvparam.support.second_core import shared

Constants = dict[str, dict[str, float]]


@dataclass(frozen=True)
class RegionComparison:
    origin: np.datetime64
    tables: dict[str, pd.DataFrame]
    network: LocalNetwork | None
    notes: list[Note]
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


def last_days(outbreak: Outbreak, days: int | None) -> Outbreak:
    """The last `days`, from the start of a reporting period; all of them for 0 or None."""
    series = outbreak.series
    starts = series.ends - series.spans + 1
    first = starts[starts <= len(series.dates) - days].max(initial=0) if days else 0
    return outbreak.during(slice(first, None)) if first else outbreak


def compare_region(
    whole: Outbreak,
    past: Outbreak,
    origin: np.datetime64,
    plan: ForecastPlan,
    background: Background,
    repaired: RepairedRegion,
    *,
    one_step: bool = True,
) -> RegionComparison:
    """`past` was reconstructed from `repaired`, which holds the reports up to `origin` alone."""
    repaired = replace(repaired.during(repaired.periods.ends >= past.series.dates[0]), silent_days=0)
    rates = estimate_rates(whole, plan.settings.smoothing)
    # The comparison's days follow the last report at once, so no silent days lie between.
    context = ForecastContext(
        replace(past.series, silent_days=0),
        past.observed_model,
        past.population,
        past,
        background=background,
        repaired=repaired,
    )
    halves: list[Callable[[], Any]] = [
        partial(_learnt_by_origin, whole, rates.estimate, origin, context, plan, one_step=one_step),
        partial(_fits, whole, rates, plan.seed),
    ]
    (networks, by_origin), (fits, by_all_days) = shared(operator.call, halves)
    network = networks[1] if networks else None
    horizon = int((whole.series.dates[-1] - past.series.dates[-1]).astype(int))
    usage = replace(plan, methods=_rivals(plan, by_origin, None)).usage(context)
    plan = replace(plan, horizon=horizon, methods=_rivals(plan, by_origin, network))
    runs = [
        *fits,
        *(_one_steps(whole, rates.estimate, networks[0].network) if networks else ()),
        *(forecast_run(plan, forecaster, context) for forecaster in plan.forecasters(past.observed_model)),
    ]
    tables = _scores(whole, runs, origin) | {
        "constants": _constants({"fit": by_all_days, "forecast": by_origin}),
        "rate_curves": _curves(whole, rates, runs),
        "losses": _losses(networks[0].losses if networks else {}),
    }
    warnings = [*diagnose(whole, rates), *_unscored(whole, tables["mape"]), *plan.warnings(context)]
    if network and network.options.early_stopping and not network.head.weight.any():
        warnings.append(warning("local_lstm_holds"))
    if past.series.silent_days >= WEEK:
        warnings.append(warning("comparison_starts_earlier", last=past.series.dates[-1]))
    return RegionComparison(origin, tables, network, warnings, usage)


def _learnt_by_origin(
    whole: Outbreak,
    smooth: Floats,
    origin: np.datetime64,
    context: ForecastContext,
    plan: ForecastPlan,
    *,
    one_step: bool,
) -> tuple[tuple[LocalFit, LocalNetwork] | None, Constants]:
    """The network of the one-step protocol and the one that forecasts, if they are wanted; and the constants."""
    networks = _networks(whole, smooth, context.outbreak, origin, plan) if one_step else None
    return networks, fitted_constants(context, None, plan.seed)


def _networks(
    whole: Outbreak, smooth: Floats, past: Outbreak, origin: np.datetime64, plan: ForecastPlan
) -> tuple[LocalFit, LocalNetwork]:
    smoothing, lstm, seed = plan.settings.smoothing, plan.settings.lstm, plan.seed
    past_rates, split = (
        estimate_rates(past, smoothing).estimate,
        int(np.searchsorted(whole.series.dates, origin)),
    )
    test = smooth[max(split - lstm.window, 0) :]
    # Later days can bring a column, and with it a rate, that the forecasting network has not learnt.
    same = past.observed_model.rates == whole.observed_model.rates
    # Early stopping serves a network that runs free. The one-step protocol is the paper's, with every epoch.
    known = (past, past_rates) if same else (whole.during(slice(split + 1)), smooth[:split])
    one_step = train_local(*known, lstm.model_copy(update={"early_stopping": False}), seed=seed, test=test)
    if same and not lstm.early_stopping:
        return one_step, one_step.network
    return one_step, train_local(past, past_rates, lstm, seed=seed, smoothing=smoothing).network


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


def _fits(whole: Outbreak, rates: DailyRates, seed: int) -> tuple[list[MethodRun], Constants]:
    with one_thread():
        constants = constant_fits(whole, seed=seed)
        methods = {
            **constants,
            "smoothed": whole.named(rates.estimate),
            "refined": whole.named(refine(whole, rates.estimate)),
        }
        return [free_run("fit", method, whole, values) for method, values in methods.items()], constants


def _one_steps(whole: Outbreak, smooth: Floats, network: LocalNetwork) -> list[MethodRun]:
    with torch.no_grad():
        predicted = np.clip(network.one_step(torch.tensor(smooth)).numpy(), *whole.observed_model.bounds)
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
    raw = rate_rows("fit", "raw", whole.series.dates[:-1], whole.observed_model.named(rates.raw))
    varying = (run for run in runs if run.rates and run.method not in CONSTANT_METHODS)
    return pd.concat([raw, *(rate_rows(r.protocol, r.method, r.dates - 1, r.rates) for r in varying)])


def _losses(losses: dict[str, list[float]]) -> pd.DataFrame:
    rows = [(stage, epoch, loss) for stage, curve in losses.items() for epoch, loss in enumerate(curve, 1)]
    return pd.DataFrame(rows, columns=["stage", "epoch", "loss"])


def _unscored(whole: Outbreak, mape: pd.DataFrame) -> list[Note]:
    missing = [name for name in truth(whole) if name not in set(mape["series"])]
    return [warning("no_mape_of_zeros", series=missing)] if missing else []
