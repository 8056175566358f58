"""A model's net flow f(x) at fixed parameters, its Jacobian, and the quantities that it conserves."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tvparam.models.model import Model
from tvparam.models.validation import TOTAL
from tvparam.support.arrays import Flags, Floats

_NUDGE = 1e-60


@dataclass(frozen=True, eq=False)
class Field:
    """f is dx/dt for a continuous model, and x(t + 1) - x(t) for a discrete one."""

    model: Model
    values: Mapping[str, float]
    start: Floats
    """The initial state. It sets the size of a population that the flows conserve."""

    def __call__(self, states: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(self.flows(states) @ self.model.stoichiometry)

    def flows(self, states: Floats) -> Floats:
        numbers = {name: np.float64(value) for name, value in self.values.items()}
        return np.asarray(self.model.flow_array(states, numbers))

    def turnover(self, states: Floats) -> Floats:
        """[..., compartment]: all that enters and leaves, beside which a net flow is small or not."""
        return np.asarray(np.abs(self.flows(states)) @ np.abs(self.model.stoichiometry))

    def jacobian(self, states: Floats) -> Floats:
        """[..., i, j] = ∂fᵢ/∂xⱼ, exact to rounding by the complex-step method."""
        nudged = states[..., None, :] + np.eye(states.shape[-1]) * (_NUDGE * 1j)
        return np.swapaxes(self(nudged).imag, -1, -2) / _NUDGE

    @cached_property
    def tallies(self) -> Flags:
        """Compartments that only fill, and act on nothing, in a model with births. They never rest."""
        model = self.model
        used = {name for rate in model.flows.values() for name in rate.names}
        has_births = any(flow.source is None for flow in model.description.flows.values())
        return ~np.isin(model.compartments, list(used)) & (has_births and TOTAL not in used)

    def conserved(self, inside: Flags) -> Floats:
        """Orthonormal rows over the compartments `inside`: the weighted sums that no flow changes."""
        count = int(inside.sum())
        draws = np.random.default_rng(0).uniform(0.1, 1, (count + 4, len(inside)))
        states = draws * inside * self.start.sum() / count
        size = np.nan_to_num(self.turnover(states)).max() or 1
        _, strengths, rows = np.linalg.svd(np.nan_to_num(self(states)[:, inside]) / size)
        return np.asarray(rows[strengths <= 1e-12])
