"""A user's own forecaster, held to the interface, with its mistakes explained."""

import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from tvparam.estimation.identifiability import ObservedModel
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.forecaster import Forecaster, QuantileForecaster
from tvparam.forecasting.sample_paths import SamplePaths
from tvparam.forecasting.targets import QUANTILES
from tvparam.notes.note import Note
from tvparam.support.arrays import Floats, Ints
from tvparam.support.errors import InputError


def adapted(own: Any) -> Forecaster:
    """`own` need not be a subclass: a `name`, and either `sample` or `quantiles`, are enough."""
    if isinstance(own, type):
        raise InputError(f"methods has the class {own.__name__}. Give an instance: {own.__name__}().")
    gives_quantiles = callable(getattr(own, "quantiles", None))
    if not (gives_quantiles or callable(getattr(own, "sample", None))) or isinstance(own, pd.DataFrame):
        raise InputError(
            f"methods has a {type(own).__name__}. Give a method's name, a result of `train`, a weights folder, "
            "or a tvparam.Forecaster."
        )
    if not isinstance(getattr(own, "name", None), str):
        raise InputError(f"The forecaster {type(own).__name__} has no name. Give it an attribute `name`.")
    return _OwnQuantiles(own) if gives_quantiles else _OwnPaths(own)


def is_user_defined(forecaster: Forecaster) -> bool:
    return isinstance(forecaster, _OwnPaths)


class _OwnPaths(Forecaster):
    def __init__(self, own: Any) -> None:
        self.own, self.name, self.batched = own, own.name, bool(getattr(own, "batched", False))
        last_day = getattr(own, "trained_until", None)
        self.trained_until = None if last_day is None else np.datetime64(pd.Timestamp(last_day).date())

    def sample(
        self, contexts: Sequence[ForecastContext], *, horizon: int, paths: int, seed: int
    ) -> SamplePaths:
        with _explained(self.name), torch.no_grad():
            sampled = self.own.sample(contexts, horizon=horizon, paths=paths, seed=seed)
        if not isinstance(sampled, SamplePaths) or (len(sampled.start), sampled.horizon) != (
            len(contexts),
            horizon,
        ):
            raise InputError(
                f"{self.name}.sample must return SamplePaths for all its contexts and the whole horizon. "
                "Make them with tvparam.paths_from_rates."
            )
        return sampled

    def for_design(self, observed_model: ObservedModel) -> Forecaster:
        serving = self.own.for_design(observed_model) if isinstance(self.own, Forecaster) else self.own
        return self if serving is self.own else adapted(serving)

    def warnings(self, context: ForecastContext, horizon: int) -> Sequence[str | Note]:
        return self.own.warnings(context, horizon) if isinstance(self.own, Forecaster) else []


class _OwnQuantiles(QuantileForecaster, _OwnPaths):
    def quantiles(self, context: ForecastContext, target: str, horizons: Ints, seed: int) -> Floats:
        with _explained(self.name):
            values = np.asarray(self.own.quantiles(context, target, horizons.copy(), seed), dtype=float)
        if values.shape != (expected := (len(horizons), len(QUANTILES))):
            raise InputError(
                f"{self.name}.quantiles returned the shape {list(values.shape)}. Return {list(expected)}: "
                "a row for each horizon, and a column for each of tvparam.QUANTILES."
            )
        if not (np.diff(values) >= 0).all():
            raise InputError(
                f"{self.name}.quantiles returned quantiles that are undefined or fall. Sort each row."
            )
        return np.asarray(values.clip(0, context.highest(target)))


@contextmanager
def _explained(name: str) -> Iterator[None]:
    """An error in the user's code is not tvparam's, so the message says where it arose."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        package = str(Path(__file__).parents[2])
        place = next((frame for frame in frames[1:] if not frame.filename.startswith(package)), frames[-1])
        raise InputError(
            f"The forecaster {name} failed in {Path(place.filename).name}, line {place.lineno} "
            f"({type(error).__name__}: {error}). Correct it there."
        ) from error
