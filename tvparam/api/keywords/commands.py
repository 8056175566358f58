"""Each command's own options, and the shared ones that it takes."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypedDict

from tvparam.api.keywords.option import Option
from tvparam.api.keywords.shared import (
    METHODS,
    Day,
    Delays,
    Files,
    HubFiles,
    Method,
    Modelling,
    Names,
    Networks,
    Reading,
    Sampling,
    Saving,
    Seeding,
    Smoothing,
    Table,
    Work,
)

if TYPE_CHECKING:
    from tvparam.models.model import Model

_hub = partial(Option, table="hubverse", panel="Forecast hub")
_forecast, _backtest, _train = (partial(Option, table=name) for name in ("forecast", "backtest", "train"))
_fit, _simulate = partial(Option, table="fit"), partial(Option, table="simulate")
_analyze, _regress = partial(Option, table="analyze"), partial(Option, table="regress")
_lstm, _what_if = partial(Option, table="lstm", panel="Comparison"), partial(Option, panel="What if")
_SOLVER = "rk4 or daily. Default: rk4, unless the model is discrete."
_STEP = "The step of rk4. Default: halved until the result settles."


class _Forecasting(TypedDict, total=False):
    horizon: Annotated[int | None, _forecast("How many days ahead. Default: 28.", int, "DAYS")]
    targets: Annotated[
        Names | None, _forecast("Such as weekly_cases,Rt. Default: the counts, the rates and Rt.", str, "A,B")
    ]
    methods: Annotated[
        "Method | Sequence[Method] | None", _forecast(f"{METHODS}. Default: lstm.", str, "A,B")
    ]
    method: Annotated[
        "Method | Sequence[Method] | None", _forecast("The same as `methods`.", str, "NAME", "methods")
    ]
    scenario: Annotated[
        Names | None,
        _what_if("Such as 'beta down 30% from day 7'. May be repeated.", list[str], "TEXT", "scenarios"),
    ]
    scenarios: Annotated[Names | None, Option("The same as `scenario`.")]
    capacity: Annotated[
        float | None,
        _what_if("Find the smallest cut in beta that keeps active cases under this.", float, "N"),
    ]
    capacity_from: Annotated[
        int | None, _what_if("The day on which that cut starts. Default: 0.", int, "DAY")
    ]


class _Submitting(TypedDict, total=False):
    hub: Annotated[
        str | Path | None,
        _hub("Write one round's file for the hub whose hub-config/tasks.json is here.", Path, "DIR"),
    ]
    hub_target: Annotated[str | None, _hub("The hub's name for the target.", str, "NAME", "target")]
    round: Annotated[
        str | date | None, _hub("The round's date. Default: the next after the data.", str, "DATE")
    ]
    hub_samples: Annotated[
        bool | None, _hub("Also write sample paths, if the hub takes them.", bool, key="samples")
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
        Option(
            "The last training day. Default: the end of the first 70% of the days.",
            str,
            "DATE",
            table="compare",
            panel="Comparison",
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
    batch_size: Annotated[int | None, _lstm("Days in a batch. Default: 384.")]
    target: Annotated[
        Literal["changes", "levels"] | None, _lstm("What it learns of the rates. Default: changes.")
    ]


class _WithoutData(Modelling, Seeding, Files, total=False):
    population: Annotated[float | None, Option("The number of people.", str, "N")]


class CheckKeywords(Reading, Saving, total=False):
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


class EstimateKeywords(Delays, Reading, Modelling, Smoothing, Work, Files, total=False):
    pass


class CompareKeywords(
    _Comparing, Networks, Sampling, Reading, Modelling, Smoothing, Work, Files, total=False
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
    _Forecasting,
    _Submitting,
    Delays,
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
    _Origins, Delays, Networks, Sampling, HubFiles, Reading, Modelling, Work, Files, total=False
):
    horizon: Annotated[
        int | None, _forecast("In place of `horizons`: each week up to this many days.", int, "DAYS")
    ]
    targets: Annotated[
        Names | None, _backtest("Default: active,weekly_cases,weekly_deaths, where known.", str, "A,B")
    ]
    methods: Annotated[
        "Method | Sequence[Method] | None", _backtest(f"{METHODS}. Default: lstm,hold,flat.", str, "A,B")
    ]
    smoothing: Annotated[Table | None, Option("Any key of a config's [smoothing], for lstm-local.")]


class RunKeywords(
    _Forecasting,
    _Origins,
    _Comparing,
    Delays,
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


class TrainKeywords(Networks, Reading, Modelling, Work, Files, total=False):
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


class FitKeywords(Reading, Modelling, Work, Files, total=False):
    method: Annotated[
        Literal["least-squares", "swarm", "flows"] | None,
        _fit("least-squares (the default), swarm or flows.", str, "NAME"),
    ]
    free: Annotated[
        Names | None, _fit("Estimate these parameters or initial values, and no others.", list[str], "A,B")
    ]
    tie: Annotated[
        Mapping[str, str] | Names | None,
        _fit("Make one parameter equal another. May be repeated.", list[str], "NAME=OTHER"),
    ]
    bound: Annotated[
        Mapping[str, tuple[float, float]] | Names | None,
        _fit("Keep an estimate in a range. May be repeated.", list[str], "NAME=LOW:HIGH", "bounds"),
    ]
    bounds: Annotated[Mapping[str, tuple[float, float]] | Names | None, _fit("The same as `bound`.")]
    series: Annotated[Names | None, _fit("Compare these columns. Default: those observed.", list[str], "A,B")]
    errors: Annotated[
        Literal["absolute", "scaled", "sqrt", "log"] | None,
        _fit("absolute, scaled, sqrt or log. Default: by the series.", str, "NAME"),
    ]
    level: Annotated[float | None, _fit("The confidence level. Default: 0.95.", float, "SHARE")]
    particles: Annotated[int | None, _fit("The size of the swarm. Default: 30.", int, "N")]
    iterations: Annotated[int | None, _fit("How often the swarm moves. Default: 200.", int, "N")]
    inertia: Annotated[float | None, _fit("The share of its velocity that a particle keeps. Default: 0.7.")]
    cognitive: Annotated[float | None, _fit("The pull towards a particle's own best. Default: 1.49.")]
    social: Annotated[float | None, _fit("The pull towards the swarm's best. Default: 1.49.")]
    polish: Annotated[bool | None, _fit("Finish the swarm's search with least squares.", bool)]
    solver: Annotated[Literal["auto", "rk4", "daily"] | None, _fit(_SOLVER, str, "NAME")]
    step: Annotated[float | None, _fit(_STEP, float, "DAYS")]


class SimulateKeywords(_WithoutData, total=False):
    days: Annotated[int | None, _simulate("How many days to run. Default: 180.", int, "N")]
    change: Annotated[
        Names | None,
        _simulate(
            "Change a parameter from a day on. May be repeated.", list[str], "NAME=VALUE@DAY", "changes"
        ),
    ]
    changes: Annotated[Names | Sequence[Table] | None, _simulate("The same as `change`.")]
    solver: Annotated[Literal["auto", "rk4", "daily"] | None, _simulate(_SOLVER, str, "NAME")]
    step: Annotated[float | None, _simulate(_STEP, float, "DAYS")]


class AnalyzeKeywords(_WithoutData, total=False):
    sweep: Annotated[
        str | Table | None,
        _analyze("Vary a parameter, and find where R0 = 1.", str, "NAME[=LOW:HIGH:POINTS]"),
    ]
    symbolic_seconds: Annotated[
        float | None, _analyze("The time allowed for formulas. Default: 10.", float, "SECONDS")
    ]
    json: Annotated[bool | None, Option("Show JSON, and nothing else.", bool, key="")]


class RegressKeywords(Reading, Work, Files, total=False):
    response: Annotated[str | None, _regress("What to explain. Default: new_cases.", str, "TERM")]
    predictors: Annotated[
        Names | None,
        _regress(
            "Columns, or diff(TERM), log(TERM), lag(TERM, ROWS). Default: the day's vaccinations and recoveries.",
            list[str],
            "A,B",
        ),
    ]
    level: Annotated[
        float | None, _regress("The level of the intervals and the tests. Default: 0.95.", float, "SHARE")
    ]


KEYWORDS: Mapping[str, type] = {
    "run": RunKeywords,
    "check": CheckKeywords,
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
