"""A problem laid out for the solver: its model with births and waning, its grid and its unknowns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tvparam.dynamics.initial import initial_state
from tvparam.estimation.state_space import pattern
from tvparam.estimation.state_space.delay import own_delay
from tvparam.estimation.state_space.equations import Equations
from tvparam.estimation.state_space.grid import Grid, grid_for
from tvparam.estimation.state_space.inputs import Problem, Stream
from tvparam.estimation.state_space.links import LOG, LOGIT, Link
from tvparam.estimation.state_space.reports import Reports, reports_of, usable
from tvparam.estimation.state_space.selection import Selection, select
from tvparam.models import demography, roles
from tvparam.models.facts import Facts, Share
from tvparam.models.model import Model
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError

REPORTING_FRACTION = "reporting_fraction"
IMMUNE = "immune"
# The prior SD of a level or of a constant about which nothing is known, on its unbounded scale.
_VAGUE = 3.0
# The prior mean and SD of the logit of a share that is to be estimated.
_OPEN_SHARE = {REPORTING_FRACTION: (-1.0, 2.0), IMMUNE: (0.0, 2.5)}
# The prior SD of the change in log transmission that goes with a driver's whole range.
_EFFECT_SD = 1.0
# New infections arrive from outside at this many reported cases a day, so that an outbreak can start again.
_IMPORTED = 0.01
# The floor of a series is this quantile of its daily counts.
_FLOOR_QUANTILE = 0.05
# Before the data are seen, this share of the floor is expected to be imported.
_IMPORTED_SHARE_OF_FLOOR = 0.1


@dataclass(frozen=True)
class Constant:
    """An unknown that does not change in time, with its normal prior on the scale of its link."""

    name: str
    link: Link
    mean: float
    sd: float
    is_stated: bool
    """Whether the user gave this prior."""


@dataclass(frozen=True)
class Point:
    """A value for every unknown."""

    knots: Floats
    """[knot, rate + compartment]: each rate's deviation from its level, and the log of each compartment."""
    constants: Floats
    """Those of `Setup.constants`, then the drivers' effects, then the coefficients of the yearly patterns."""


