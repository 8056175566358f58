"""The built-in forecasters by name. To add one, write its file in `forecasters/` and list it here."""

from importlib import import_module
from typing import TYPE_CHECKING

from tvparam.support.errors import InputError, suggest
from tvparam.support.home import with_home

if TYPE_CHECKING:
    from tvparam.forecasting.forecaster import Forecaster, MethodSettings

# Each is "module:class". A module is imported when its method is used, so `--help` can list the names at once.
FORECASTERS = {
    "lstm": "global_lstm:GlobalLSTM",
    "lstm-local": "local_lstm:LocalLSTM",
    "hold": "fixed_rates:Hold",
    "constant": "fixed_rates:Constant",
    "constant-equal": "fixed_rates:ConstantEqual",
    "constant-separate": "fixed_rates:ConstantSeparate",
    "constant-recent": "fixed_rates:ConstantRecent",
    "seasonal": "seasonal:Seasonal",
    "seasonal-ar": "seasonal_ar:SeasonalAR",
    "boosted": "boosted:Boosted",
    "flat": "flat:Flat",
}
# The methods whose rates are constants fitted to the data.
CONSTANT_METHODS = frozenset({"constant", "constant-equal", "constant-separate", "constant-recent"})


def check_method(name: str) -> None:
    """Refuse text that names neither a built-in method nor a weights folder."""
    if name not in FORECASTERS and not with_home(name).is_dir():
        raise InputError(f"'{name}' is neither a method nor a weights folder. {suggest(name, FORECASTERS)}")


def built_in(name: str, settings: "MethodSettings") -> "Forecaster":
    module, _, kind = FORECASTERS[name].partition(":")
    made: Forecaster = getattr(
        import_module(f"tvparam.forecasting.forecasters.{module}"), kind
    ).from_settings(settings)
    return made
