"""One region at one origin: everything that a forecast may know."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tvparam.data.daily_grid import DailyGrid
from tvparam.data.options import RepairOptions
from tvparam.data.paths import Paths
from tvparam.data.periods import Periods
from tvparam.data.repair import repair
from tvparam.data.repaired import RepairedRegion
from tvparam.data.repairs.gaps import LONGEST_PERIOD
from tvparam.data.scale import Scale, significant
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
from tvparam.forecasting.history import HISTORY_DAYS, History, as_reported, padded, signal_as_reported
from tvparam.forecasting.mechanistic.source import Mechanism
from tvparam.forecasting.targets import (
    PeriodTarget,
    period_targets,
    rate_targets,
    reported_targets,
    usual_targets,
)
from tvparam.models.catalog import ModelChoice
from tvparam.models.model import Model
from tvparam.notes.note import Note, sentences, warning
from tvparam.nowcasting.draws import DRAWS
from tvparam.support.arrays import Days, Floats, Ints
from tvparam.support.days import LONGEST_MONTH, WEEK, month_ends
from tvparam.support.errors import InputError, suggest

# After the last report, at most so many days are simulated to reach the origin. Monthly reports allow two months.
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
    repaired: RepairedRegion = field(kw_only=True, repr=False)
    """The signals on their own periods. `series` has the same counts on the model's daily grid."""
    mechanism: Mechanism | None = field(default=None, kw_only=True, repr=False)
    """The state-space estimator's fit, where facts, drivers or years of births call for it."""

    @property
    def design(self) -> ObservedModel:
        """The name that `observed_model` has in releases 0.1 and 0.2."""
        return self.observed_model

    @property
    def of_rates(self) -> bool:
        """Whether the reports are a rate or a proportion, and not counts."""
        return not self.repaired.scale.is_count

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
        longest = LONGEST_PERIOD if self.series.period == "month" else _LONGEST_LAG
        return silent if silent <= longest else WEEK + silent % WEEK

    @property
    def local_share(self) -> float:
        """The share of the last four weeks' cases that was not imported."""
        return 1 - self.repaired.imported_share

    def key(self, seed: int) -> tuple[int, ...]:
        """The seed of this region and origin, whatever else is forecast with it."""
        return seed, zlib.crc32(self.series.region.encode()), int(self.origin.astype(int)) % 2**32

    @cached_property
    def columns(self) -> dict[str, Floats]:
        return {name: as_reported(self.series, name) for name in self.observed_model.columns}

    @property
    def period_targets(self) -> Mapping[str, PeriodTarget]:
        """By name, the targets that are a flow over a week or a month."""
        return period_targets(self.observed_model, of_rates=self.of_rates)

    def usual_targets(self) -> tuple[str, ...]:
        names = usual_targets(self.observed_model, self.series.period, of_rates=self.of_rates)
        self.check_targets(names if self.of_rates else ())
        return names

    def scale_of(self, target: str) -> Scale | None:
        """None for Rt and the model's rates."""
        return None if target in rate_targets(self.observed_model) else self.repaired.scale

    def highest(self, target: str) -> float:
        """The bound of a reported target: the population, or the base of a rate or a proportion."""
        return self.repaired.scale.upper if self.of_rates and self.scale_of(target) else self.population

    def month_ends(self, horizon: int) -> Ints:
        """The days from the origin to the last day of each month that ends within `horizon` days."""
        return (Periods.months(self.origin, self.origin + horizon).ends - self.origin).astype(int)

    def reported(self, target: str) -> Floats | None:
        """The values of a target on `dates`, if it is a column of the data, or one over a week or a month."""
        if (total := self.period_targets.get(target)) is None:
            return self.columns.get(target)
        periods = Periods.ending_on(self.dates, total.period)
        counts = signal_as_reported(self.repaired.signals[total.column]).counts_over(periods)
        return (
            significant(self.repaired.scale.from_counts(counts, periods.lengths)) if self.of_rates else counts
        )

    def past(self, target: str) -> Floats:
        """A target on `dates`, in people or in the unit of the reported rate.

        A compartment that no column counts is reconstructed. Incomplete cases are completed by the nowcast.
        """
        self.check_targets([target])
        if (values := self.reported(target)) is not None:
            # A user's forecaster may change it, and the other methods read the same days.
            return values.copy()
        if target not in self.observed_model.model.compartments:
            raise InputError(f"'{target}' is not a count. Last week's rates are in `rates`.")
        history = history_of([self])
        people = history.states[0, :, self.observed_model.model.compartments.index(target)] * history.unit
        return np.asarray(people[-len(self.dates) :])

    def without_nowcast(self, target: str, values: Floats) -> Floats:
        """A target's `values` on `dates`, less the cases that the nowcast added to them."""
        total, nowcast = self.period_targets.get(target), self.background.nowcast
        column = total.column if total else target
        if not nowcast or not len(nowcast.cases) or column not in ("new_cases", "confirmed", "active"):
            return values
        late = self.dates >= nowcast.cases.periods.starts[0]
        periods, added = Periods.ending_on(self.dates[late], total.period if total else "day"), 0 * values
        counts = nowcast.added(periods)
        added[late] = (
            self.repaired.scale.from_counts(counts, periods.lengths)
            if column == "new_cases"
            else counts.cumsum()
        )
        reported = (values - np.nan_to_num(added)).clip(min=0)
        return significant(reported.round(12)) if self.of_rates else reported.round(6)

    def final_counts(self, periods: Periods) -> Paths:
        """What the cases of past `periods` will come to. Without a nowcast, every path is the report.

        A forecast's path i starts from the path i here, counted round again where the forecast has more.
        """
        if (nowcast := self.background.nowcast) and len(nowcast.cases):
            return nowcast.final_counts(self.background.published, periods)
        cases = self.repaired.cases
        return Paths(periods, np.broadcast_to(cases.over(periods), (DRAWS, len(periods))), cases.scale)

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

    def notes(self) -> list[Note]:
        """What a forecast from this context takes on trust, and what limits it."""
        notes, silent = self._rules().assumptions(), self.series.silent_days
        if self.series.spans[-1] > WEEK:
            notes.append(warning("coarse_reports", period=self.series.period))
        if silent >= (LONGEST_MONTH if self.series.period == "month" else WEEK):
            notes.append(
                warning("old_last_report", last=self.dates[-1], days=silent, skipped=silent - self.lag)
            )
        return notes

    def assumptions(self) -> list[str]:
        return sentences(self.notes(), "assumption")

    def reconstructed(self) -> frozenset[str]:
        """The targets that were not observed. Reports by month give neither days nor weeks."""
        totals = self.period_targets.values() if self.series.spans[-1] > WEEK else ()
        shorter = (name for total in totals if total.period != "month" for name in (total.name, total.column))
        return frozenset([*self._rules().reconstructed, *shorter])

    def observed(self, target: str) -> Floats | None:
        """`reported` without the nowcast; blank on the days within a week that was reported as one, or a month."""
        values, grid = self.reported(target), self.series
        values = None if values is None else self.without_nowcast(target, values)
        total = self.period_targets.get(target)
        if values is not None and total and total.period == "month":
            return np.where(self.dates == month_ends(self.dates), values, np.nan)
        if values is None or grid.spans[-1] != WEEK:
            return values
        is_daily = target in grid.flows or (total and total.period == "day")
        shown = grid.ends[grid.spans == 1] if is_daily else grid.ends
        return np.where(np.isin(np.arange(len(values)), shown), values, np.nan)

    def check_targets(self, names: Sequence[str]) -> None:
        known = (
            *reported_targets(self.observed_model, of_rates=self.of_rates),
            *rate_targets(self.observed_model),
        )
        for name in (name for name in names if name not in known):
            if self.of_rates and known[0] in self.period_targets:
                raise InputError(
                    f"The values of {self.region} are a {self.repaired.scale.unit} and not people, so '{name}' "
                    f"cannot be forecast. Choose from: {', '.join(known)}."
                )
            raise InputError(
                f"Model {self.observed_model.model.name} cannot forecast '{name}' from these columns. "
                f"{suggest(name, known, most=30)} Another --model may offer more."
            )
        for name in set(names) & set(self._rules().unknown):
            raise InputError(
                f"{name} cannot be forecast without a population that the cases deplete. Give --population."
            )

    def _rules(self) -> Outbreak:
        return Outbreak(self.series, self.observed_model, self.population, np.empty(0))

    def warnings(self) -> list[str]:
        return sentences(self.notes(), "warning")


