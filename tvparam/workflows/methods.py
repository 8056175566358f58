"""What `forecast`, `backtest`, `compare` and `train` share: weights, the plan of methods, and checkpoints."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from tvparam.dynamics.reproduction import RT
from tvparam.forecasting.forecaster import MethodSettings
from tvparam.forecasting.mechanistic.source import MECHANISM_SETTINGS
from tvparam.forecasting.neural.ensemble import Ensemble
from tvparam.forecasting.neural.loading import Weights, load_weights
from tvparam.forecasting.neural.local_network import LocalNetwork
from tvparam.forecasting.plan import ForecastPlan, MethodUsage, choose_forecasters
from tvparam.forecasting.weights_io import TENSORS
from tvparam.notes.note import Note, remark
from tvparam.support.checkpoints import Checkpoints
from tvparam.support.device import device_named
from tvparam.support.errors import InputError
from tvparam.support.version import VERSION
from tvparam.workflows.inputs import Inputs
from tvparam.workflows.request import Request
from tvparam.workflows.settings import Settings

# The settings that only some methods use.
_METHOD_SETTINGS = (
    "smoothing",
    "lstm",
    "device",
    *(f"forecast.{key}" for key in ("weights", "fine_tune", "paths", "pool", "recent_days")),
)


def weights_of(request: Request) -> Weights | None:
    """The weights that `weights=` gave, loaded if they are a folder."""
    folder, network = request.settings.forecast.weights, request.objects.get("network")
    if (loaded := request.objects.get("forecast.weights")) is not None:
        if not isinstance(loaded, Ensemble | LocalNetwork):
            raise InputError(
                f"weights is a {type(loaded).__name__}. Give a folder, a result of `train`, or what load_weights "
                "returns. Several sets of weights go into `methods`."
            )
        if network:
            raise InputError("These weights are loaded, and hold their network already. Leave out `network`.")
        return loaded
    if network and not folder and request.command != "train":
        raise InputError(
            "network goes with a folder in weights=. For one among the methods, give "
            "tvparam.load_weights(folder, network=factory) in its place."
        )
    return load_weights(folder, network=network) if folder else None


def plan_of(
    inputs: Inputs,
    methods: Sequence[object],
    weights: Weights | None,
    *,
    horizon: int,
    targets: Sequence[str] = (),
) -> ForecastPlan:
    settings = inputs.settings
    if not settings.scheduler:  # A cluster's workers may have a device that this machine lacks.
        device_named(settings.device)
    shared = MethodSettings(settings.forecast, settings.smoothing, settings.lstm, settings.device)
    return ForecastPlan(
        methods=choose_forecasters(methods, weights, shared),
        settings=shared,
        repair=settings,
        choice=inputs.choice,
        horizon=horizon,
        targets=tuple(dict.fromkeys(targets)),
        seed=settings.seed,
        renewal=settings,
    )


def on_estimates(plan: ForecastPlan, inputs: Inputs, *, looks_back: bool) -> ForecastPlan:
    """The plan in which `lstm-local` and `constant` use the facts, the drivers and the births, if there are any.

    `looks_back` says that the origins lie in the past. The estimator needs SciPy, so it is imported only here.
    """
    able = [m for m in plan.methods if m.name in ("lstm-local", "constant") and m.trained_until is None]
    if not able:
        return plan
    from tvparam.forecasting.forecasters.on_estimates import OnEstimates
    from tvparam.workflows.rates_ahead import RatesAhead

    source = RatesAhead.of_inputs(inputs, looks_back=looks_back)
    if not source.may_apply:
        return plan
    methods = tuple(OnEstimates(method) if method in able else method for method in plan.methods)
    return replace(plan, methods=methods, mechanisms=source)


def methods_of(inputs: Inputs, table: str, weights: Weights | None) -> tuple[object, ...]:
    """The methods of `forecast` or `backtest`. For monthly cases, `seasonal-ar` is the default, not `lstm`."""
    request, regions = inputs.request, inputs.snapshot.regions.values()
    methods = request.methods(table)
    if request.names_methods(table) or weights or inputs.settings.forecast.fine_tune:
        return methods
    by_month = all(each.period == "month" for each in regions) and any(len(each.cases) for each in regions)
    return tuple("seasonal-ar" if by_month and method == "lstm" else method for method in methods)


def forecast_methods(inputs: Inputs, weights: Weights | None) -> tuple[object, ...]:
    """Unless methods are named, a forecast is made with the given weights alone."""
    is_named = inputs.request.names_methods("forecast")
    return (weights,) if weights and not is_named else methods_of(inputs, "forecast", weights)


def unused_by_methods(settings: Settings, usage: MethodUsage) -> dict[str, Note]:
    """The settings of a forecast that none of its methods used."""
    reason = remark("no_method_uses_it", methods=usage.names)
    unused = {path: reason for path in _METHOD_SETTINGS if path not in usage.settings_used}
    if "drivers" not in usage.settings_used:
        unused |= dict.fromkeys(MECHANISM_SETTINGS, remark("only_for_lstm_local"))
    if settings.hubverse.hub:
        unused |= dict.fromkeys(["hubverse.horizon_unit", "hubverse.origin_offset"], remark("hub_decides"))
    elif settings.output_format != "hubverse":
        unused["hubverse"] = remark("no_hub_files")
    else:
        keys = (
            "target",
            "round",
            "horizon_zero_offset",
            "samples",
            "file_format",
            "target_rows",
            "trends",
            "season",
        )
        unused |= {f"hubverse.{key}": remark("needs_option", option="--hub") for key in keys}
    return unused | {"lstm.train_share": remark("learns_from_all_days")}


def unused_without_rt(targets: Collection[str], usage: MethodUsage, *, sets_periods: bool) -> dict[str, Note]:
    """The options of Rt and of incomplete counts that had no effect. `sets_periods` says that a model took
    its periods from the generation time.
    """
    reason = remark("no_method_uses_it", methods=usage.names)
    unused_options = {key: reason for key in ("delay", "reporting_delay") if key not in usage.settings_used}
    if RT in targets or sets_periods:
        return unused_options
    keys = ["generation_time", "delay", *["disease"] * ("disease" not in usage.settings_used)]
    return unused_options | dict.fromkeys(keys, remark("rt_is_no_target"))


def resolved_settings(plan: ForecastPlan, usage: MethodUsage, table: str) -> dict[str, Any]:
    """What the methods that ran made of the settings."""
    resolved: dict[str, Any] = {f"{table}.methods": usage.names}
    if "smoothing" in usage.settings_used:
        resolved["smoothing.method"] = plan.settings.smoothing.filter_name
    if own := {
        method.name: identity_of(w) for method in plan.methods if (w := getattr(method, "weights", None))
    }:
        resolved["weights"] = own
    return resolved


def training_ends(usage: MethodUsage) -> dict[str, pd.Timestamp]:
    return {name: pd.Timestamp(day) for name, day in usage.trained_until.items()}


def identity_of(weights: Weights) -> dict[str, str]:
    """What tells a user's weights from all others: the checksum in their `weights.json`."""
    return {"sha256": fingerprint(weights), "last_day": str(weights.last_day)}


def fingerprint(weights: Weights) -> str:
    return hashlib.sha256(weights.files()[TENSORS]).hexdigest()


def checkpoints_of(inputs: Inputs, *more: object) -> Checkpoints:
    """Checkpoints that hold for these data and settings, and for `more`, with any number of workers."""
    settings, model = inputs.settings, inputs.choice.given
    chosen = settings.model_dump_json(
        exclude={"jobs", "scheduler", "out", "figure_format", "figure_regions", "verbose"}
    )
    people = [reports.population for reports in inputs.snapshot.regions.values()]
    identity = (
        VERSION,
        inputs.request.command,
        inputs.snapshot.sha256,
        people,
        chosen,
        model and model.description,
    )
    return Checkpoints(settings.out, repr((*identity, *more)))


def seen_outcome(trained_until: Mapping[str, pd.Timestamp], origin: pd.Timestamp) -> dict[str, pd.Timestamp]:
    """The methods that have learnt from days after `origin`, and their last day."""
    return {method: day for method, day in trained_until.items() if origin < day}
