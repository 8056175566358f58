"""One region at one origin: everything that a forecast may know."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from tvparam.data.daily_grid import DailyGrid
from tvparam.data.options import RepairOptions
from tvparam.data.repair import repair
from tvparam.data.roles import PER_PERIOD_COUNTS
from tvparam.data.snapshot import PublishedRegion
from tvparam.estimation.identifiability import ObservedModel
from tvparam.estimation.states.outbreak import (
    FEWEST_DAYS,
    Outbreak,
    model_for,
    modelled_population,
    observed_model_for,
    prepare,
    require_days,
)
from tvparam.forecasting.background import Background
from tvparam.forecasting.history import HISTORY_DAYS, History, as_reported, padded
from tvparam.forecasting.targets import WEEKLY, check_targets, weekly_sums
from tvparam.models.catalog import ModelChoice
from tvparam.models.model import Model
from tvparam.support.arrays import Days, Floats
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError

# After the last report, at most so many days are simulated to reach the origin.
_LONGEST_LAG = 2 * WEEK - 1
# A region that has not reported for longer than this is not forecast.
_LONGEST_SILENCE = 365


@dataclass(frozen=True, eq=False)
class ForecastContext:
    """One region as it was known at one origin: all that a forecaster may use.

    `region`, `origin`, `dates` and `population` describe it. `past("weekly_cases")` gives a count on its
    dates, and `rates` the model's rates over the last week.
    """

    series: DailyGrid = field(repr=False)
    observed_model: ObservedModel = field(repr=False)
    population: float
    prepared: Outbreak | None = field(default=None, repr=False)
    """The compartments, if the caller has reconstructed them already."""
    infectious_days: float = field(default=RepairOptions().infectious_days, repr=False)
    background: Background = field(default_factory=Background, repr=False)

    @property
    def region(self) -> str:
        return self.series.region

    @property
    def dates(self) -> Days:
        """Consecutive days up to the last report, which may lie before the origin."""
        return self.series.dates

    @property
    def origin(self) -> np.datetime64:
        return np.datetime64(self.series.dates[-1] + np.timedelta64(self.series.silent_days, "D"), "D")

    @property
    def lag(self) -> int:
        """The days simulated before the origin. Whole weeks of a long silence are skipped."""
        silent = self.series.silent_days
        return silent if silent <= _LONGEST_LAG else WEEK + silent % WEEK

    @property
    def local_share(self) -> float:
        """The share of the last four weeks' cases that was not imported."""
        columns = self.series.columns
        if "imported" not in columns:
            return 1.0
        return float(
            1 - columns["imported"][-4 * WEEK :].sum() / max(columns["new_cases"][-4 * WEEK :].sum(), 1)
        )

    def key(self, seed: int) -> tuple[int, ...]:
        """The seed of this region and origin, whatever else is forecast with it."""
        return seed, zlib.crc32(self.series.region.encode()), int(self.origin.astype(int)) % 2**32

    @cached_property
    def columns(self) -> dict[str, Floats]:
        return {name: as_reported(self.series, name) for name in self.observed_model.columns}

    def reported(self, target: str) -> Floats | None:
        """The values of a target on `dates`, if it is a column of the data or a weekly sum of one."""
        return weekly_sums(self.columns[WEEKLY[target]]) if target in WEEKLY else self.columns.get(target)

    def past(self, target: str) -> Floats:
        """A count up to the last of `dates`, in people. A compartment that no column counts is reconstructed."""
        self.check_targets([target])
        if (values := self.reported(target)) is not None:
            return (
                values.copy()
            )  # A user's forecaster may change it, and the other methods read the same days.
        if target not in self.observed_model.model.compartments:
            raise InputError(f"'{target}' is not a count. Last week's rates are in `rates`.")
        history = history_of([self])
        people = history.states[0, :, self.observed_model.model.compartments.index(target)] * history.unit
        return np.asarray(people[-len(self.dates) :])

    @property
    def rates(self) -> dict[str, float]:
        """Each varying rate over the last week: its flow, divided by the people exposed to it."""
        return {
            name: float(rate)
            for name, rate in self.observed_model.named(history_of([self]).rates[0, -1]).items()
        }

    @cached_property
    def outbreak(self) -> Outbreak:
        """The compartments on every day from the first infection."""
        return self.prepared or prepare(
            self.observed_model.model, self.series, infectious_days=self.infectious_days
        )

    def assumptions(self) -> list[str]:
        return self._rules().assumptions()

    def reconstructed(self) -> frozenset[str]:
        coarse = self.series.spans[-1] > WEEK
        return frozenset([*self._rules().reconstructed, *([*WEEKLY, *WEEKLY.values()] if coarse else [])])

    def observed(self, target: str) -> Floats | None:
        """`reported`, but blank on the days within a week that was reported as one."""
        values, spans = self.reported(target), self.series.spans
        if values is None or spans[-1] != WEEK:
            return values
        shown = self.series.ends if target not in PER_PERIOD_COUNTS else self.series.ends[spans == 1]
        return np.where(np.isin(np.arange(len(values)), shown), values, np.nan)

    def check_targets(self, names: Sequence[str]) -> None:
        check_targets(names, self.observed_model)
        for name in set(names) & set(self._rules().unknown):
            raise InputError(
                f"{name} cannot be forecast without a population that the cases deplete. Give --population."
            )

    def _rules(self) -> Outbreak:
        return Outbreak(self.series, self.observed_model, self.population, np.empty(0))

    def warnings(self) -> list[str]:
        silent, last = self.series.silent_days, self.series.dates[-1]
        coarse = self.series.spans[-1] > WEEK
        found = [
            "The reports are not even weekly, so daily and weekly values are reconstructed, and the bands too narrow."
        ] * bool(coarse)
        if silent < WEEK:
            return found
        skipped = silent - self.lag
        still = (
            f" The outbreak is taken to have stood still for {skipped} of them, so the bands are too narrow."
        )
        return [
            *found,
            f"The last report is from {last}, {silent} days before the origin." + still * (skipped > 0),
        ]


