"""The stability of an equilibrium: by its eigenvalues, and as far as Gershgorin's discs can tell."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tvparam.dynamics.equilibria import occupied
from tvparam.dynamics.field import Field
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError

ROUNDING = 1e-11

Kind = Literal["disease-free", "endemic"]
Stability = Literal["stable", "neutral", "unstable"]


@dataclass(frozen=True)
class Discs:
    """Every eigenvalue lies in a disc of the rows, and in a disc of the columns (Gershgorin 1931)."""

    centres: Floats
    radii: dict[str, Floats]
    """For `rows` and for `columns`."""
    verdict: Literal["stable", "unstable", "inconclusive"]


@dataclass(frozen=True)
class Equilibrium:
    kind: Kind
    state: Floats
    compartments: tuple[str, ...]
    """The rows and columns of `jacobian`: all compartments but the tallies."""
    jacobian: Floats
    eigenvalues: NDArray[np.complex128]
    """The least stable first."""
    stability: Stability
    conserved: int
    """How many of the eigenvalues belong to a conserved sum. They do not count towards `stability`."""
    discs: Discs


def examine(field: Field, state: Floats, kind: Kind) -> Equilibrium:
    """An ODE is stable if every eigenvalue has Re λ < 0; a map, whose Jacobian is I + ∂f/∂x, if |λ| < 1."""
    inside, is_map = ~field.tallies, field.model.description.time == "discrete"
    slopes = field.jacobian(occupied(field, state))[np.ix_(inside, inside)]
    if not np.isfinite(slopes).all():
        raise InputError(f"The flows have no derivative at the {kind} equilibrium. Check their divisors.")
    tolerance = ROUNDING * np.abs(slopes).max()
    conserved, every = field.conserved(inside), np.linalg.eigvals(slopes).astype(complex)
    own = every[np.argsort(np.abs(every))[len(conserved) :]]
    own = np.where(np.abs(own) > tolerance, own, 0) + is_map
    worst = _excess(own, is_map).max() if len(own) else 0
    stability: Stability = "unstable" if worst > tolerance else "stable" if worst < -tolerance else "neutral"
    eigenvalues = np.append(own, np.full(len(conserved), float(is_map)))
    eigenvalues = eigenvalues[np.lexsort((-eigenvalues.imag, -_excess(eigenvalues, is_map)))]
    jacobian = np.where(np.abs(slopes) > 1e-4 * tolerance, slopes, 0) + is_map * np.eye(len(slopes))
    names = tuple(np.array(field.model.compartments)[inside].tolist())
    discs = gershgorin(jacobian, is_map=is_map)
    return Equilibrium(kind, state, names, jacobian, eigenvalues, stability, len(conserved), discs)


def _excess(points: "NDArray[np.complex128] | Floats", is_map: bool) -> Floats:
    """How far each point lies beyond the edge of the stable region."""
    return np.asarray(np.abs(points) - 1 if is_map else points.real)


def gershgorin(matrix: Floats, *, is_map: bool) -> Discs:
    """Stable if all discs lie in the stable region; unstable if an isolated group lies outside it."""
    centres, sizes = np.diag(matrix), np.abs(matrix - np.diag(np.diag(matrix)))
    radii = {"rows": sizes.sum(axis=1), "columns": sizes.sum(axis=0)}
    excess, margin = _excess(centres, is_map), 1e-14 * np.abs(matrix).max()
    for radius in radii.values():
        if (excess + radius < -margin).all():
            return Discs(centres, radii, "stable")
        touching = np.abs(centres[:, None] - centres) <= radius[:, None] + radius + margin
        outside = excess - radius > margin
        for _ in centres:
            outside &= ~touching[:, ~outside].any(axis=1)
        if outside.any():
            return Discs(centres, radii, "unstable")
    return Discs(centres, radii, "inconclusive")
