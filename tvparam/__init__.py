"""Time-varying epidemic rates from surveillance counts.

Each function does what the command of its name does. Names load on first use, so importing is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tvparam.support.version import VERSION

if TYPE_CHECKING:
    from tvparam.api.analyze import Analysis as Analysis
    from tvparam.api.analyze import analyze as analyze
    from tvparam.api.backtest import Backtest as Backtest
    from tvparam.api.backtest import backtest as backtest
    from tvparam.api.check import Check as Check
    from tvparam.api.check import check as check
    from tvparam.api.compare import Comparison as Comparison
    from tvparam.api.compare import compare as compare
    from tvparam.api.estimate import Estimate as Estimate
    from tvparam.api.estimate import estimate as estimate
    from tvparam.api.example import example as example
    from tvparam.api.fit import Fit as Fit
    from tvparam.api.fit import fit as fit
    from tvparam.api.forecast import Forecast as Forecast
    from tvparam.api.forecast import forecast as forecast
    from tvparam.api.nowcast import Nowcast as Nowcast
    from tvparam.api.nowcast import nowcast as nowcast
    from tvparam.api.regress import Regression as Regression
    from tvparam.api.regress import regress as regress
    from tvparam.api.result import Result as Result
    from tvparam.api.run import Run as Run
    from tvparam.api.run import run as run
    from tvparam.api.simulate import Simulation as Simulation
    from tvparam.api.simulate import simulate as simulate
    from tvparam.api.simulate_tensors import simulate_tensors as simulate_tensors
    from tvparam.api.train import Training as Training
    from tvparam.api.train import train as train
    from tvparam.dynamics.simulator import Trajectory as Trajectory
    from tvparam.forecasting.context import ForecastContext as ForecastContext
    from tvparam.forecasting.forecaster import Forecaster as Forecaster
    from tvparam.forecasting.forecaster import QuantileForecaster as QuantileForecaster
    from tvparam.forecasting.forecasters.random_walk import paths_from_rates as paths_from_rates
    from tvparam.forecasting.neural.loading import Weights as Weights
    from tvparam.forecasting.neural.loading import load_weights as load_weights
    from tvparam.forecasting.sample_paths import SamplePaths as SamplePaths
    from tvparam.forecasting.targets import QUANTILES as QUANTILES
    from tvparam.models.catalog import load_model as load_model
    from tvparam.models.model import Model as Model
    from tvparam.support.errors import InputError as InputError
    from tvparam.support.errors import UnusedOptionWarning as UnusedOptionWarning

__version__ = VERSION
_NAMES_BY_MODULE = {
    "api.analyze": ("analyze", "Analysis"),
    "api.backtest": ("backtest", "Backtest"),
    "api.check": ("check", "Check"),
    "api.compare": ("compare", "Comparison"),
    "api.estimate": ("estimate", "Estimate"),
    "api.example": ("example",),
    "api.fit": ("fit", "Fit"),
    "api.forecast": ("forecast", "Forecast"),
    "api.nowcast": ("nowcast", "Nowcast"),
    "api.regress": ("regress", "Regression"),
    "api.result": ("Result",),
    "api.run": ("run", "Run"),
    "api.simulate": ("simulate", "Simulation"),
    "api.simulate_tensors": ("simulate_tensors",),
    "api.train": ("train", "Training"),
    "dynamics.simulator": ("Trajectory",),
    "forecasting.context": ("ForecastContext",),
    "forecasting.forecaster": ("Forecaster", "QuantileForecaster"),
    "forecasting.forecasters.random_walk": ("paths_from_rates",),
    "forecasting.neural.loading": ("load_weights", "Weights"),
    "forecasting.sample_paths": ("SamplePaths",),
    "forecasting.targets": ("QUANTILES",),
    "models.catalog": ("load_model",),
    "models.model": ("Model",),
    "support.errors": ("InputError", "UnusedOptionWarning"),
}
_MODULES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}
if not TYPE_CHECKING:
    __all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'tvparam' has no attribute {name!r}")
    return getattr(import_module(f"tvparam.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*_MODULES, "__version__"]