def context_at(
    reports: PublishedRegion,
    options: RepairOptions,
    choice: ModelChoice,
    *,
    origin: np.datetime64 | None = None,
    targets: Sequence[str] = (),
) -> ForecastContext:
    """Repair the reports up to `origin`, by default the last day, and choose a model that gives `targets`."""
    series = repair(reports, options, until=origin)
    model = _model(choice, series, targets)
    observed_model, series = observed_model_for(model, series, infectious_days=options.infectious_days)
    context = ForecastContext(
        series, observed_model, modelled_population(model, series), infectious_days=options.infectious_days
    )
    first = max(reports.dates[0], np.datetime64(options.start or reports.dates[0], "D"))
    covered = (context.origin - min(first, series.dates[0])).astype(int) + 1
    # Days without cases before the series, or without reports after it, count towards the fewest days.
    if covered < FEWEST_DAYS or len(series.dates) < WEEK:
        require_days(series, FEWEST_DAYS, "A forecast")
    if series.silent_days > _LONGEST_SILENCE:
        raise InputError(
            f"{series.region} has no report after {series.dates[-1]}. Choose an origin nearer to it."
        )
    require_days(series, 1, "A forecast")
    return context


def _model(choice: ModelChoice, series: DailyGrid, targets: Sequence[str]) -> Model:
    """The usual model; but if it lacks a target that the data have by assumption, the one that uses that."""
    model = model_for(choice, series)
    if any(name in series.assumed and name not in model.observables for name in targets):
        return choice.for_columns(series.columns)
    return model


def history_of(contexts: Sequence[ForecastContext]) -> History:
    """The last weeks of contexts that share an observed model, as one batch."""
    observed_model = contexts[0].observed_model
    columns = {name: np.zeros((len(contexts), HISTORY_DAYS)) for name in observed_model.columns}
    for row, context in enumerate(contexts):
        for name, values in context.columns.items():
            columns[name][row, -len(values) :] = values[-HISTORY_DAYS:]
    known = np.array([len(context.series.dates) for context in contexts], dtype=float)
    return padded(observed_model, columns, np.array([context.population for context in contexts]), known)
