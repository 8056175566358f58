"""The share of infections that lead to an outcome, such as admission or death, and the days until it."""

from functools import partial

import numpy as np

from tvparam.estimation.state_space.posterior import Posterior
from tvparam.estimation.state_space.results import Curve, Interval
from tvparam.estimation.state_space.setup import Setup
from tvparam.models import roles
from tvparam.support.arrays import Floats

# Nobody stays in a compartment for longer than this many days, which keeps the equations solvable.
_LONGEST_STAY = 1e6
# A delay whose interval is narrower than this share of it follows from fixed periods, and gets no interval.
_FIXED = 1e-3


def outcomes(posterior: Posterior) -> tuple[dict[str, Curve], dict[str, Interval]]:
    """For each observed flow that counts no cases: its ratio to infections by day, and its mean delay.

    A day's ratio is the one that would hold if that day's rates lasted. The delay is averaged over the days.
    """
    setup, ratios, delays = posterior.setup, {}, {}
    model = setup.model
    for index, reports in enumerate(setup.reports):
        weights = setup.equations.flow_weights[index]
        leaves = weights @ (model.stoichiometry < 0) > 0
        if (
            leaves.any()
            and roles.passing(model)[leaves].all()
            and not roles.enters_infection(model, reports.stream.column)
        ):
            name = reports.stream.column
            ratio = posterior.curve(partial(_course, setup, index, 1), of_states=False)
            ratios[name] = Curve(
                ratio.estimate, ratio.lower, ratio.upper.clip(max=max(1.0, ratio.estimate.max()))
            )
            delay = posterior.curve(partial(_delay, setup, index), of_states=False)
            days, lower, upper = (float(part.mean()) for part in (delay.estimate, delay.lower, delay.upper))
            is_fixed = upper - lower < _FIXED * days
            delays[name] = Interval(days, np.nan, np.nan) if is_fixed else Interval(days, lower, upper)
    return ratios, delays


def _delay(setup: Setup, column: int, states: Floats, free: Floats) -> Floats:
    total, weighted = (_course(setup, column, order, states, free) for order in (1, 2))
    return np.asarray(weighted / total.clip(1e-300))


def _course(setup: Setup, column: int, order: int, states: Floats, free: Floats) -> Floats:
    """The column's total for one infection if `order` is 1, and that total times its mean delay if it is 2."""
    model, shape = setup.model, states.shape[:-1]
    passing, size = np.flatnonzero(roles.passing(model)), states.shape[-1]
    values = {
        name: np.broadcast_to(value, shape).ravel() if np.ndim(value) else value
        for name, value in setup.values(free).items()
    }
    flat = states.reshape(-1, size).T
    slopes = setup.equations.jacobian(flat, values, np.flatnonzero(~model.infections).tolist())[..., passing]
    leaving = np.eye(len(passing)) / _LONGEST_STAY - slopes[:, passing]
    usual = setup.equations.flows(flat, values)[model.infections].sum(axis=1)
    people = (usual / usual.sum() @ model.stoichiometry[model.infections][:, passing])[:, None]
    for _ in range(order):
        people = np.linalg.solve(leaving, people)
    return np.asarray(np.vecdot(slopes[:, size + column], people[..., 0]).reshape(shape))
