"""The constant rates that time-dependent ones have to beat: those whose free run best follows an outbreak."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from tvparam.estimation.fitting.data import SeriesToFit
from tvparam.estimation.fitting.relative_errors import RelativeErrors
from tvparam.estimation.fitting.residuals import CompartmentResiduals
from tvparam.estimation.fitting.search import multistart
from tvparam.estimation.fitting.unknowns import Unknowns, first_guess
from tvparam.estimation.identifiability import varying_rates
from tvparam.estimation.states.outbreak import Outbreak


def constant_fits(
    outbreak: Outbreak, *, seed: int, kept: Collection[str] = ()
) -> dict[str, dict[str, float]]:
    """The fitted parameters of each constant method. Those that are `kept` stay at their assumed values.

    The method is `constant`; or, where parameters follow a fitted one (beta1 and beta2), `constant-equal`
    and `constant-separate`, which frees them.
    """
    model = outbreak.model
    varying = varying_rates(model, outbreak.observed_model.columns)
    names = [name for name, parameter in model.parameters.items() if name in varying or parameter.fit]
    assumed = {name: model.values()[name] for name in names if name in kept and name not in varying}
    equal = _fit(outbreak, [name for name in names if name not in assumed], seed=seed)
    followers = [name for name, parameter in model.parameters.items() if parameter.follows in equal]
    if not followers:
        return {"constant": assumed | equal}
    in_flows = {name for rate in model.flows.values() for name in rate.names}
    freed = [name for name in model.parameters if name in in_flows and name in (*equal, *followers)]
    separate = _fit(outbreak, freed, seed=seed, start=model.values(equal))
    return {"constant-equal": assumed | equal, "constant-separate": assumed | separate}


def _fit(
    outbreak: Outbreak, names: Sequence[str], *, seed: int, start: Mapping[str, float] | None = None
) -> dict[str, float]:
    model = outbreak.model
    data = SeriesToFit(model, outbreak.series, outbreak, outbreak.states[0], ())
    bounds = np.array([model.parameters[name].bounds for name in names]).T
    guess = first_guess(data, names, bounds)
    if start:  # A guess has to stay above zero, since it also sets the scale of the search.
        guess = np.maximum([start[name] for name in names], 1e-6 * guess)
    unknowns = Unknowns(data, tuple(names), {}, bounds, guess)
    best = multistart(CompartmentResiduals(unknowns=unknowns, target=RelativeErrors(outbreak)), seed=seed)
    return dict(zip(names, best.tolist(), strict=True))
