"""The residuals of constant parameters against the data, for a whole batch of them at once."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tvparam.dynamics.initial import susceptible
from tvparam.dynamics.simulator import simulate
from tvparam.estimation.fitting.data import compared_columns, reported_days
from tvparam.estimation.fitting.least_squares import total_loss
from tvparam.estimation.fitting.relative_errors import (
    COST_TOLERANCE,
    EVALUATIONS,
    LINEAR_ABOVE,
    RelativeErrors,
)
from tvparam.estimation.fitting.unknowns import Unknowns
from tvparam.estimation.options import FitOptions
from tvparam.estimation.states.outbreak import OBSERVED, Outbreak
from tvparam.support.arrays import Flags, Floats
from tvparam.support.days import WEEK

# The step of a numerical derivative, as a share of the value.
_NUDGE = 1e-5
_CHANGE = "change in "


@dataclass(frozen=True, kw_only=True)
class Residuals(ABC):
    """What a search for constant parameters minimises. Each subclass is one loss."""

    unknowns: Unknowns
    linear_above: float | None = None
    """See `total_loss`."""
    cost_tolerance: float = 1e-8
    evaluations: int = 150

    @abstractmethod
    def residuals(self, points: Floats) -> Floats:
        """[..., count] for `points` [..., unknown]."""

    @property
    def size(self) -> float:
        """The norm of the data on the residuals' scale, beside which a difference is rounding or not."""
        return 1.0

    def warm_up(self) -> "Residuals | None":
        """A loss that is easier to search, and whose optimum lies near this one's."""
        return None

    def cost(self, points: Floats) -> Floats:
        """[...]: the loss, which is infinite for a run that blows up."""
        return total_loss(self.residuals(points), self.linear_above)

    def linearised(self, point: Floats) -> tuple[Floats, Floats]:
        """The residuals, and their Jacobian [count, unknown] by central differences, from one batch."""
        nudges = np.diag(self.nudges(point))
        nudged = self.residuals(np.vstack([point, point + nudges, point - nudges]))
        with np.errstate(all="ignore"):
            slopes = (nudged[1 : 1 + len(point)] - nudged[1 + len(point) :]).T / (2 * nudges.diagonal())
        return nudged[0], np.where(np.isfinite(slopes), slopes, 0)

    def nudges(self, point: Floats) -> Floats:
        return _NUDGE * np.maximum(point, 0.1 * self.unknowns.guess)


@dataclass(frozen=True, kw_only=True)
class CompartmentResiduals(Residuals):
    """One free simulation against every compartment, by relative errors: the loss of `compare`."""

    target: RelativeErrors
    logs: bool = False
    linear_above: float | None = LINEAR_ABOVE
    cost_tolerance: float = COST_TOLERANCE
    evaluations: int = EVALUATIONS

    def residuals(self, points: Floats) -> Floats:
        return self._errors(points).reshape(*points.shape[:-1], -1)

    def cost(self, points: Floats) -> Floats:
        """The errors are summed as they lie in memory, since putting each run's in a row would copy them."""
        return np.asarray(total_loss(self._errors(points).mT, self.linear_above).sum(axis=-1))

    def _errors(self, points: Floats) -> Floats:
        """[..., day, compartment]."""
        with np.errstate(all="ignore"):
            return self.target.errors(self.target.run(self.unknowns.rates(points)), logs=self.logs)[0]

    def warm_up(self) -> Residuals | None:
        return None if self.logs else replace(self, logs=True, linear_above=None)


