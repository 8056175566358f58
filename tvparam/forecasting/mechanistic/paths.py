"""Sample paths from a fit: each has its own draw of the last state, the constants and the rates."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from tvparam.dynamics.simulator import Trajectory
from tvparam.estimation.state_space.links import LOGIT
from tvparam.estimation.state_space.setup import REPORTING_FRACTION
from tvparam.forecasting.context import ForecastContext, history_of
from tvparam.forecasting.mechanistic.courses import Course, Future, constant_course
from tvparam.forecasting.mechanistic.runs import Chance
from tvparam.forecasting.mechanistic.source import Fit
from tvparam.forecasting.observation import with_reporting
from tvparam.forecasting.path_reproduction import renewal_ratios
from tvparam.forecasting.sample_paths import SamplePaths, draws, simulated_days
from tvparam.models import roles
from tvparam.models.model import Model
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

# The flows of so many days before the last report are kept, for the delays and for Rt.
_PAST_DAYS = 70
# Future births are the mean of so many last days, and future imported cases of so many.
_BIRTH_DAYS, _IMPORT_DAYS = 365, 28
# The purpose of the random numbers of the infections.
_CHANCE = 999


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FittedPaths(SamplePaths):
    """The model counts all infections. The reports are a share of them, and come after a delay."""

    future: Future
    chance: Chance
    earlier: Tensor
    """[1, path, day, flow]: the flows before day 0."""
    follows_drivers: bool

    @property
    def model(self) -> Model:
        return self.future.setup.model

    def rerun(self, model: Model, rates: Mapping[str, Tensor]) -> Trajectory:
        return self.chance.run(model, self.start, rates)

    def expected(self, column: str) -> Tensor:
        setup, people = self.future.setup, super().expected(column)
        if column not in self.history.observed_model.columns:
            return people
        delay = next((r.stream.delay for r in setup.reports if r.stream.column == column), np.ones(1))
        if len(delay) > 1:
            earlier = self.earlier @ people.new_tensor(self.model.observables[column].weights * setup.unit)
            before = earlier[..., np.arange(1 - len(delay), 0).clip(-earlier.shape[-1])]
            people = torch.cat([before, people], -1).unfold(-1, len(delay), 1)
            people = people @ people.new_tensor(delay[::-1].copy())
        if not roles.counts_cases(self.model, column):
            return people
        if (place := setup.place(REPORTING_FRACTION)) is None:
            return people * setup.share(REPORTING_FRACTION, self.future.fit.posterior.centre.constants)
        return people * people.new_tensor(LOGIT.value(self.future.drawn.constants[place]))[:, None]

    def driver_multipliers(self, changed: Mapping[str, Floats], origin: np.datetime64) -> dict[str, Floats]:
        """[path, horizon] for each rate of transmission, if the drivers had the `changed` values of `Fit.drivers`."""
        fit, setup = self.future.fit, self.future.setup
        days = slice(fit.day_of(origin), fit.day_of(origin) + self.horizon)
        effects = dict(zip(setup.problem.drivers, self.future.drawn.constants[setup.effects], strict=True))
        logs = sum(np.outer(effects[name], (new - fit.drivers[name])[days]) for name, new in changed.items())
        tied = (name for name, leader in setup.selection.ties.items() if leader in setup.selection.driven)
        names = [*setup.selection.driven, *tied]
        # A parameter that follows another gets that one's multiplier anyway.
        own = (name for name in names if self.model.parameter(name).follows not in names)
        return dict.fromkeys(own, np.exp(np.clip(logs, -20, 20)))

    def _rt_of_infections(self) -> Floats:
        before, ahead = (
            flows.detach().numpy() @ self.model.infections * self.chance.unit
            for flows in (self.earlier, self.run.flows)
        )
        # The run has no infections after its last state, so they follow from that state and its rates.
        states, rates = self._arrays()
        values = self.model.values({name: rate[..., -2:] for name, rate in rates.items()})
        pace = self.model.flow_array(states[..., -2:, :], values) @ self.model.infections + 1e-30
        last = ahead[..., -1:] * pace[..., 1:] / pace[..., :1]
        return renewal_ratios(before, np.concatenate([ahead, last], -1), self.transmission)


def paths_on_fit(
    context: ForecastContext, fit: Fit, course: Course, *, horizon: int, paths: int, seed: int
) -> FittedPaths:
    """The runs start where the fit ends. That is before the last report, if the last counts are far from complete."""
    setup, lag, key = fit.posterior.setup, context.series.silent_days, context.key(seed)
    model, reported = setup.model, fit.day_of(context.dates[-1])
    first = min(reported, setup.grid.lead + setup.problem.days)
    early, days = reported - first, simulated_days(lag, horizon)
    future = Future(fit, reported + days + 1, paths + paths % 2, key)
    rates = _rates(future, context, course(future, slice(first, future.days)))
    start, earlier = _past(future, first)
    normal = draws([key], _CHANCE, early + days, future.paths)[0].T
    imported = setup.imported(fit.posterior.centre.constants, {})[:first][-_IMPORT_DAYS:].mean()
    chance = Chance(normal[early:], float(imported), setup.unit, fit.posterior.substeps)
    if early:
        until_report = replace(chance, normal=normal[:early]).run(model, start, rates)
        start, earlier = until_report.states[:, :, -1], torch.cat([earlier, until_report.flows], -2)
        rates = {name: rate[..., early:] for name, rate in rates.items()}
    history = replace(history_of([context]), population=np.array([setup.problem.population]))
    run = chance.run(model, start, rates)
    plain = FittedPaths(
        history,
        start,
        rates,
        lag,
        horizon,
        run,
        future=future,
        chance=chance,
        earlier=earlier,
        follows_drivers=bool(fit.drivers) and course is not constant_course,
    )
    noise = {
        column: torch.full((1, future.paths), _weekly_noise(fit, column))
        for column in context.observed_model.columns
    }
    return with_reporting(plain, noise, [key])


def _rates(future: Future, context: ForecastContext, free: Floats) -> dict[str, Tensor]:
    """[1, path, day] for each parameter that is estimated, is forecast or has daily values."""
    setup, observed_model = future.setup, context.observed_model
    given = {
        constant.name: constant.link.value(free[:, index].T).clip(
            *setup.model.parameters[constant.name].bounds
        )
        for index, constant in enumerate(setup.constants[: len(setup.equations.estimated)])
    }
    given |= {name: daily[-_BIRTH_DAYS:].mean() for name, daily in setup.known.items()}
    values = setup.equations.values(given)
    return {
        name: torch.tensor(values[name]).double().expand(1, future.paths, len(free))
        for name in (*given, *setup.selection.ties, *observed_model.rates, *observed_model.ties)
    }


def _past(future: Future, first: int) -> tuple[Tensor, Tensor]:
    """Each path's state [1, path, compartment] on the grid's day `first`, and its flows on the days before."""
    setup, posterior, count = future.setup, future.fit.posterior, len(future.setup.rates)
    days = np.arange(max(first - _PAST_DAYS, 0), first + 1)
    deviations = (future.drawn.knots - posterior.centre.knots[..., None])[:, count:]
    knots = np.minimum(days // setup.grid.step, setup.grid.intervals - 1)
    part = (days / setup.grid.step - knots)[:, None, None]
    logs = posterior.log_states[days, :, None] + (1 - part) * deviations[knots] + part * deviations[knots + 1]
    states = np.exp(logs).clip(max=setup.size).transpose(2, 0, 1)
    # A wide draw of the logs could hold more people than the population.
    states /= (states.sum(-1, keepdims=True) / np.exp(posterior.log_states[days]).sum(-1)[:, None]).clip(
        1.05
    ) / 1.05
    values = {
        name: value[days[:-1]] if np.ndim(value) else value
        for name, value in setup.values(posterior.free).items()
    }
    flows = setup.model.flow_array((states[:, :-1] + states[:, 1:]) / 2, values)
    return torch.tensor(states[None, :, -1]), torch.tensor(flows[None])


def _weekly_noise(fit: Fit, column: str) -> float:
    """The SD of the log of a week's report, besides its Poisson chance."""
    setup = fit.posterior.setup
    for reports, size in zip(setup.reports, fit.posterior.smoothness.dispersions, strict=True):
        if (stream := reports.stream).column == column and not stream.is_survey:
            is_flow = setup.model.observables[column].is_flow
            weeks = float(np.median(stream.last - stream.first + 1)) / WEEK if is_flow else 1
            return math.sqrt(math.log1p(weeks / size))
    return 0.0
