"""Each command's own options, and the shared ones that it takes."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypedDict

from tvparam.api.keywords.analysis import AnalyzeKeywords, FitKeywords, RegressKeywords, SimulateKeywords
from tvparam.api.keywords.nowcast import NowcastKeywords
from tvparam.api.keywords.option import Option
from tvparam.api.keywords.shared import (
    METHODS,
    Day,
    Delays,
    Files,
    HubFiles,
    Mechanisms,
    Method,
    Modelling,
    Names,
    Networks,
    Rates,
    Reading,
    Sampling,
    Saving,
    Smoothing,
    Table,
    TableFiles,
    Work,
)

if TYPE_CHECKING:
    from tvparam.models.model import Model

_hub = partial(Option, table="hubverse", panel="Forecast hub")
_forecast, _backtest, _train = (partial(Option, table=name) for name in ("forecast", "backtest", "train"))
_compare = partial(Option, table="compare", panel="Comparison")
_lstm, _what_if = partial(Option, table="lstm", panel="Comparison"), partial(Option, panel="What if")


class _Forecasting(TypedDict, total=False):
    horizon: Annotated[
        int | None, _forecast("How many days ahead. Default: 28, or 31 for monthly data.", int, "DAYS")
    ]
    targets: Annotated[
        Names | None, _forecast("Such as weekly_cases,Rt. Default: the counts, the rates and Rt.", str, "A,B")
    ]
    methods: Annotated[
        "Method | Sequence[Method] | None",
        _forecast(f"{METHODS}. Default: lstm, or seasonal-ar for monthly data.", str, "A,B"),
    ]
    method: Annotated[
        "Method | Sequence[Method] | None", _forecast("The same as `methods`.", str, "NAME", "methods")
    ]
    scenario: Annotated[
        Names | None,
        _what_if("Such as 'beta down 30% from day 7'. May be repeated.", list[str], "TEXT", "scenarios"),
    ]
    scenarios: Annotated[Names | None, Option("The same as `scenario`.")]
    threshold: Annotated[
        float | str | None,
        _what_if(
            "Give the chance of passing this weekly or monthly value. Also '10 per 100000', 5% or active=1500.",
            str,
            "LEVEL",
        ),
    ]
    capacity: Annotated[
        float | None,
        _what_if("Find the smallest cut in beta that keeps active cases under this.", float, "N"),
    ]
    capacity_from: Annotated[
        int | None, _what_if("The day on which that cut starts. Default: 0.", int, "DAY")
    ]


class _Hub(TypedDict, total=False):
    hub: Annotated[
        str | Path | None,
        _hub("Write each round's file for the hub whose hub-config/tasks.json is here.", Path, "DIR"),
    ]
    hub_target: Annotated[
        Names | None,
        _hub(
            "Only this target of the hub. May be repeated. Default: all that the data allow.",
            list[str],
            "NAME",
            "target",
        ),
    ]
    hub_samples: Annotated[
        bool | None,
        _hub(
            "Whether to write sample paths. Default: yes, but not with --hub-target.",
            bool,
            key="samples",
            negatable=True,
        ),
    ]


class _Submitting(_Hub, total=False):
    round: Annotated[
        str | date | None, _hub("The round's date. Default: the next after the data.", str, "DATE")
    ]


class _Printing(TypedDict, total=False):
    verbose: Annotated[
        bool | None,
        Option("Print every table, warning and assumption. Default: only in Python.", bool, panel="Files"),
    ]


class _Origins(TypedDict, total=False):
    origins: Annotated[
        "Day | Iterable[Day] | None",
        _backtest(
            "The days to forecast from: a range, or a list of dates. Default: up to 26 weeks.",
            str,
            "FIRST:LAST:DAYS",
        ),
    ]
    horizons: Annotated[
        int | str | Iterable[int] | None,
        _backtest("Days ahead in the backtest. Default: 7,14,21,28.", str, "A,B"),
    ]


class _Comparing(TypedDict, total=False):
    origin: Annotated[
        "Day | None",
        _compare("The last training day. Default: the end of the first 70% of the days.", str, "DATE"),
    ]
    compared_days: Annotated[
        int | None,
        _compare(
            "Compare only the last so many days; 0 for all. Default: all, but 182 in a run on more than a year.",
            int,
            "DAYS",
        ),
    ]
    one_step: Annotated[
        bool | None,
        _compare(
            "Whether to train the paper's LSTM. Default: yes, but not in a run on more than 8 weekly or "
            "monthly regions.",
            bool,
            negatable=True,
        ),
    ]
    epochs: Annotated[int | None, _lstm("Epochs of the single-series LSTM. Default: 500.", int, "N")]
    early_stopping: Annotated[
        bool | None,
        _lstm("Whether lstm-local keeps the epoch that forecasts its last days best. Default: True."),
    ]
    simulator_epochs: Annotated[
        int | None, _lstm("Further epochs through the simulator. Default: 0.", int, "N")
    ]
    layers: Annotated[Sequence[int] | None, _lstm("The widths of its layers. Default: 16, 32, 16.")]
    train_share: Annotated[float | None, _lstm("The share of the days that it learns from. Default: 0.7.")]
    learning_rate: Annotated[float | None, _lstm("Adam's learning rate. Default: 0.001.")]
    weight_decay: Annotated[float | None, _lstm("Adam's weight decay. Default: 0.")]
    batch_size: Annotated[int | None, _lstm("Days in a batch. Default: 256.")]
    target: Annotated[
        Literal["changes", "levels"] | None, _lstm("What it learns of the rates. Default: changes.")
    ]


class CheckKeywords(Reading, Saving, TableFiles, total=False):
    model: Annotated[
        "str | Path | Model | None",
        Option("A model whose own columns are to be read too.", str, "NAME|FILE", panel="Model"),
    ]
    csv: Annotated[
        bool | None, Option("Show the cleaned table as CSV, in place of the report.", bool, key="")
    ]
    daily: Annotated[bool | None, Option("Give a row for each day, also of weeks and months.", bool, key="")]
    jobs: Annotated[int | None, Option("How many processes share the regions. Default: 1.")]
    scheduler: Annotated[str | None, Option("Run on this Dask cluster.")]


class EstimateKeywords(
    _Printing, Delays, Rates, Reading, Modelling, Smoothing, Work, Files, TableFiles, total=False
):
    scenario: Annotated[
        Names | None,
        _what_if(
            "A change in the past, such as 'beta down 15% from 2020-03-16', 'without lockdown' or 'lockdown 7 days "
            "earlier'. May be repeated.",
            list[str],
            "TEXT",
            "scenarios",
        ),
    ]
    scenarios: Annotated[Names | None, Option("The same as `scenario`.")]


class CompareKeywords(
    _Printing,
    _Comparing,
    Delays,
    Rates,
    Networks,
    Sampling,
    Reading,
    Modelling,
    Smoothing,
    Work,
    Files,
    TableFiles,
    total=False,
):
    methods: Annotated[
        "Method | Sequence[Method] | None",
        Option(
            f"The forecasts beside the constants: {METHODS}. Default: hold,lstm-local,lstm.",
            str,
            "A,B",
            table="compare",
        ),
    ]


class ForecastKeywords(
    _Printing,
    _Forecasting,
    _Submitting,
    Delays,
    Mechanisms,
    Networks,
    Sampling,
    HubFiles,
    Reading,
    Modelling,
    Work,
    Files,
    total=False,
):
    smoothing: Annotated[Table | None, Option("Any key of a config's [smoothing], for lstm-local.")]


class BacktestKeywords(
    _Printing,
    _Origins,
    _Hub,
    Delays,
    Mechanisms,
    Networks,
    Sampling,
    HubFiles,
    Reading,
    Modelling,
    Work,
    Files,
    total=False,
):
    horizon: Annotated[
        int | None, _forecast("In place of `horizons`: each week up to this many days.", int, "DAYS")
    ]
    targets: Annotated[
        Names | None,
        _backtest(
            "Default: active cases, and cases and deaths by week or month; or the reported rate.", str, "A,B"
        ),
    ]
    methods: Annotated[
        "Method | Sequence[Method] | None",
        _backtest(f"{METHODS}. Default: lstm,hold,flat, with seasonal-ar for monthly data.", str, "A,B"),
    ]
    smoothing: Annotated[Table | None, Option("Any key of a config's [smoothing], for lstm-local.")]


class RunKeywords(
    _Printing,
    _Forecasting,
    _Origins,
    _Comparing,
    Delays,
    Rates,
    Networks,
    Sampling,
    HubFiles,
    Reading,
    Modelling,
    Smoothing,
    Work,
    Files,
    total=False,
):
    steps: Annotated[Names | None, Option("Default: estimate,compare,forecast,backtest.", str, "A,B")]
    backtest_targets: Annotated[
        Names | None,
        _backtest("What the backtest scores. Default: as for `backtest`.", str, "A,B", "targets"),
    ]
    backtest_methods: Annotated[
        "Method | Sequence[Method] | None",
        _backtest("Default: the forecast's methods, and lstm,hold,flat.", str, "A,B", "methods"),
    ]


class TrainKeywords(Networks, Reading, Modelling, Work, Files, TableFiles, total=False):
    name: Annotated[
        str | None, _train("What the column `method` calls these weights. Default: lstm.", str, "NAME")
    ]
    learn: Annotated[
        Literal["counts", "rates"] | None,
        _train(
            "counts (the default), which serves any model; or rates of one model, through the simulator.",
            str,
            "WHAT",
        ),
    ]
    disease: Annotated[str | None, Option("The disease of all the files.", str, "NAME")]
    diseases: Annotated[
        Mapping[str, str] | Names | None,
        _train(
            "The disease of the files that fit a pattern, as in flu_*=influenza. May be repeated.",
            list[str],
            "FILES=NAME",
        ),
    ]
    members: Annotated[int | None, _train("Networks in the ensemble. Default: 6.", int, "N")]
    max_steps: Annotated[int | None, _train("The most steps for each network. Default: 3000.", int, "N")]
    simulated: Annotated[int | None, _train("Simulated series to learn as well. Default: 2000.", int, "N")]
    variants: Annotated[
        int | None, _train("Altered copies of each daily series to learn as well. Default: 10.")
    ]
    windows: Annotated[int | None, _train("Examples for each network. Default: 200000.")]
    check_every: Annotated[int | None, _train("Steps between checks of the validation loss. Default: 200.")]
    patience: Annotated[int | None, _train("Stop after so many checks without a better loss. Default: 5.")]
    validation_share: Annotated[
        float | None, _train("The last share of the origins, for validation. Default: 0.2.")
    ]
    width: Annotated[int | None, _train("Units in the head. Default: 192.")]
    batch_size: Annotated[int | None, _train("Examples in a step. Default: 384.")]
    learning_rate: Annotated[float | None, _train("AdamW's learning rate. Default: 0.003.")]


KEYWORDS: Mapping[str, type] = {
    "run": RunKeywords,
    "check": CheckKeywords,
    "nowcast": NowcastKeywords,
    "estimate": EstimateKeywords,
    "compare": CompareKeywords,
    "forecast": ForecastKeywords,
    "backtest": BacktestKeywords,
    "train": TrainKeywords,
    "fit": FitKeywords,
    "simulate": SimulateKeywords,
    "analyze": AnalyzeKeywords,
    "regress": RegressKeywords,
}
