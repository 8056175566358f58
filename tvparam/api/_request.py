"""From a function's arguments to the settings, the data sources and the Python objects of one call."""

import os
import sys
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from tvparam.api.keywords.commands import KEYWORDS
from tvparam.api.keywords.option import options_of
from tvparam.api.result import Result
from tvparam.forecasting.registry import check_method
from tvparam.models.model import Model
from tvparam.notes.note import Note, warning
from tvparam.reading.formats.load import Source
from tvparam.reading.options import ReadOptions
from tvparam.reporting.output_folder import check_writable
from tvparam.support.errors import InputError, suggest
from tvparam.workflows.examples import EXAMPLE, example_path
from tvparam.workflows.request import Request
from tvparam.workflows.settings import METHOD_TABLES, Settings, by_path, keys_of, resolve

Data: TypeAlias = Source | Sequence[Source] | None
Config: TypeAlias = str | Path | None

# The config tables whose keys each command also takes as keywords, in order of precedence.
_OWN_TABLES = {
    "run": ("compare", "lstm", "forecast"),
    "compare": ("compare", "lstm"),
    "backtest": ("backtest", "forecast"),
    "train": ("train", "forecast"),
}
# The settings that are tables of names, which may also be given as on the command line, and that form.
_PAIRS = {
    "train.diseases": "FILES=DISEASE",
    "columns": "ROLE=HEADER",
    "set": "NAME=VALUE",
    "driver_lags": "NAME=DAYS",
    "fit.tie": "NAME=OTHER",
    "fit.bounds": "NAME=LOW:HIGH",
}


def open_request(command: str, data: Data, config: Config, options: Mapping[str, Any]) -> Request:
    """Check the arguments, and that the results can be saved. Without `data`, the config's or the example."""
    sources = _sources(data)
    values, given, warnings = _by_path(command, options)
    objects = {"network": options["network"]} if options.get("network") is not None else {}
    for path, value in list(values.items()):
        values[path], held = _as_setting(path, value, given[path])
        if held is not None:
            objects[path] = held
    if sources:
        values["data"] = [
            "<DataFrame>" if isinstance(source, pd.DataFrame) else str(source) for source in sources
        ]
    settings = resolve(config, values)
    for table in METHOD_TABLES:
        for method in objects.get(f"{table}.methods") or getattr(settings, table).methods:
            if (
                isinstance(method, str)
                and "forecast.weights" not in objects
                and not settings.forecast.weights
            ):
                check_method(method)  # With weights, it may be their name, which the plan checks.
    if settings.out is not None:
        check_writable(settings.out)
    return Request(
        command,
        settings,
        [_located(source) for source in sources or settings.data],
        given,
        objects,
        (*warnings, *_no_data(command, data, config, settings)),
    )


def _located(source: Source) -> Source:
    is_example = isinstance(source, str) and source.startswith(EXAMPLE)
    return example_path(str(source).removeprefix(EXAMPLE)) if is_example else source


def _no_data(command: str, data: Data, config: Config, settings: Settings) -> list[Note]:
    """Why the example is used, where the user may have meant other data."""
    steps = settings.steps if command == "run" else (command,)
    if settings.data or set(steps) <= {"simulate", "analyze"} or (config is None and data is None):
        return []
    return [warning("example_is_used", config=config and str(config))]


def _sources(data: Data) -> list[Source]:
    sources: list[Any] = list(data) if isinstance(data, list | tuple) else [] if data is None else [data]
    for source in sources:
        if not isinstance(source, str | os.PathLike | pd.DataFrame):
            raise InputError(
                f"The data are a {type(source).__name__}. Give a path, or a DataFrame with dates and named counts."
            )
        if not isinstance(source, pd.DataFrame) and str(source).endswith(".toml"):
            raise InputError(f"{source} is not data. Give it with --config or --model.")
    return sources


