"""Find the most probable point by Gauss-Newton steps, and the smoothness by the evidence."""

import math
from dataclasses import dataclass

import numpy as np

from tvparam.estimation.state_space.linearised import Linearised
from tvparam.estimation.state_space.setup import Point, Setup
from tvparam.estimation.state_space.shooting import substeps_for
from tvparam.estimation.state_space.smoothness import Smoothness, dials, tune
from tvparam.estimation.state_space.start import first_guess
from tvparam.estimation.state_space.walk import Walk

# No rate or constant moves by more than this in one step, on its log or logit scale.
_LONGEST_STEP = 1.0
# The log of no state moves by more than this in one step.
_LONGEST_STATE_STEP = 2.0
_MOST_STEPS = 30
_MOST_ROUNDS = 5
# The search for the smoothness ends when a round gains less log evidence than this.
_LITTLE_GAIN = 1.0
# The point is close enough to the mode for choosing the smoothness when the rates move by less than this.
_ROUGHLY = 0.02
# The search ends when the rates move by less than this.
_CLOSELY = 0.003


@dataclass(frozen=True)
class Mode:
    near: Linearised
    smoothness: Smoothness
    converged: bool


def find_mode(setup: Setup) -> Mode:
    guess = first_guess(setup)
    smoothness = Smoothness((Walk(),) * len(setup.rates), (20.0,) * len(setup.reports))
    near, _ = _descend(Linearised(setup, guess, guess, substeps_for(setup, guess)), smoothness, _ROUGHLY)
    for _ in range(_MOST_ROUNDS):
        before = log_evidence = near.log_evidence(smoothness)
        for dial in dials(setup):
            smoothness, log_evidence = tune(near.log_evidence, smoothness, dial, log_evidence)
        if log_evidence - before < _LITTLE_GAIN:
            break
        near, _ = _descend(near, smoothness, _ROUGHLY)
    return with_smoothness(Mode(near, smoothness, False), smoothness)


def with_smoothness(mode: Mode, smoothness: Smoothness) -> Mode:
    """The mode for another smoothness, found from this one."""
    near, moved = _descend(mode.near, smoothness, _CLOSELY)
    return Mode(near, smoothness, moved < _ROUGHLY)


def _descend(near: Linearised, smoothness: Smoothness, tolerance: float) -> tuple[Linearised, float]:
    """Step until the rates move by less than `tolerance`. Also the size of the step that remains."""
    setup, damping, previous = near.setup, 1.0, np.zeros(near.point.knots.size)
    for _ in range(_MOST_STEPS):
        step = near.solve(smoothness).steps(setup.grid.knots)
        knots, constants = step.knots[..., 0], step.constants[:, 0]
        rates = setup.free_parameters(knots, constants)
        # The states are far less sure than the rates, so their moves count for a third.
        moved = math.sqrt(max((rates**2).mean(axis=0).max(initial=0), (knots**2).mean() / 9))
        if not math.isfinite(moved):
            raise np.linalg.LinAlgError("The step is not finite")
        if moved < tolerance:
            break
        # A step that undoes the last one shows that the steps overshoot.
        direction = knots.ravel().clip(-_LONGEST_STEP, _LONGEST_STEP)
        turns_back = direction @ previous < -0.3 * (previous @ previous)
        damping, previous = damping / 2 if turns_back else min(1.0, 1.3 * damping), direction
        longest = np.abs(np.append(rates, constants[: len(setup.constants)])).max(initial=_LONGEST_STEP)
        scale, point = damping * _LONGEST_STEP / longest, near.point
        knots = (scale * knots).clip(-_LONGEST_STATE_STEP, _LONGEST_STATE_STEP)
        near = near.at(Point(point.knots + knots, point.constants + scale * constants))
    return near, moved
