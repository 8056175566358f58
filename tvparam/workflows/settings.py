"""Every setting of every command: a config file, overridden by options."""

import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field

from tvparam.data.options import RepairOptions
from tvparam.dynamics.options import AnalyzeOptions, SimulateOptions
from tvparam.estimation.options import (
    FitOptions,
    RateOptions,
    RegressOptions,
    RenewalOptions,
    SmoothingOptions,
)
from tvparam.evaluation.options import BacktestOptions, CompareOptions, NowcastOptions
from tvparam.forecasting.options import ForecastOptions, LocalOptions, ScenarioOptions, TrainOptions
from tvparam.forecasting.registry import FORECASTERS
from tvparam.hubs.options import HubverseOptions
from tvparam.nowcasting.options import NowcastSettings
from tvparam.reading.options import ReadOptions
from tvparam.support.errors import InputError
from tvparam.support.home import with_home
from tvparam.support.options import Listed, OneOrMany, read_toml
from tvparam.support.parallel import WorkerOptions
from tvparam.support.passwords import without_passwords
from tvparam.workflows.examples import EXAMPLE

FORMAT = 1

Step = Literal["estimate", "compare", "forecast", "backtest", "fit", "simulate", "analyze", "regress"]
METHOD_TABLES = ("forecast", "backtest", "compare")
WHOLE_METHOD: tuple[Step, ...] = ("estimate", "compare", "forecast", "backtest")


class Settings(ReadOptions, RepairOptions, RenewalOptions, RateOptions, ScenarioOptions, WorkerOptions):
    """The keys of a config file. Its tables hold the settings of one stage or command."""

    format: int = Field(default=FORMAT, ge=1)
    data: Annotated[tuple[str, ...], OneOrMany] = ()
    model: str | None = None
    set: dict[str, float] = {}
    seed: int = Field(default=0, ge=0, lt=2**32)
    out: Path | None = None
    steps: Annotated[tuple[Step, ...], Listed] = Field(default=WHOLE_METHOD, min_length=1)
    output_format: Literal["csv", "parquet", "hubverse"] = "csv"
    figure_format: Literal["png", "svg", "pdf", "none"] = "png"
    figure_regions: int = Field(default=8, ge=0)
    verbose: bool | None = None

    smoothing: SmoothingOptions = Field(default_factory=SmoothingOptions)
    lstm: LocalOptions = Field(default_factory=LocalOptions)
    compare: CompareOptions = Field(default_factory=CompareOptions)
    forecast: ForecastOptions = Field(default_factory=ForecastOptions)
    hubverse: HubverseOptions = Field(default_factory=HubverseOptions)
    train: TrainOptions = Field(default_factory=TrainOptions)
    backtest: BacktestOptions = Field(default_factory=BacktestOptions)
    nowcast: NowcastOptions = Field(default_factory=NowcastOptions)
    fit: FitOptions = Field(default_factory=FitOptions)
    simulate: SimulateOptions = Field(default_factory=SimulateOptions)
    analyze: AnalyzeOptions = Field(default_factory=AnalyzeOptions)
    regress: RegressOptions = Field(default_factory=RegressOptions)

    @property
    def for_nowcast(self) -> NowcastSettings:
        return NowcastSettings(self.reporting_delay, self.max_delay, self.seed)

    def without_passwords(self) -> Self:
        """These settings as a result may show and save them."""
        population = (
            without_passwords(self.population) if isinstance(self.population, str) else self.population
        )
        data, drivers = (
            tuple(map(without_passwords, self.data)),
            self.drivers and without_passwords(self.drivers),
        )
        return self.model_copy(update={"data": data, "population": population, "drivers": drivers})


def resolve(config: str | Path | None, options: Mapping[str, Any]) -> Settings:
    """The config file with `options` on top. They are given by path, such as `seed` or `forecast.horizon`."""
    config = with_home(config) if config else None
    values = _read_config(config) if config else {}
    configured = Settings.parse(values, where=f"Config file {config}")
    if not options.get("data"):
        values["data"] = [_located(name, Path(config or ".")) for name in configured.data]
    return Settings.parse(with_paths(values, options), where="Options")


def keys_of(table: str) -> Collection[str]:
    """The keys of one of a config's tables; none for any other name."""
    field = Settings.model_fields.get(table)
    return tuple(getattr(field and field.annotation, "model_fields", ()))


def by_path(values: Mapping[str, Any]) -> dict[str, Any]:
    """`values` with each key of a config's table as `table.key`."""
    flat: dict[str, Any] = {}
    for name, value in values.items():
        if keys_of(name) and isinstance(value, Mapping):
            flat |= {f"{name}.{key}": inner for key, inner in value.items()}
        else:
            flat[name] = value
    return flat


def with_paths(values: Mapping[str, Any], paths: Mapping[str, Any]) -> dict[str, Any]:
    """Nested `values`, with those of `paths` on top."""
    merged = dict(values)
    for path, value in paths.items():
        table, _, key = path.partition(".")
        merged = _merged(merged, {table: {key: value} if key else value})
    return merged


def _merged(base: Mapping[str, Any], top: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for name, value in top.items():
        if isinstance(value, Mapping) and name not in RenewalOptions.model_fields | RateOptions.model_fields:
            merged[name] = _merged(below if isinstance(below := merged.get(name), Mapping) else {}, value)
        elif value is not None:
            merged[name] = value
    return merged


def _read_config(path: Path) -> dict[str, Any]:
    values = read_toml(path)
    version = values.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"{path} has format {version}, and this tvparam reads {FORMAT}. Upgrade tvparam.")
    paths = (
        (values, "model"),
        (values, "population"),
        (values, "drivers"),
        (values.get("forecast"), "weights"),
        (values.get("hubverse"), "hub"),
    )
    for table, key in paths:
        name = table.get(key) if isinstance(table, dict) else None
        if isinstance(name, str) and (key != "model" or Path(name).suffix) and (path.parent / name).exists():
            table[key] = str(path.parent / name)  # type: ignore[index]
    for table in (values.get(name) for name in METHOD_TABLES):
        if isinstance(table, dict) and isinstance(table.get("methods"), list):
            table["methods"] = [
                m if str(m) in FORECASTERS else str(path.parent / with_home(str(m))) for m in table["methods"]
            ]
    return values


def _located(name: str, config: Path) -> str:
    """A config's data file: relative to the config, with `$VARIABLES` filled in."""
    if "://" in name or name.startswith(EXAMPLE):
        return name
    expanded = os.path.expandvars(name)
    if unset := re.search(r"\$\{?(\w+)", expanded):
        raise InputError(
            f"{config} reads {name}, but {unset[1]} is not set. Set it to the folder of the data, "
            "or name the data file on the command line."
        )
    return str(config.parent / with_home(expanded))