@dataclass(frozen=True, kw_only=True)
class SeriesResiduals(Residuals):
    """One free simulation from the first day against the observed series: the loss of `fit`."""

    series: tuple[str, ...]
    observed: Floats
    """[day, series], in people."""
    used: Flags
    """[day, series]: the counts that are compared."""
    errors: str
    step: float | None = None
    shift: Floats | float = 0.0
    """[..., compartment], added to the first day."""

    def source(self, series: str) -> str:
        return OBSERVED

    def fitted(self, points: Floats) -> Floats:
        """[..., day, series], in people."""
        data, first = self.unknowns.data, self.unknowns.initial(points) + self.shift
        rates = self.unknowns.rates(points)
        run = simulate(data.model, first, rates, len(self.observed) - 1, step=self.step)
        states, flows = run.states.numpy(), run.flows.numpy()
        flows = np.concatenate([flows[..., :1, :], flows], axis=-2)
        if data.series.period_ends is not None:
            # The observed flows of a week or a month are its daily means, so the model's must be too.
            periods = data.series.periods
            flows = np.repeat(periods.total(flows.mT) / periods.lengths, periods.lengths, axis=-1).mT
        columns = (data.model.observables[name] for name in self.series)
        with np.errstate(all="ignore"):
            return np.asarray(
                np.stack([(flows if c.is_flow else states) @ c.weights for c in columns], -1) * data.unit
            )

    def residuals(self, points: Floats) -> Floats:
        """[..., count], series after series: observed less fitted, on the scale of `errors`."""
        with np.errstate(all="ignore"):
            return np.swapaxes(self._target - self._scaled(self.fitted(points)), -1, -2)[..., self.used.T]

    def start_errors(self, point: Floats) -> Floats:
        """[count, series]: how the residuals change when a series' first count is off by its usual error.

        The run starts from the first counts, so their errors reach every later residual.
        """
        data, model = self.unknowns.data, self.unknowns.data.model
        taken, pool = ~np.isin(model.compartments, [*model.fixed, *self.unknowns.names]), susceptible(model)
        columns = [model.observables[name] for name in self.series]
        rows = np.array([0.0 * taken if column.is_flow else column.weights * taken for column in columns])
        shifts = np.linalg.pinv(rows).T * _first_errors(self.observed)[:, None] / data.unit
        shifts[:, pool] -= shifts.sum(axis=1) * (not rows[:, pool].any())
        shifted = replace(self, shift=np.vstack([0 * taken, _NUDGE * shifts])).residuals(point)
        return np.asarray((shifted[1:] - shifted[0]).T / _NUDGE)

    @cached_property
    def size(self) -> float:
        return float(np.linalg.norm(self._target[self.used]))

    @cached_property
    def _target(self) -> Floats:
        return self._scaled(self.observed)

    def _scaled(self, people: Floats) -> Floats:
        match self.errors:
            case "scaled":
                return np.asarray(people / np.maximum(self.observed.std(axis=0), 1))
            case "sqrt":
                return np.sign(people) * (np.sqrt(np.abs(people) + 0.25) - 0.5)
            case "log":
                return np.asarray(np.sign(people) * np.log1p(np.abs(people)))
        return people / self.unknowns.data.model.description.people_per_unit


@dataclass(frozen=True, kw_only=True)
class FlowResiduals(SeriesResiduals):
    """Each day's flows at the previous day's counts, against the reported ones. Nothing is simulated."""

    outbreak: Outbreak

    def source(self, series: str) -> str:
        return self.outbreak.source(series.removeprefix(_CHANGE))

    def start_errors(self, point: Floats) -> Floats:
        return np.zeros((self.used.sum(), len(self.series)))

    def fitted(self, points: Floats) -> Floats:
        model, observed_model = self.outbreak.model, self.outbreak.observed_model
        rates = self.unknowns.rates(points)
        states = np.roll(self.outbreak.states, 1, axis=0)
        flows = model.flow_array(
            np.broadcast_to(states, (*points.shape[:-1], *states.shape)), model.values(rates)
        )
        return np.asarray(
            np.nan_to_num(flows)
            @ observed_model.flow_weights(observed_model.equations.values()).T
            * self.outbreak.unit
        )


def _first_errors(observed: Floats) -> Floats:
    """[series]: the standard deviation of the first count, from Poisson noise and the first two weeks' scatter."""
    bends = np.diff(np.log1p(np.abs(observed[: 2 * WEEK])), 2, axis=0)
    # A second difference of independent errors has 1 + 4 + 1 times their variance.
    relative = (bends**2).sum(axis=0) / max(6 * len(bends), 1)
    return np.asarray(np.sqrt(observed[0] + relative * observed[0] ** 2))


def run_residuals(unknowns: Unknowns, options: FitOptions, step: float | None) -> SeriesResiduals:
    """The first day is where the run starts, so it is compared only if an initial value is estimated."""
    model, series = unknowns.data.model, unknowns.data.series
    names = compared_columns(model, series, options.series)
    used = np.column_stack([reported_days(series, name) for name in names])
    moved = np.isin(model.compartments, unknowns.names)
    used[0] &= [not o.is_flow and o.weights @ moved > 0 for o in map(model.observables.__getitem__, names)]
    observed = np.column_stack([series.columns[name] for name in names])
    mixed = len(names) > 1 and any(model.observables[name].is_flow for name in names)
    errors = options.errors or ("scaled" if mixed else "absolute")
    return SeriesResiduals(
        unknowns=unknowns, series=tuple(names), observed=observed, used=used, errors=errors, step=step
    )


def flow_residuals(unknowns: Unknowns, options: FitOptions, outbreak: Outbreak) -> FlowResiduals:
    """The equations that `estimate` solves day by day."""
    sides = {}
    for name, equation in outbreak.observed_model.equations.items():
        if equation.is_flow:
            sides[name] = outbreak.series.columns[name]
        else:
            level = outbreak.states @ equation.weights * outbreak.unit
            sides[_CHANGE + name] = np.diff(level, prepend=level[0])
    observed = np.column_stack(list(sides.values()))
    used = np.ones(observed.shape, dtype=bool)
    used[0] = False
    return FlowResiduals(
        unknowns=unknowns,
        series=tuple(sides),
        observed=observed,
        used=used,
        errors=options.errors or "absolute",
        outbreak=outbreak,
    )
