"""What a constant fit rests on: the observed series, and the state on the first day."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tvparam.data.daily_grid import DailyGrid
from tvparam.data.roles import INCREASES
from tvparam.dynamics.initial import susceptible
from tvparam.estimation.identifiability import independent, require_columns
from tvparam.estimation.states.outbreak import Outbreak, observed_model_for, population_of
from tvparam.estimation.states.reconstruction import reconstruct
from tvparam.models.model import Model
from tvparam.support.arrays import Flags, Floats
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError, suggest


@dataclass(frozen=True)
class SeriesToFit:
    model: Model
    series: DailyGrid
    outbreak: Outbreak | None
    """Every compartment on every day, where the columns are enough for that."""
    initial: Floats
    unknown: tuple[str, ...]
    """Compartments whose initial value is estimated, since the first day says nothing of the infected."""

    @property
    def unit(self) -> float:
        return float(self.model.people_per_unit(population_of(self.series)))

    def counts(self, compartment: str) -> bool:
        """Whether the observed columns determine this compartment."""
        known, series = self.model.observables, self.series.without_surveys()
        names = [n for n in known if n in series.columns and n not in series.assumed and not known[n].is_flow]
        rows = np.array([known[name].weights for name in (*names, compartment)])
        return len(names) not in independent(range(len(rows)), rows)


def fit_data(model: Model, series: DailyGrid, *, infectious_days: float) -> SeriesToFit:
    """The first day is reconstructed if it can be, or else shared out like the model's initial values."""
    population, outbreak = population_of(series), None
    try:
        if len(series.dates) >= WEEK:
            outbreak = whole_outbreak(model, series, infectious_days=infectious_days)
    except InputError:
        pass  # Too few columns for daily rates can still be enough for constant ones.
    unit = model.people_per_unit(population)
    state = (
        outbreak.states[0].copy()
        if outbreak
        else _shared_out(model, series.without_surveys(), population / unit, unit)
    )
    given = np.isin(model.compartments, list(model.fixed))
    state[given] = model.initial[given]
    unknown: tuple[str, ...] = ()
    if not state @ model.infected and not given[model.infected].any():
        unknown = model.description.infected[:1]
        state[model.compartments.index(unknown[0])] = 1 / unit
    if not given[pool := susceptible(model)]:
        state[pool] += population / unit - state.sum()
    if state[pool] <= 0:
        raise InputError(
            f"Nobody in {series.region} is susceptible on the first day. Check --population, and that the "
            "columns and any initial values given with --set are in the right units."
        )
    return SeriesToFit(model, series, outbreak, state, unknown)


def whole_outbreak(model: Model, series: DailyGrid, *, infectious_days: float) -> Outbreak:
    observed_model, series = observed_model_for(model, series, infectious_days=infectious_days)
    population = population_of(series)
    return Outbreak(
        series, observed_model, population, reconstruct(observed_model, series.columns, population)
    )


def _shared_out(model: Model, series: DailyGrid, total: float, unit: float) -> Floats:
    """Each column's first count goes to those of its compartments that no smaller column has filled."""
    prior = model.initial / model.initial.sum() * total
    state: Floats = prior.copy()
    known = np.zeros(len(prior), dtype=bool)
    levels = {n: o.weights > 0 for n, o in model.observables.items() if n in series.columns and not o.is_flow}
    for name, members in sorted(levels.items(), key=lambda item: item[1].sum()):
        if (rest := members & ~known).any():
            left = max(series.columns[name][0] / unit - state[members & known].sum(), 0)
            shares = prior[rest] + 1e-300
            state[rest], known = shares / shares.sum() * left, known | rest
    seen = model.infected & known
    state[model.infected & ~known] *= state[seen].sum() / (prior[seen].sum() or np.inf)
    return state


def compared_columns(model: Model, series: DailyGrid, wanted: Sequence[str]) -> list[str]:
    """`wanted`; or the observed columns, leaving out each that follows from those before it.

    Counts of people come first. If all are daily running totals, their increases do, since the
    errors of a total build up from day to day (King et al. 2015, doi:10.1098/rspb.2015.0347).
    """
    seen = [name for name in model.observables if name in series.columns and name not in series.assumed]
    for name in wanted:
        if name not in seen:
            raise InputError(f"'{name}' is no observed column of model {model.name}. {suggest(name, seen)}")
    require_columns(model, seen)
    known = model.observables
    only_totals = all(name in INCREASES or known[name].is_flow for name in seen)
    flows_first = only_totals and reported_days(series, seen[0]).mean() > 0.5

    def rank(name: str) -> tuple[bool, float]:
        size = series.columns[name].sum() if known[name].is_flow else known[name].weights.sum()
        return known[name].is_flow != flows_first, size

    seen.sort(key=rank)
    return list(wanted) or independent(seen, _as_flows(model, seen))


def _as_flows(model: Model, columns: Sequence[str]) -> Floats:
    """[column, flow]: what makes each column change, apart from births and deaths that nobody counts."""
    known = [model.observables[name] for name in columns]
    counted = sum(o.weights for o in known if o.is_flow) + (model.stoichiometry.sum(axis=1) == 0)
    rows = [o.weights if o.is_flow else model.stoichiometry @ o.weights for o in known]
    return np.where(counted > 0, rows, 0)


def reported_days(series: DailyGrid, column: str) -> Flags:
    """The days on which `column`, or else what it is derived from, was published and not filled in."""
    total = {new: total for total, new in INCREASES.items()}.get(column, column)
    published = {name: np.isfinite(values) for name, values in series.reported.items()}
    for name in (column, total):
        if name in published and published[name].any():
            return published[name]
    return np.asarray(np.any(list(published.values()), axis=0))


def with_population(model: Model, series: DailyGrid) -> DailyGrid:
    """A model in counts brings its own population, which serves for data that have none."""
    if series.population is not None or model.description.units == "fractions":
        return series
    return replace(series, population=float(model.initial.sum() * model.description.people_per_unit))