@dataclass(frozen=True, eq=False)
class Setup:
    problem: Problem
    facts: Facts
    equations: Equations
    selection: Selection
    grid: Grid
    reports: tuple[Reports, ...]
    known: Mapping[str, Floats]
    """Parameters whose value is given for each day."""
    harmonics: int

    @property
    def model(self) -> Model:
        return self.equations.model

    @property
    def rates(self) -> tuple[str, ...]:
        return self.selection.rates

    @property
    def is_fraction_unstated(self) -> bool:
        """Whether some column counts an unknown share of the infections, which is then taken to be all of them."""
        return self.facts.reporting_fraction is None and any(reports.counts_cases for reports in self.reports)

    @cached_property
    def unit(self) -> float:
        """How many people a compartment of size 1 holds."""
        return float(self.model.people_per_unit(self.problem.population))

    @cached_property
    def size(self) -> float:
        """The population, in the model's units."""
        return self.problem.population / self.unit

    @cached_property
    def constants(self) -> tuple[Constant, ...]:
        """The level of each rate, the model's estimated constants, and the uncertain shares."""
        shares = {REPORTING_FRACTION: self.facts.reporting_fraction, IMMUNE: self.facts.immune}
        return (
            *(self._parameter(name) for name in self.equations.estimated),
            *(_share(name, share) for name, share in shares.items() if share and not share.is_exact),
        )

    def _parameter(self, name: str) -> Constant:
        parameter = self.model.parameters[name]
        link = LOG if name in self.selection.transmission else Link(*parameter.bounds)
        value = link.inside(self.model.values()[name])
        sd = min(parameter.sd / float(link.slope(value)), _VAGUE) if parameter.sd else _VAGUE
        return Constant(name, link, link.free(value), sd, parameter.sd is not None)

    def place(self, name: str) -> int | None:
        """The index of an uncertain share among the constants."""
        shares = range(len(self.equations.estimated), len(self.constants))
        return next((index for index in shares if self.constants[index].name == name), None)

    def share(self, name: str, constants: Floats) -> float:
        """The reporting fraction or the immune share. If they are not stated, they are 1 and 0."""
        if (place := self.place(name)) is not None:
            return float(LOGIT.value(constants[place]))
        given: Share | None = getattr(self.facts, name)
        return float(name == REPORTING_FRACTION) if given is None else float(given.value or 0)

    @cached_property
    def effects(self) -> slice:
        """Where the drivers' effects stand among the constants."""
        return slice(len(self.constants), len(self.constants) + len(self.problem.drivers))

    @cached_property
    def prior(self) -> tuple[Floats, Floats]:
        """The prior mean and SD of each constant and effect. The patterns' SDs are learnt, so they are left out."""
        ranges = [float(np.ptp(values)) or 1.0 for values in self.problem.drivers.values()]
        means = [constant.mean for constant in self.constants] + [0.0] * len(ranges)
        return np.array(means), np.array([c.sd for c in self.constants] + [_EFFECT_SD / r for r in ranges])

    @cached_property
    def design(self) -> Floats:
        """[day, estimated parameter, constant]: what each constant adds to each parameter, on its link's scale."""
        grid, count, width = self.grid, len(self.equations.estimated), 2 * self.harmonics
        design = np.zeros((grid.days, count, self.effects.stop + width * len(self.selection.driven)))
        design[:, range(count), range(count)] = 1
        waves = pattern.basis(np.arange(grid.days, dtype=float) - grid.lead + 0.5, self.harmonics)
        for order, name in enumerate(self.selection.driven):
            row, first = self.rates.index(name), self.effects.stop + order * width
            for column, values in enumerate(self.problem.drivers.values(), self.effects.start):
                design[:, row, column] = grid.padded(values - values.mean())
            design[:, row, first : first + width] = waves
        return design

    @cached_property
    def interpolation(self) -> Floats:
        """[day of an interval × estimated parameter, 2 × rate]: the weights of the rates at its two knots."""
        ends = np.column_stack([1 - self.grid.noon, self.grid.noon])
        return np.kron(ends, np.eye(len(self.equations.estimated), len(self.rates)))

    def free_parameters(self, knots: Floats, constants: Floats) -> Floats:
        """[day, estimated parameter, ...] on the links' scales. Trailing axes, such as draws, are kept."""
        days, count, width = self.design.shape
        free = (self.design.reshape(-1, width) @ constants).reshape(days, count, *constants.shape[1:])
        free[:, : len(self.rates)] += self.grid.by_day(knots[:, : len(self.rates)])
        return np.asarray(free)

    def values(self, free: Floats) -> dict[str, Any]:
        """Every parameter of the model, for `free` [..., day, estimated parameter]."""
        estimated = self.constants[: len(self.equations.estimated)]
        given = {one.name: one.link.value(free[..., index]) for index, one in enumerate(estimated)}
        return self.equations.values(given | dict(self.known))

    def resting(self, immune: float) -> Floats:
        """[compartment]: the first state, but for the people who are passing through an infection."""
        model = self.model
        state = initial_state(model, self.problem.population) * ~roles.passing(model)
        if self.facts.immune is None:
            if (
                model.fixed & set(np.array(model.compartments)[roles.at_risk(model)])
                and roles.recovered(model).any()
            ):
                # Those whom the user took out of the susceptibles are immune.
                state = state + max(self.size - state.sum(), 0) * demography.all_immune(model)
            return np.asarray(state * self.size / state.sum())
        if not immune:
            return roles.shares_at_risk(model) * self.size
        shares = (1 - immune) * roles.shares_at_risk(model) + immune * demography.all_immune(model)
        return np.asarray(shares * self.size)

    def imported(self, constants: Floats, values: Mapping[str, Any]) -> Floats:
        """[day]: the infections that arrive from outside, in the model's units."""
        cases = _IMPORTED + self.imported_cases
        return np.asarray(
            cases / self.share(REPORTING_FRACTION, constants) / self.unit + values.get(demography.IMPORTS, 0)
        )

    @cached_property
    def imported_cases(self) -> Floats:
        """[day]: the reported cases that were infected elsewhere, on the day of their infection."""
        if (reported := self.problem.imported) is None:
            return np.zeros(self.grid.days)
        cases = self.reports[0].stream
        lag = cases.mean_delay + own_delay(self.model, cases.column)[0]
        days = np.arange(self.grid.days) - self.grid.lead
        return np.asarray(np.interp(days + lag, np.arange(len(reported)), reported))


