"""The daily map solved for its rates."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tvparam.estimation.identifiability import ObservedModel
from tvparam.support.arrays import Floats

# A compartment with less than half a person counts as empty.
FEWEST_PEOPLE = 0.5


@dataclass(frozen=True)
class Equations:
    """`matrix` [..., day, equation, rate] @ rates = `change` [..., day, equation], for each day but the last."""

    matrix: Floats
    change: Floats

    def solve(self) -> Floats:
        """[..., day, rate]. A rate is NaN on a day when there is nobody for it to act on."""
        size = np.abs(self.matrix).max(axis=-2)
        empty = size == 0
        size = np.where(empty, 1, size)
        scaled = self.matrix / size[..., None, :]
        transposed = np.swapaxes(scaled, -1, -2)
        normal = transposed @ scaled + np.eye(size.shape[-1]) * (empty[..., None] + 1e-14)
        if self.matrix.ndim > 3 or self.change.ndim == 2:
            rates = np.linalg.solve(normal, transposed @ self.change[..., None])[..., 0] / size
        else:  # Many replicates share each day's matrix, which is then inverted once.
            rates = (
                np.einsum("dre,...de->...dr", np.linalg.solve(normal, transposed), self.change, optimize=True)
                / size
            )
        return np.where(empty, np.nan, rates)


def equations(
    observed_model: ObservedModel, states: Floats, columns: Mapping[str, Floats], population: Floats | float
) -> Equations:
    """The chosen equations of the daily map at `states` [..., day, compartment], as linear systems.

    Day t's rates carry day t to day t + 1. For `sveiar` the solution is eq. 23 of Setiawan et al. 2024;
    for `sir` it is their eq. 5, with beta divided by S/N.
    """
    unit = observed_model.model.people_per_unit(np.asarray(population, dtype=float))[..., None]
    today = states[..., :-1, :]
    inhabited = np.where(today * unit[..., None] < FEWEST_PEOPLE, 0, today)
    occupied = np.count_nonzero(observed_model.affine_flows(inhabited)[1], axis=-2) > 0
    matrix = (
        observed_model.flow_weights(observed_model.equations.values()) @ observed_model.affine_flows(today)[1]
    )
    return Equations(
        matrix * occupied[..., None, :], changes_to_explain(observed_model, states, columns, unit)
    )


def changes_to_explain(
    observed_model: ObservedModel, states: Floats, columns: Mapping[str, Floats], unit: Floats | float
) -> Floats:
    """[..., day, equation]: each reported flow or daily change, less the part that no estimated rate moves."""
    sides = [
        columns[name][..., 1:] / unit if equation.is_flow else np.diff(states @ equation.weights)
        for name, equation in observed_model.equations.items()
    ]
    fixed = observed_model.model.flow_array(
        states[..., :-1, :],
        observed_model.model.values(observed_model.named(np.zeros(len(observed_model.rates)))),
    )
    return np.asarray(
        np.stack(sides, axis=-1)
        - np.nan_to_num(fixed, copy=False) @ observed_model.flow_weights(observed_model.equations.values()).T
    )


def block_equations(
    observed_model: ObservedModel,
    states: Floats,
    columns: Mapping[str, Floats],
    unit: Floats | float,
    days: int,
) -> tuple[Equations, Floats]:
    """One system for each block of `days`, whose solution is the block's flows over the people exposed to them.

    `states` is [..., blocks × days + 1, compartment], and `unit` [...] the people in one of its units.
    Also returns the part of each equation that no estimated rate moves, as [..., block, equation].
    """
    series = states.shape[:-2]
    offset, slope = observed_model.affine_flows(
        states[..., :-1, :].reshape(*series, -1, days, states.shape[-1]).mean(-2)
    )
    changes = [
        columns[name][..., 1:].reshape(*series, -1, days).mean(-1) / np.asarray(unit)[..., None]
        if equation.is_flow
        else np.diff(states[..., ::days, :] @ equation.weights) / days
        for name, equation in observed_model.equations.items()
    ]
    weights = observed_model.flow_weights(observed_model.equations.values())
    fixed_flows = offset @ weights.T
    return Equations(weights @ slope, np.stack(changes, axis=-1) - fixed_flows), fixed_flows