def context_at(
    reports: PublishedRegion,
    options: RepairOptions,
    choice: ModelChoice,
    *,
    origin: np.datetime64 | None = None,
    targets: Sequence[str] = (),
) -> ForecastContext:
    """Repair the reports up to `origin`, by default the last day, and choose a model that gives `targets`."""
    repaired = repair(reports, options, until=origin)
    model = _model(choice, repaired, targets)
    observed_model, series = observed_model_for(
        model, DailyGrid.of(repaired), infectious_days=options.infectious_days
    )
    context = ForecastContext(
        series,
        observed_model,
        modelled_population(model, series),
        infectious_days=options.infectious_days,
        repaired=repaired,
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


def _model(choice: ModelChoice, repaired: RepairedRegion, targets: Sequence[str]) -> Model:
    """The usual model; but if it lacks a target that the data have by assumption, the one that uses that."""
    model = model_for(choice, repaired)
    if any(name in repaired.assumed and name not in model.observables for name in targets):
        return choice.for_columns(repaired.columns)
    return model


def history_of(contexts: Sequence[ForecastContext]) -> History:
    """The last weeks of contexts that share an observed model, as one batch."""
    observed_model = contexts[0].observed_model
    columns = {name: np.zeros((len(contexts), HISTORY_DAYS)) for name in observed_model.columns}
    for row, context in enumerate(contexts):
        for name, values in context.columns.items():
            columns[name][row, -len(values) :] = values[-HISTORY_DAYS:]
    known = np.array([len(context.series.dates) for context in contexts], dtype=float)
    return replace(
        padded(observed_model, columns, np.array([context.population for context in contexts]), known),
        last_days=np.array([context.dates[-1] for context in contexts]),
        scales=[context.repaired.scale for context in contexts],
    )