def _share(name: str, share: Share) -> Constant:
    if share.value is None:
        return Constant(name, LOGIT, *_OPEN_SHARE[name], False)
    value = min(share.value, 1 - share.sd / 2)
    return Constant(name, LOGIT, LOGIT.free(value), min(share.sd / float(LOGIT.slope(value)), _VAGUE), True)


def lay_out(problem: Problem) -> Setup:
    streams = usable(problem)
    series, surveys = ([s.column for s in streams if s.is_survey == kind] for kind in (False, True))
    selection = select(problem.model, series, surveys, problem.free)
    if not selection.rates:
        raise InputError(
            f"Every rate of model {problem.model.name} that could vary is fixed. Leave one out of --set, or use "
            "`tvparam fit` for constants."
        )
    grid, facts = grid_for(problem.days, streams), _settled(problem)
    model, known = _with_demography(problem, facts, grid)
    spacing = float(np.median(np.diff(streams[0].last)))
    harmonics = pattern.harmonics_for(problem.days, spacing) if selection.driven else 0
    estimated = (*selection.rates, *selection.constants)
    if harmonics and facts.reporting_fraction and problem.imported is None:
        model = demography.with_imports(model, _usual_imports(problem, streams[0], facts.reporting_fraction))
        estimated = (*estimated, demography.IMPORTS)
    return Setup(
        problem=problem,
        facts=facts,
        equations=Equations(model, tuple(stream.column for stream in streams), estimated, selection.ties),
        selection=selection,
        grid=grid,
        reports=tuple(reports_of(stream, problem, grid) for stream in streams),
        known=known,
        harmonics=harmonics,
    )


def _usual_imports(problem: Problem, stream: Stream, fraction: Share) -> float:
    """The centre of the vague prior of the daily imports, in the model's units.

    Between seasons, infections from outside keep up a floor of cases, which would otherwise be read as transmission.
    """
    floor = float(np.quantile(stream.values / (stream.last - stream.first + 1), _FLOOR_QUANTILE))
    reported = fraction.value or float(LOGIT.value(_OPEN_SHARE[REPORTING_FRACTION][0]))
    people = max(_IMPORTED_SHARE_OF_FLOOR * floor, _IMPORTED) / reported
    return float(people / problem.model.people_per_unit(problem.population))


def _settled(problem: Problem) -> Facts:
    """The facts, with an unstated share estimated where there is reason to.

    A survey can tell the reporting fraction. Where the susceptibles are refilled over years, the disease is an old
    one, so some people are immune from the start.
    """
    facts = problem.facts.over(problem.model.description.facts)
    columns = [stream.column for stream in problem.streams if not stream.is_survey]
    has_survey = len(columns) < len(problem.streams)
    if (
        has_survey
        and not facts.reporting_fraction
        and any(roles.counts_cases(problem.model, c) for c in columns)
    ):
        facts = facts.model_copy(update={REPORTING_FRACTION: Share()})
    is_refilled = facts.immunity_days or facts.birth_rate or problem.births is not None
    if is_refilled and facts.reporting_fraction and not facts.immune and problem.days > pattern.YEAR:
        return facts.model_copy(update={IMMUNE: Share()})
    return facts


def _with_demography(problem: Problem, facts: Facts, grid: Grid) -> tuple[Model, dict[str, Floats]]:
    model, known = problem.model, {}
    unit = model.people_per_unit(problem.population)
    if facts.immunity_days:
        model = demography.with_waning(model, facts.immunity_days)
    turnover = (facts.birth_rate or 0) / 1000 / pattern.YEAR
    if problem.births is not None:
        turnover = math.fsum(problem.births) / problem.days / problem.population
        known[demography.BIRTHS] = grid.padded(problem.births / unit)
    if turnover:
        model = demography.with_births(model, turnover, problem.population / unit)
    return model, known
