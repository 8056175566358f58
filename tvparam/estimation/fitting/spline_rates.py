"""Smooth, positive rate curves fitted through the simulator's gradients."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from tvparam.dynamics.sensitivity import sensitivities
from tvparam.estimation.fitting.least_squares import minimise
from tvparam.estimation.fitting.relative_errors import (
    COST_TOLERANCE,
    EVALUATIONS,
    LINEAR_ABOVE,
    RelativeErrors,
)
from tvparam.estimation.states.outbreak import Outbreak
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

# The weight of a log rate's second differences, beside the relative errors of the compartments.
ROUGHNESS = 0.02
# A rate stays within this factor of its mean.
RANGE = 1e4
# The first splines follow the log of the given rates, lightly smoothed and no lower than this share of their mean.
_LEAST_START, _START_ROUGHNESS = 1 / 20, 0.01
# In days: the most that is fitted at once, what is kept of each piece of a longer series, and how far it looks beyond.
_LONGEST_PIECE, _KEPT_DAYS, _DAYS_BEYOND = 224, 140, 28


def spline_basis(days: int) -> Floats:
    """[day, coefficient]: cubic B-splines on equally spaced knots, at least a week apart."""
    from scipy.interpolate import BSpline

    intervals = max(days // WEEK - 1, 1)
    knots = np.arange(-3, intervals + 4) * (days - 1 + 1e-9) / intervals
    return np.asarray(BSpline.design_matrix(np.arange(float(days)), knots, 3).toarray())


def refine(outbreak: Outbreak, start: Floats) -> Floats:
    """[day, rate]: log-rate splines, begun at the rates `start`, whose free run best follows the outbreak.

    One fit takes time cubic in its days, so a long series is fitted piece by piece. Each piece goes on from the
    state that the earlier ones reached, and looks some weeks beyond the days that are kept of it.
    """
    kept, state, day = [], outbreak.states[0], 0
    while day < len(start):
        is_last = len(start) - day <= _LONGEST_PIECE
        end = len(start) if is_last else day + _KEPT_DAYS + _DAYS_BEYOND
        piece = _Piece.of(outbreak, slice(day, end + 1), state)
        rates = _refined(piece, start[day:end])
        kept.append(rates if is_last else rates[:_KEPT_DAYS])
        state = RelativeErrors(piece).run(piece.named(rates))[len(kept[-1]) - 1]
        day += len(kept[-1])
    return np.concatenate(kept)


@dataclass(frozen=True, eq=False)
class _Piece(Outbreak):
    """Some days of an outbreak, with the drifting shares that all its days gave."""

    given_shares: dict[str, Floats]

    @classmethod
    def of(cls, outbreak: Outbreak, days: slice, first_state: Floats) -> "_Piece":
        shares = {name: share[days.start : days.stop - 1] for name, share in outbreak.shares.items()}
        states = np.vstack([first_state, outbreak.states[days][1:]])
        return cls(outbreak.series.during(days), outbreak.observed_model, outbreak.population, states, shares)

    @cached_property
    def shares(self) -> dict[str, Floats]:
        return self.given_shares


def _refined(outbreak: Outbreak, start: Floats) -> Floats:
    observed_model, basis = outbreak.observed_model, spline_basis(len(start))
    count, size = len(observed_model.rates), basis.shape[1]
    typical = np.maximum(start.mean(axis=0), 1e-30)
    limits = np.log(
        [
            np.maximum(observed_model.bounds[0], typical / RANGE),
            np.minimum(observed_model.bounds[1], typical * RANGE),
        ]
    )
    bends = np.diff(np.eye(size), 2, axis=0)
    logs = np.log(np.maximum(start, _LEAST_START * typical))
    unknowns = np.linalg.solve(basis.T @ basis + _START_ROUGHNESS * bends.T @ bends, basis.T @ logs).T.ravel()
    splines = _Splines(
        RelativeErrors(
            outbreak, [name for name, equation in observed_model.equations.items() if equation.is_flow]
        ),
        blocks=np.asarray(np.kron(np.eye(count)[:, None, :], basis), float),
        penalty=ROUGHNESS * np.kron(np.eye(count), bends),
    )
    for on_logs in (True, False):
        unknowns = splines.fitted(unknowns, np.repeat(limits, size, axis=1), logs=on_logs)
    return splines.rates(unknowns).T


@dataclass(frozen=True)
class _Splines:
    target: RelativeErrors
    blocks: Floats
    """[rate, day, unknown]: from the splines' coefficients to the log rates."""
    penalty: Floats
    """[residual, unknown]: further residuals, which keep the curves smooth."""

    def rates(self, unknowns: Floats) -> Floats:
        """[rate, day]."""
        return np.asarray(np.exp(self.blocks @ unknowns))

    def fitted(self, start: Floats, bounds: Floats, *, logs: bool) -> Floats:
        outbreak = self.target.outbreak
        named, first = outbreak.observed_model.named, outbreak.states[:1]

        @lru_cache(maxsize=1)  # SciPy asks for the Jacobian where it has just asked for the residuals.
        def run(unknowns: tuple[float, ...]) -> Floats:
            return self.target.run(outbreak.named(self.rates(np.array(unknowns)).T))

        def residuals(unknowns: Floats) -> Floats:
            errors = self.target.errors(run(tuple(unknowns)), logs=logs)[0]
            return np.concatenate([errors.ravel(), self.penalty @ unknowns])

        def jacobian(unknowns: Floats) -> Floats:
            outputs, rates = run(tuple(unknowns)), self.rates(unknowns)
            states = np.vstack([first, outputs[:, : first.shape[1]]])
            slopes = named(np.moveaxis(rates[..., None] * self.blocks, 0, -1))
            slopes |= dict.fromkeys(outbreak.shares, np.zeros(self.blocks.shape[1:]))
            responses = sensitivities(
                outbreak.model, states, outbreak.named(rates.T), slopes, self.target.sums
            )
            scaled = responses * self.target.errors(outputs, logs=logs)[1][..., None]
            return np.vstack([np.nan_to_num(scaled).reshape(-1, len(start)), self.penalty])

        return minimise(
            residuals,
            jacobian,
            start,
            bounds,
            evaluations=EVALUATIONS,
            linear_above=None if logs else LINEAR_ABOVE,
            cost_tolerance=COST_TOLERANCE,
        )
