"""How a forecast gets the state-space estimator's fit. This module imports none of that estimator."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np

from tvparam.data.snapshot import PublishedRegion
from tvparam.models.facts import Facts
from tvparam.notes.note import Note
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError

if TYPE_CHECKING:
    from tvparam.estimation.state_space.posterior import Posterior
    from tvparam.forecasting.context import ForecastContext

# The settings that a forecast uses only through the estimator.
MECHANISM_SETTINGS = (*Facts.model_fields, "drivers", "driver_lags")


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """The estimator's result for one region, from the reports up to one origin."""

    posterior: "Posterior"
    first_date: np.datetime64
    """The date of the rates on the first day of the posterior's grid."""
    drivers: Mapping[str, Floats] = field(default_factory=dict)
    """Each driver by day, from `first_date` until well after the longest horizon."""
    drivers_end: Mapping[str, np.datetime64] = field(default_factory=dict)
    """The date of each driver's last value, which is held afterwards."""
    notes: tuple[Note, ...] = ()

    def day_of(self, date: np.datetime64) -> int:
        """The index of a date's rates on the grid. It is also that of the state at the end of that date."""
        return int((date - self.first_date).astype(int))


@dataclass(frozen=True, eq=False)
class Mechanism:
    """A fit that is made when a method first needs it, and that the other methods then share."""

    make: Callable[[], Fit]

    @cached_property
    def outcome(self) -> Fit | InputError:
        try:
            return self.make()
        except InputError as error:
            return error

    @property
    def fit(self) -> Fit:
        if isinstance(self.outcome, InputError):
            raise self.outcome
        return self.outcome


class MechanismSource(Protocol):
    """What the user has told the estimator, for all regions and origins."""

    @property
    def checksum(self) -> str:
        """That of the drivers, so that a backtest does not go on from the checkpoints of other drivers."""

    def of(self, reports: PublishedRegion, context: "ForecastContext") -> Mechanism | None:
        """None where too little is known, so that the methods use the rates of the inversion."""
