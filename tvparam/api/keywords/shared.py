"""The options that several commands share."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias, TypedDict

from tvparam.api.keywords.option import Option
from tvparam.forecasting.registry import FORECASTERS
from tvparam.models.diseases import DISEASES

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    import torch

    from tvparam.forecasting.forecaster import Forecaster
    from tvparam.forecasting.neural.encoder import EncoderFactory
    from tvparam.forecasting.neural.loading import Weights
    from tvparam.models.model import Model
    from tvparam.workflows.train import TrainingData as Training

Day: TypeAlias = "str | date | np.datetime64"
Method: TypeAlias = "str | Path | Forecaster | Training | Weights"
Names: TypeAlias = str | Sequence[str]
Distribution: TypeAlias = str | float | Sequence[float] | Mapping[str, Any]
Table: TypeAlias = Mapping[str, Any]

METHODS = f"{', '.join(FORECASTERS)}, or a weights folder"
_data, _model = partial(Option, panel="Data"), partial(Option, panel="Model")
_work, _files = partial(Option, panel="Work"), partial(Option, panel="Files")
_smoothing = partial(Option, table="smoothing", panel="Smoothing")
_rt, _rates = partial(Option, panel="Rt"), partial(Option, panel="Rates")
_nowcast = partial(Option, panel="Incomplete counts")
_forecast = partial(Option, table="forecast")


class Reading(TypedDict, total=False):
    region: Annotated[Names | None, _data("Use only these regions. May be repeated.", list[str], "NAME")]
    population: Annotated[
        float | str | Path | None, _data("The population, or a file that lists it by region.", str, "N|FILE")
    ]
    start: Annotated["Day | None", _data("The first day to use, as YYYY-MM-DD.", str, "DATE")]
    until: Annotated["Day | None", _data("The last day to use.", str, "DATE")]
    column: Annotated[
        Mapping[str, str] | Names | None,
        _data(
            "Say which column has a role, such as confirmed=Total or percent=ILI.",
            list[str],
            "ROLE=HEADER",
            "columns",
        ),
    ]
    columns: Annotated[Mapping[str, str] | Names | None, Option("The same as `column`.")]
    sheet: Annotated[str | int | None, _data("The sheet of a workbook.", str, "NAME")]
    date_format: Annotated[str | None, _data("How dates are written, such as %d/%m/%Y.", str, "FORMAT")]
    encoding: Annotated[str | None, _data("The encoding of a text file, such as cp1252.", str, "NAME")]
    decimal: Annotated[Literal[".", ","] | None, _data("The decimal mark.", str, ".|,")]
    infectious_days: Annotated[
        float | None, _data("How long a case stays active, where recoveries must be assumed.", float, "DAYS")
    ]
    where: Annotated[
        Mapping[str, Any] | Names | None,
        _data(
            "Use only the rows with this value; != leaves them out. May be repeated.",
            list[str],
            "HEADER=VALUE",
        ),
    ]
    as_of: Annotated[
        "Day | None", _data("Use the data as they stood at this release. Default: the latest.", str, "DATE")
    ]
    weeks: Annotated[
        Literal["mmwr", "iso"] | None,
        _data("Numbered weeks run Sunday to Saturday (mmwr) or Monday to Sunday (iso).", str, "mmwr|iso"),
    ]
    dates: Annotated[
        Literal["start", "end"] | None,
        _data("Whether a date starts or ends its week or month.", str, "start|end"),
    ]
    missing: Annotated[
        Literal["zero", "fill"] | None,
        _data("Whether absent and blank counts are zeros, or are to be filled in.", str, "zero|fill"),
    ]
    revisions: Annotated[
        Literal["add", "replace"] | None,
        _data(
            "Whether a date's later rows add late reports to it, or replace its value.", str, "add|replace"
        ),
    ]
    line_list: Annotated[bool | None, _data("Each row is one case.", bool)]
    per: Annotated[
        float | None,
        _data(
            "The base of --column rate=HEADER, such as 100000. With a population, the rate becomes cases.",
            float,
            "N",
        ),
    ]
    strict: Annotated[bool | None, _data("Refuse data that need a repair.", bool)]


class Modelling(TypedDict, total=False):
    model: Annotated[
        "str | Path | Model | None",
        _model(
            "A built-in model or a model file. Default: chosen from the columns, or else sveiar.",
            str,
            "NAME|FILE",
        ),
    ]
    set: Annotated[
        Mapping[str, float] | Names | None,
        _model("Fix a parameter, or an initial value. May be repeated.", list[str], "NAME=VALUE"),
    ]


class Generations(TypedDict, total=False):
    disease: Annotated[
        str | None,
        _rt(
            "Take the generation time and the delay from studies, for Rt and for the model's periods; and tell "
            "the network: "
            f"{', '.join(DISEASES)}.",
            str,
            "NAME",
        ),
    ]
    generation_time: Annotated[
        Distribution | None,
        _rt(
            "Days from one infection to the next. A third number is the SD of an uncertain mean. "
            "Or daily probabilities from day 0. Default: 5,3,1.",
            str,
            "MEAN,SD",
        ),
    ]


class Nowcasting(TypedDict, total=False):
    reporting_delay: Annotated[
        Distribution | None,
        _nowcast(
            "Days from a case's date until it is in the file, for data without releases.", str, "MEAN,SD"
        ),
    ]
    max_delay: Annotated[
        int | None, _nowcast("Days after which a count is final. Default: the releases decide.", int, "DAYS")
    ]


class Delays(Generations, Nowcasting, total=False):
    delay: Annotated[
        Distribution | None,
        _rt(
            "Days from infection to the date under which a case is counted, in the same forms. Default: 7,4,2.",
            str,
            "MEAN,SD",
        ),
    ]


class Mechanisms(TypedDict, total=False):
    reporting_fraction: Annotated[
        str | float | Sequence[float] | None,
        _rates(
            "The share of infections that are reported: 0.2, or 0.2,0.05 with an SD, or estimate.",
            str,
            "SHARE",
        ),
    ]
    immune: Annotated[
        str | float | Sequence[float] | None,
        _rates(
            "The share of the population that is immune on the first day, in the same forms.", str, "SHARE"
        ),
    ]
    immunity_days: Annotated[
        float | None, _rates("How long immunity lasts on average. Default: for ever.", float, "DAYS")
    ]
    birth_rate: Annotated[
        float | None,
        _rates("Births for each 1,000 people in a year. Default: a column births, or none.", float, "N"),
    ]
    drivers: Annotated[
        "str | Path | Sequence[str] | pd.DataFrame | None",
        _rates(
            "What may explain transmission: a file of dates and values, a list of dated measures, or columns of "
            "the data.",
            str,
            "FILE|A,B",
        ),
    ]
    driver_lags: Annotated[
        Mapping[str, int] | Names | None,
        _rates("The days after which a driver acts, as in rain=14. May be repeated.", list[str], "NAME=DAYS"),
    ]


class Rates(Mechanisms, total=False):
    shared_effects: Annotated[
        Names | None, _rates("The drivers whose effect is the same in all regions, or all.", str, "A,B")
    ]
    estimator: Annotated[
        Literal["auto", "state-space", "inversion"] | None,
        _rates(
            "state-space or inversion. Default: the inversion only for daily counts of active cases.",
            str,
            "NAME",
        ),
    ]


class Smoothing(TypedDict, total=False):
    smoother: Annotated[
        str | None,
        _smoothing("auto, spline, savitzky-golay, moving-average or robust.", str, "NAME", "method"),
    ]
    window: Annotated[int | None, _smoothing("The smoother's window. Default: 11.", int, "DAYS")]
    causal: Annotated[bool | None, _smoothing("Smooth each day with earlier days only.", bool)]
    smoothing: Annotated[Table | None, Option("Any key of a config's [smoothing].")]


class Networks(TypedDict, total=False):
    weights: Annotated[
        "str | Path | Training | Weights | None",
        _forecast("Weights from `train` or `compare`. Default: the shipped ones.", Path, "DIR"),
    ]
    network: Annotated[
        "EncoderFactory | None",
        Option(
            "Makes your own network: from the number of features to a module that maps "
            "[series, time, feature] to [series, width]. "
            "A weights folder of such a network needs it too.",
            key="",
        ),
    ]
    fine_tune: Annotated[bool | None, _forecast("Adapt the weights to the data first.", bool)]


class Sampling(TypedDict, total=False):
    paths: Annotated[int | None, _forecast("How many sample paths. Default: 400.", int, "N")]
    pool: Annotated[
        bool | None,
        _forecast(
            "Whether a region's forecast draws on the other regions of its file. Default: it does.",
            bool,
            negatable=True,
        ),
    ]
    recent_days: Annotated[int | None, _forecast("The window of constant-recent. Default: 28.")]
    lstm: Annotated[Table | None, Option("Any key of a config's [lstm], for lstm-local.")]


class TableFiles(TypedDict, total=False):
    format: Annotated[
        Literal["csv", "parquet"] | None,
        _files("csv, or parquet for the same tables as Parquet.", str, "NAME", "output_format"),
    ]
    output_format: Annotated[Literal["csv", "parquet"] | None, Option("The same as `format`.")]


class HubFiles(TypedDict, total=False):
    format: Annotated[
        Literal["csv", "parquet", "hubverse"] | None,
        Option(
            "csv; parquet for the same tables as Parquet; or hubverse to add model-output files.",
            str,
            "NAME",
            "output_format",
        ),
    ]
    output_format: Annotated[Literal["csv", "parquet", "hubverse"] | None, Option("The same as `format`.")]
    hubverse: Annotated[Table | None, Option("Any key of a config's [hubverse].")]


class Seeding(TypedDict, total=False):
    seed: Annotated[int | None, _work("The seed of every random draw. Default: 0.", int, "N")]
    jobs: Annotated[
        int | None,
        _work("How many processes share the work. Default: 1, and on the command line up to 2.", int, "N"),
    ]


class Work(Seeding, total=False):
    scheduler: Annotated[str | None, _work("Run on this Dask cluster.", str, "ADDRESS")]
    device: Annotated[
        "str | torch.device | None",
        _work("Where the pretrained network runs, such as cuda. Default: cpu.", str, "NAME"),
    ]


class Saving(TypedDict, total=False):
    out: Annotated[
        str | Path | None,
        _files(
            "The output folder. On the command line, results/COMMAND by default, except for check and analyze.",
            Path,
            "DIR",
        ),
    ]


class Files(Saving, total=False):
    figure_format: Annotated[
        Literal["png", "svg", "pdf", "none"] | None, _files("png, svg, pdf or none.", str, "FORMAT")
    ]
    figure_regions: Annotated[int | None, _files("How many regions get figures. Default: 8.", int, "N")]
