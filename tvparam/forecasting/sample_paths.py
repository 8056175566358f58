"""Sample paths: start states, daily rates and reporting noise, and the targets that follow from them."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np
import torch
from torch import Tensor

from tvparam.data.paths import Paths, quantiles_of
from tvparam.data.periods import Periods, trailing_totals
from tvparam.data.roles import INCREASES
from tvparam.dynamics.reproduction import RT, RT_MODEL, reproduction_number
from tvparam.dynamics.simulator import Trajectory, simulate
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.history import History
from tvparam.forecasting.path_reproduction import CaseCurves, Transmission, renewal_rt
from tvparam.forecasting.targets import (
    MEDIAN,
    QUANTILES,
    PeriodTarget,
    period_targets,
    rate_targets,
    source_of,
)
from tvparam.models.demography import PROTECTION, with_campaign
from tvparam.models.model import Model
from tvparam.support.arrays import Floats, Ints
from tvparam.support.days import WEEK

# A change of rates acts on a given count in proportion. Where the model gives under this share of that count, as
# when it has run out of susceptible people, the proportion is taken of that share, or it would have no bound.
_FOLLOWED, _TINY = 0.25, 1e-12
# A run follows its counts if it gives this share of their sum, but for so many people.
_NEARLY, _FEW_PEOPLE = 0.8, 20


def _no_reporting(column: str) -> None:
    return None


@dataclass(frozen=True, eq=False, repr=False)
class SamplePaths:
    """Possible futures of some series, each one run of the model.

    Tensors are [series, path, ...]. Day 0 is the last day with a report, `lag` days before the origin.
    """

    history: History
    start: Tensor
    """[..., compartment], in the model's units."""
    rates: Mapping[str, Tensor]
    """[..., days + 1] by parameter. A day's rate leads to the next day. `days` is a number of whole weeks."""
    lag: int
    horizon: int
    run: Trajectory
    """What the model does at these rates."""
    reporting: Callable[[str], Tensor | None] = _no_reporting
    """A column's reported count over the model's, [..., days], by weekday, reporting error and chance."""
    central_first: bool = False
    """Whether the first path is free of noise, and is to be the median."""
    transmission: Transmission = field(default_factory=Transmission)
    given: Callable[[str], Tensor | None] = _no_reporting
    """A column's reports in people [..., days], if they were forecast first and the rates were found from them."""
    goals: Mapping[str, Floats] = field(default_factory=dict)
    """The smooth curves of those columns [..., day] from day 0, which the model was to follow."""
    cases: CaseCurves | None = None
    """The smooth curves of such cases, from which Rt is read."""
    nowcast: Callable[[int], Floats] | None = None
    """For so many days up to day 0, [series, path, day]: each path's cases less the completed ones of `history`."""
    unchanged: "SamplePaths | None" = None
    """The paths before any change of rates. What was given changes in the same proportion as the model's count."""

    @property
    def model(self) -> Model:
        return self.history.observed_model.model

    def changed(self, multipliers: Mapping[str, Tensor], protection: Tensor | None = None) -> "SamplePaths":
        """The same paths and noise with parameters multiplied, differentiably.

        A multiplier broadcasts to [series, path, horizon]. Its day 0 leads from the origin to the next day.
        `protection` [horizon] is the share of the susceptible people whom a campaign makes immune on each day.
        """
        rates, values = dict(self.rates), self.model.values(self.rates)
        like = next(iter(self.rates.values()))
        day = (torch.arange(like.shape[-1], device=like.device) - self.lag).clamp(max=self.horizon - 1)
        for name, multiplier in self._with_followers(multipliers).items():
            bounds = self.model.parameter(name).bounds
            daily = multiplier.to(like).expand(*like.shape[:2], self.horizon)[..., day.clamp(min=0)]
            rates[name] = (values[name] * torch.where(day < 0, 1, daily)).clamp(*bounds)
        if protection is None:
            run = self.rerun(self.model, rates)
        else:
            protected = torch.where(day < 0, 0, protection.to(like)[day.clamp(min=0)]).expand_as(like)
            run = self.rerun(with_campaign(self.model), rates | {PROTECTION: protected})
            run = Trajectory(self.model, run.states, run.flows[..., : len(self.model.flows)])
        return replace(self, rates=rates, run=run, unchanged=self.unchanged or self)

    def rerun(self, model: Model, rates: Mapping[str, Tensor]) -> Trajectory:
        """The run from the same start at other rates."""
        return _simulate(model, self.start, rates)

    def _with_followers(self, multipliers: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """A parameter that follows another takes that one's multiplier too. Multipliers of 1 are dropped.

        A follower that has neither values nor a multiplier of its own needs none: the model gives it its leader's.
        """
        applied = {
            name: each for name, each in multipliers.items() if each.requires_grad or (each != 1).any()
        }
        for name in [*self.rates, *applied.keys() - self.rates.keys()]:
            if (leader := self.model.parameter(name).follows) is not None and leader in applied:
                applied[name] = applied[leader] * applied.get(name, 1)
        return applied

    def targets(self, names: Collection[str]) -> dict[str, Tensor]:
        """[series, path, horizon] for days 1 to `horizon` after the origin. All but the two Rt are differentiable."""
        return {name: self._target(name)[..., self.lag : self.lag + self.horizon] for name in names}

    def _target(self, name: str) -> Tensor:
        if name in (RT, RT_MODEL):
            return self.start.new_tensor(self._reproduction(name)[..., 1:])
        if name in self.rates:
            return self.rates[name][..., 1:]
        if total := period_targets(self.history.observed_model, of_rates=self.history.of_rates).get(name):
            return self._over_periods(total)
        column = source_of(name, self.history.observed_model)
        reports = self._reports(column)
        if name in INCREASES and name != column:
            reports = self._per_series(self.history.columns[name][:, -1]) + reports.cumsum(-1)
        return reports.minimum(self._per_series(self.history.population))

    def _over_periods(self, total: PeriodTarget) -> Tensor:
        """A flow over the period that ends on each day. The first periods begin among the reported days."""
        history, ahead = self.history, self._reports(total.column)
        known = history.columns[total.column]
        days = np.arange(1, ahead.shape[-1] + 1)
        last_days = np.zeros(len(known), "datetime64[D]") if history.last_days is None else history.last_days
        lengths = np.array([Periods.ending_on(last + days, total.period).lengths for last in last_days])
        before = self.start.new_tensor(known[:, None, known.shape[1] + 1 - lengths.max() :])
        # Each path has its own draw of the days that are not yet complete.
        if total.column == "new_cases" and self.nowcast and before.shape[-1]:
            before = (before + self.start.new_tensor(self.nowcast(before.shape[-1]))).clamp(min=0)
        daily, counts = torch.cat([before.expand(*ahead.shape[:2], -1), ahead], -1), ahead
        for length in np.unique(lengths).tolist():
            is_so_long = torch.from_numpy(lengths[:, None] == length).to(ahead.device)
            counts = torch.where(is_so_long, trailing_totals(daily, length)[..., -len(days) :], counts)
        if not total.is_rate:
            return counts.minimum(self._per_series(history.population))
        pairs = zip(history.scales, lengths, strict=True)
        cases = self.start.new_tensor(np.array([scale.cases_in(own) + 0 * own for scale, own in pairs]))
        return (counts / cases[:, None]).minimum(
            self._per_series(np.array([scale.upper for scale in history.scales]))
        )

    def paths_of(self, target: str, context: ForecastContext) -> Paths:
        """One target of the only series, on the days from 1 to `horizon` after the origin of its `context`."""
        total = context.period_targets.get(target)
        periods = Periods.ending_on(
            context.origin + np.arange(1, self.horizon + 1), total.period if total else "day"
        )
        draws = self.targets([target])[target][0].detach().cpu().numpy().astype(float)
        return Paths(periods, draws, context.scale_of(target))

    def _reports(self, column: str) -> Tensor:
        reports = self._unbounded_reports(column)
        return self._within_cases(reports) if column == "new_deaths" else reports

    def _within_cases(self, deaths: Tensor) -> Tensor:
        """The deaths so far never exceed the cases who could die: those still alive, and the new ones.

        Where the data already have more deaths than cases, the deaths are not among the cases, and have no bound.
        """
        past = self.history.columns
        if not {"confirmed", "deaths", "new_cases"} <= past.keys():
            return deaths
        alive = past["confirmed"][:, -1] - past["deaths"][:, -1]
        room, total = self._per_series(np.where(alive < 0, np.inf, alive)), deaths.cumsum(-1)
        if (total[..., -1:] <= room).all():
            return deaths
        room = room + self._unbounded_reports("new_cases").cumsum(-1)
        # Deaths that could not happen on their day are dropped, and not put off to a later one.
        dropped = (total - room).clamp(min=0).cummax(-1).values
        return (deaths - dropped.diff(prepend=torch.zeros_like(dropped[..., :1]))).clamp(min=0)

    def _unbounded_reports(self, column: str) -> Tensor:
        if (given := self.given(column)) is None:
            factors = self.reporting(column)
            return self.expected(column) if factors is None else self.expected(column) * factors
        if self.unchanged is None:
            return given
        before = self.unchanged.expected(column)
        return given * (
            1
            + (self.expected(column) - before)
            / before.maximum(_FOLLOWED * self._goal(column)).clamp(min=_TINY)
        )

    def _goal(self, column: str) -> Tensor:
        return self.start.new_tensor(self.goals[column][..., 1 : self.run.flows.shape[-2] + 1])

    def follows_its_counts(self) -> bool:
        """Whether on nine paths in ten the model gives most of the first count that it was to follow."""
        for column in [name for name in self.goals if name in self.model.observables][:1]:
            ran, goal = (values.sum(-1) for values in (self.expected(column), self._goal(column)))
            return bool((ran + _FEW_PEOPLE >= _NEARLY * goal).float().mean() >= 0.9)
        return True

    def expected(self, column: str) -> Tensor:
        """[series, path, day]: a column in people, before any reporting noise."""
        return self.run.observe(column) * self._per_series(self.history.unit)

    def _per_series(self, values: np.ndarray) -> Tensor:
        return self.start.new_tensor(values)[:, None, None]

    def _reproduction(self, name: str) -> Floats:
        if name == RT_MODEL:
            return reproduction_number(self.model, *self._arrays())
        if self.cases is None:
            return self._rt_of_infections()
        reproduction = self.cases.rt(self.run.states.shape[-2], self.transmission)
        if before := self.unchanged:
            old = before._rt_of_infections()
            reproduction = reproduction * (
                1
                + (self._rt_of_infections() - old) / np.maximum(old, _FOLLOWED * reproduction).clip(min=_TINY)
            )
        return reproduction

    def _rt_of_infections(self) -> Floats:
        (states, rates), model = self._arrays(), self.model
        flows = list(compress(model.flows, model.infections))
        infections = sum(model.evaluate(list(np.moveaxis(states, -1, 0)), model.values(rates), flows))
        return renewal_rt(self.history, states[:, :, 0], np.nan_to_num(infections), self.transmission)

    def _arrays(self) -> tuple[Floats, dict[str, Floats]]:
        rates = {name: rate.detach().cpu().numpy() for name, rate in self.rates.items()}
        return self.run.states.detach().cpu().numpy(), rates


def simulated_days(lag: int, horizon: int) -> int:
    """The days from the last report to the horizon, rounded up to whole weeks."""
    return math.ceil((lag + horizon) / WEEK) * WEEK


def simulate_paths(
    history: History, start: Tensor, rates: Mapping[str, Tensor], *, lag: int, horizon: int
) -> SamplePaths:
    """Paths without reporting noise. Single precision is ample for counts, and twice as fast."""
    start, rates = start.float(), {name: rate.float() for name, rate in rates.items()}
    return SamplePaths(
        history, start, rates, lag, horizon, _simulate(history.observed_model.model, start, rates)
    )


def _simulate(model: Model, start: Tensor, rates: Mapping[str, Tensor]) -> Trajectory:
    steps = {name: rate[..., :-1] for name, rate in rates.items()}
    return simulate(model, start, steps, next(iter(steps.values())).shape[-1])


def draws(keys: Sequence[Sequence[int]], purpose: int, steps: int, paths: int) -> Tensor:
    """[series, path, steps] standard normal numbers, in antithetic pairs (z and -z).

    A series' numbers depend on its own key alone, and the first steps not on how many follow.
    """
    halves = [
        np.random.default_rng([*key, purpose]).standard_normal((steps, paths // 2), np.float32)
        for key in keys
    ]
    half = torch.from_numpy(np.stack(halves)).transpose(1, 2)
    return torch.stack([half, -half], dim=2).flatten(1, 2)


def path_quantiles(sampled: SamplePaths, targets: Sequence[str], horizons: Ints) -> Floats:
    """[series, target, horizon, quantile]. Counts are whole people, and at most the population."""
    by_target = []
    for name, paths in sampled.targets(targets).items():
        values = paths.cpu().numpy().mT
        values = values[:, horizons - 1] if len(horizons) < sampled.horizon else values
        whole = name not in rate_targets(sampled.history.observed_model) and not sampled.history.of_rates
        quantiles = quantiles_of(values, QUANTILES, whole=whole)
        if sampled.central_first:
            quantiles = _centred(quantiles, quantiles_of(values[..., :1], QUANTILES, whole=whole)[..., :1])
        by_target.append(
            np.minimum(quantiles, sampled.history.population[:, None, None]) if whole else quantiles
        )
    return np.stack(by_target, axis=1)


def _centred(quantiles: Floats, median: Floats) -> Floats:
    """`quantiles` [..., quantile] around the given `median` [..., 1], and still in order."""
    below, above = (
        np.minimum(quantiles[..., :MEDIAN], median),
        np.maximum(quantiles[..., MEDIAN + 1 :], median),
    )
    return np.concatenate([below, median, above], axis=-1)
