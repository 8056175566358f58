"""What a forecasting method is. `forecast`, `backtest` and `compare` know methods only through these classes."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from tvparam.data.options import RepairOptions
from tvparam.data.snapshot import PublishedRegion
from tvparam.estimation.identifiability import ObservedModel
from tvparam.estimation.options import SmoothingOptions
from tvparam.forecasting.background import Backgrounds
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.options import ForecastOptions, LocalOptions
from tvparam.forecasting.sample_paths import SamplePaths
from tvparam.notes.note import Note
from tvparam.support.arrays import Floats, Ints
from tvparam.support.errors import InputError


@dataclass(frozen=True)
class MethodSettings:
    """The settings from which a built-in forecaster is made."""

    forecast: ForecastOptions
    smoothing: SmoothingOptions
    lstm: LocalOptions
    device: str = "cpu"


@dataclass(frozen=True)
class KnownData:
    """The reports at one origin, for a method that learns from them."""

    regions: Mapping[str, PublishedRegion]
    """All that it may learn from."""
    wanted: Mapping[str, PublishedRegion]
    """Those that will be forecast."""
    repair: RepairOptions
    seed: int
    backgrounds: Backgrounds = field(default_factory=Backgrounds)
    """The disease, and the nowcasts that complete the last counts of all the regions."""

    def families(self, *, pool: bool) -> list[tuple[list[str], list[PublishedRegion]]]:
        """The names of wanted regions, with the regions that they learn from: their file's, or else their own."""
        members: dict[str, list[PublishedRegion]] = defaultdict(list)
        for name, reports in sorted(self.regions.items()):
            members[reports.source if pool else name].append(reports)
        names: dict[str, list[str]] = defaultdict(list)
        for name, reports in self.wanted.items():
            names[reports.source if pool else name].append(name)
        return [(own, members[key]) for key, own in names.items()]


class Forecaster(ABC):
    """A method that forecasts a model's rates. The counts, Rt and scenarios follow from its sample paths.

    Subclass it, set `name`, write `sample`, and put an instance in `methods=`.
    """

    name: str
    """What the column `method` calls it."""
    trained_until: np.datetime64 | None = None
    """The last day that it learnt from in advance. A forecast from an earlier origin gets a warning."""
    batched: bool = False
    """Whether it takes many contexts at once. A method that fits something to each region does not."""
    uses_background: bool = False
    """Whether it draws on the disease, the file's other regions, and how complete the last counts are."""
    settings_used: Collection[str] = ("forecast.paths",)
    """The config keys or tables that affect it, so that an option which affects no method gets a warning."""

    @classmethod
    def from_settings(cls, settings: MethodSettings) -> Self:
        """How the registry makes it."""
        return cls()

    @abstractmethod
    def sample(
        self, contexts: Sequence[ForecastContext], *, horizon: int, paths: int, seed: int
    ) -> SamplePaths:
        """About `paths` futures of `horizon` days for each context. `paths_from_rates` makes them from rates.

        The contexts share a model and its columns. Unless the forecaster is `batched`, there is only one.
        """

    def for_design(self, observed_model: ObservedModel) -> "Forecaster":
        """The forecaster that serves this model and these columns: itself, unless it needs a substitute."""
        return self

    def at_origin(self, known: KnownData) -> "Forecaster":
        """The forecaster for one origin: itself, unless it uses the background and learns from it."""
        return self

    def settings_for(self, context: ForecastContext) -> Sequence[str]:
        """`settings_used`, or other keys if it forecasts this context in another way."""
        return tuple(self.settings_used)

    def lacks_seasons(self, context: ForecastContext) -> bool:
        """Whether it only carries on the present, so that a long horizon gets a warning."""
        return False

    def learnt_until(self, context: ForecastContext) -> np.datetime64 | None:
        """`trained_until`, or an earlier day if that is the last that it learnt of such data."""
        return self.trained_until

    def warnings(self, context: ForecastContext, horizon: int) -> Sequence[str | Note]:
        """What limits the trust in this forecast, a sentence each."""
        return []


class QuantileForecaster(Forecaster):
    """A method that forecasts counts directly. It has no rates, and so no Rt and no scenarios.

    Subclass it, set `name`, write `quantiles`, and put an instance in `methods=`.
    """

    settings_used: Collection[str] = ()

    @abstractmethod
    def quantiles(self, context: ForecastContext, target: str, horizons: Ints, seed: int) -> Floats:
        """[horizon, quantile]: `target` at the 23 `QUANTILES`, each of `horizons` days after the origin."""

    def sample(
        self, contexts: Sequence[ForecastContext], *, horizon: int, paths: int, seed: int
    ) -> SamplePaths:
        raise InputError(no_rates(self.name))


def no_rates(method: str) -> str:
    return f"The method {method} has no model, and so no rates to change. Choose another of --methods."