def _by_path(command: str, options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, str], list[Note]]:
    """The value of each setting that the options give, the option's name, and warnings. None is not given."""
    declared, values, given, warnings = options_of(KEYWORDS[command]), {}, dict[str, str](), []
    for name, value in options.items():
        if value is None:
            continue
        path = declared[name].path(name) if name in declared else _config_path(command, name)
        if name == "format" and isinstance(value, int):  # The version of the config format.
            path = name
        if name == "window" and "lstm" in _OWN_TABLES.get(command, ()) and options.get("smoother") is None:
            path = "lstm.window"
            warnings.append(warning("window_is_the_lstms"))
        label = f"--{name.replace('_', '-')}" if name in declared and declared[name].cli else name
        for inner, part in by_path({path: value} if path else {}).items():
            if inner in given and part is not None:
                raise InputError(f"{given[inner]} and {label} both set {inner}. Give one of them.")
            if part is not None:
                values[inner], given[inner] = part, label if inner == path else inner
    return values, given, warnings


def _config_path(command: str, name: str) -> str:
    """Any config key is accepted as a keyword. One that the command does not use gets a warning in the end."""
    for table in _OWN_TABLES.get(command, (command,)):
        if name in keys_of(table):
            return f"{table}.{name}"
    if name not in Settings.model_fields:
        known = ["config", *options_of(KEYWORDS[command])]
        raise InputError(f"{command} has no option '{name}'. {suggest(name, known, most=60)}")
    return name


def _as_setting(path: str, value: Any, option: str) -> tuple[Any, Any]:
    """`value` as a config file would hold it, and the object itself if that form does not say it all."""
    if path == "model":
        if not isinstance(value, Model | str | os.PathLike):
            raise InputError(
                f"model is a {type(value).__name__}. Give a name, a path, or what load_model returns."
            )
        return (value.name, value) if isinstance(value, Model) else (str(value), None)
    if path == "drivers":
        value = ",".join(value) if isinstance(value, list | tuple) else value
        return ("<DataFrame>", value) if isinstance(value, pd.DataFrame) else (str(value), None)
    if path == "forecast.weights" and not isinstance(value, str | os.PathLike):
        return None, _weights_of(value)
    if path.endswith(".methods"):
        methods = [
            part
            for item in (value if isinstance(value, list | tuple) else [value])
            for part in _methods_in(item)
        ]
        return [
            m if isinstance(m, str) else str(getattr(m, "name", type(m).__name__)) for m in methods
        ], methods
    if path == "where" and isinstance(
        value, Mapping
    ):  # It replaces a config's list, and is not merged into it.
        return list(ReadOptions.parse({path: value}, where="Options").where), None
    if path in _PAIRS and isinstance(value, str | list | tuple):
        return _pairs([value] if isinstance(value, str) else value, option, _PAIRS[path]), None
    if path.endswith(".origins") and isinstance(value, date | np.datetime64):
        value = [value]
    return _plain(value), None


def _weights_of(value: Any) -> Any:
    return getattr(value, "weights", value) if isinstance(value, Result) else value


def _methods_in(item: Any) -> list[Any]:
    if isinstance(item, str):
        return [name.strip() for name in item.split(",") if name.strip()]
    return [Path(item) if isinstance(item, os.PathLike) else _weights_of(item)]


def _pairs(items: Sequence[str], option: str, form: str) -> dict[str, str]:
    parts = [str(item).partition("=") for item in items]
    for item, (name, sign, _) in zip(items, parts, strict=True):
        if not (name and sign):
            raise InputError(f"{option} was given '{item}'. Write it as {form}.")
    return {name.strip(): value.strip() for name, _, value in parts}


def _plain(value: Any) -> Any:
    """NumPy's, pandas' and PyTorch's values as Python's own."""
    if isinstance(value, np.datetime64 | datetime):
        return pd.Timestamp(value).date()
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(
        value, list | tuple | range | np.ndarray | pd.Index | pd.Series | pd.api.extensions.ExtensionArray
    ):
        return [_plain(item) for item in value]
    torch = sys.modules.get("torch")
    return str(value) if torch and isinstance(value, torch.device) else value
