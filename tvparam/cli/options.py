"""The options that commands share."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

Command = TypeVar("Command", bound=Callable[..., None])

Data = Annotated[
    list[str] | None,
    typer.Argument(help="Files or URLs. Default: the config's data, or a simulated example."),
]


def option(kind: Any, help: str, *names: str, metavar: str | None = None, panel: str | None = None) -> Any:
    """The annotation of an option that is None unless it is given, so that the config file can decide."""
    return Annotated[kind | None, typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel)]


def _group(panel: str, **options: tuple[Any, str | None, str]) -> dict[str, Any]:
    return {
        name: option(kind, text, f"--{name.replace('_', '-')}", metavar=metavar, panel=panel)
        for name, (kind, metavar, text) in options.items()
    }


READING = _group(
    "Data",
    region=(list[str], "NAME", "Use only this region. May be repeated."),
    population=(str, "N|FILE", "The population, or a file that lists it by region."),
    start=(str, "DATE", "The first day to use, as YYYY-MM-DD."),
    until=(str, "DATE", "The last day to use."),
    column=(list[str], "ROLE=HEADER", "Say which column has a role, such as confirmed=Total."),
    sheet=(str, "NAME", "The sheet of a workbook."),
    date_format=(str, "FORMAT", "How dates are written, such as %d/%m/%Y."),
    encoding=(str, "NAME", "The encoding of a text file, such as cp1252."),
    decimal=(str, ".|,", "The decimal mark."),
    infectious_days=(float, "DAYS", "How long a case stays active, where recoveries must be assumed."),
    strict=(bool, None, "Refuse data that need a repair."),
)
MODEL = _group(
    "Model",
    model=(str, "NAME|FILE", "A built-in model or a model file. Default: chosen from the columns."),
    set=(list[str], "NAME=VALUE", "Fix a parameter, or an initial value. May be repeated."),
)
SMOOTHING = _group(
    "Smoothing",
    smoother=(str, "NAME", "auto, spline, savitzky-golay, moving-average or robust."),
    window=(int, "DAYS", "The smoother's window."),
    causal=(bool, None, "Smooth each day with earlier days only."),
)
NETWORK = _group(
    "Comparison",
    origin=(str, "DATE", "The last training day. Default: the end of the first 70% of the days."),
    epochs=(int, "N", "Epochs of the single-series LSTM. Default: 500."),
    simulator_epochs=(int, "N", "Further epochs through the simulator. Default: 0."),
)
WORK = _group(
    "Work",
    seed=(int, "N", "The seed of every random draw. Default: 0."),
    jobs=(int, "N", "How many processes share the regions. Default: 1."),
    scheduler=(str, "ADDRESS", "Run on this Dask cluster."),
    device=(str, "NAME", "Where the pretrained network runs, such as cuda. Default: cpu."),
)
FILES = _group(
    "Files",
    config=(Path, "FILE", "A TOML file of settings. Options override it."),
    out=(Path, "DIR", "The output folder. Default: results/COMMAND."),
    figure_format=(str, "FORMAT", "png, svg, pdf or none."),
    figure_regions=(int, "N", "How many regions get figures. Default: 8."),
)


def shared(*groups: Mapping[str, Any]) -> Callable[[Command], Command]:
    """Give a command these groups of options, which it receives in its `**options`."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for group in groups
            for name, annotation in group.items()
        ]
        command.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
        command.__annotations__ = {p.name: p.annotation for p in own + added}
        return command

    return decorate
