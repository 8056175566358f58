"""What a constant fit estimates: free, tied and bounded parameters, and initial values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tvparam.dynamics.initial import susceptible
from tvparam.estimation.fitting.data import SeriesToFit
from tvparam.estimation.identifiability import has_column
from tvparam.estimation.options import FitOptions
from tvparam.estimation.rates.daily import mean_rates
from tvparam.models.model import Model
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError, suggest


@dataclass(frozen=True)
class Unknowns:
    """A point is [..., unknown], in the order of `names`."""

    data: SeriesToFit
    names: tuple[str, ...]
    ties: Mapping[str, str]
    bounds: Floats
    """[2, unknown]"""
    guess: Floats
    """Above zero, so that it also gives each unknown's scale."""

    def parameters(self, points: Floats) -> dict[str, Any]:
        """The free and the tied parameters, each [...]."""
        model = self.data.model
        free = {name: points[..., i] for i, name in enumerate(self.names) if name in model.parameters}
        return free | {name: model.values(free)[other] for name, other in self.ties.items()}

    def rates(self, points: Floats) -> dict[str, Floats]:
        """The same as constant rates for the simulator, each [..., 1]."""
        return {name: np.array(value)[..., None] for name, value in self.parameters(points).items()}

    def initial(self, points: Floats) -> Floats:
        """[..., compartment]. The susceptibles make room for the initial values that are estimated."""
        model, given = self.data.model, self.data.initial
        states = np.tile(given, (*points.shape[:-1], 1))
        for index, name in enumerate(self.names):
            if name in model.compartments:
                states[..., model.compartments.index(name)] = points[..., index]
        if model.compartments[pool := susceptible(model)] not in {*self.names, *model.fixed}:
            states[..., pool] = (given[pool] + given.sum() - states.sum(axis=-1)).clip(0)
        return states

    @property
    def box(self) -> Floats:
        """[2, unknown]: the bounds, with a thousand times the guess in place of infinity."""
        return np.where(np.isfinite(self.bounds), self.bounds, 1e3 * self.guess)


def choose_unknowns(data: SeriesToFit, options: FitOptions) -> Unknowns:
    model, ties = data.model, dict(options.tie)
    names = [*options.free] or [name for name in _marked(data) if name not in ties]
    if not options.free and data.outbreak:
        ties = {n: o for n, o in data.outbreak.observed_model.ties.items() if n not in ties.values()} | ties
        names = [name for name in names if name not in ties]
        if options.method == "flows":  # The other parameters went into reconstructing the compartments.
            names = [name for name in names if name in data.outbreak.observed_model.rates]
    names += [name for name in data.unknown if name not in names]
    _check(model, names, ties, options)
    bounds = np.array([_bounds(data, name, options) for name in names]).reshape(-1, 2).T
    return Unknowns(data, tuple(names), ties, bounds, first_guess(data, names, bounds))


def _marked(data: SeriesToFit) -> list[str]:
    """The parameters marked `varying` or `fit`. If the model file marks none and none is set, all of them."""
    model, columns = data.model, data.series.columns.keys() - data.series.assumed.keys()
    marked = [
        n for n, p in model.parameters.items() if p.fit or (p.varying and has_column(model, columns, p.needs))
    ]
    if marked or model.fixed & set(model.parameters):
        return marked
    return [name for name, parameter in model.parameters.items() if parameter.follows is None]


def _check(model: Model, names: list[str], ties: Mapping[str, str], options: FitOptions) -> None:
    known = [*model.parameters, *model.compartments]
    for name in (*names, *options.bounds):
        if name not in known:
            raise InputError(
                f"Model {model.name} has no parameter or compartment '{name}'. {suggest(name, known)}"
            )
    for name, other in ties.items():
        model.parameter(name)
        if (model.parameter(other).follows or other) in ties or other in ties:
            raise InputError(f"{name} is tied to {other}, which is itself tied. Tie it to a free parameter.")
        if name in names:
            raise InputError(f"{name} is both free and tied. Choose one.")
    for name in sorted(model.fixed & {*names, *ties}):
        raise InputError(f"{name} is fixed by --set, so it cannot also be free or tied. Choose one.")
    for name in sorted(options.bounds.keys() - names):
        raise InputError(f"{name} has bounds but is not estimated. Name it in --free, or leave them out.")


def _bounds(data: SeriesToFit, name: str, options: FitOptions) -> tuple[float, float]:
    parameter = data.model.parameters.get(name)
    widest = parameter.bounds if parameter else (0.0, float(data.initial.sum()))
    low, high = options.bounds.get(name, (parameter and parameter.search) or widest)
    if not widest[0] <= low < high <= widest[1]:
        raise InputError(
            f"{name} has the bounds {low:g} to {high:g}. Give a rising range within "
            f"{widest[0]:g} to {widest[1]:g}."
        )
    return low, high


def first_guess(data: SeriesToFit, names: Sequence[str], bounds: Floats) -> Floats:
    """The mean daily rates of the data where there are such, and else the model's values."""
    model, outbreak = data.model, data.outbreak
    means = outbreak.observed_model.named(mean_rates(outbreak)) if outbreak else {}
    values = model.values({name: mean for name, mean in means.items() if mean > 0})
    values |= dict(zip(model.compartments, np.maximum(data.initial, 1 / data.unit), strict=True))
    # A value of zero would give the search no scale, so a thousandth of the upper bound stands in for it.
    guess = np.array(
        [values[name] or 1e-3 * min(high, 1) for name, high in zip(names, bounds[1], strict=True)]
    )
    return np.asarray(np.clip(guess, *bounds))
