"""Whether a rate is constant or time-dependent, by the evidence of the reports."""

import math
from dataclasses import asdict, replace

import numpy as np
from scipy.special import logsumexp

from tvparam.estimation.state_space.linearised import Linearised
from tvparam.estimation.state_space.results import Evidence
from tvparam.estimation.state_space.search import Mode, find_mode
from tvparam.estimation.state_space.setup import IMMUNE, Setup, lay_out
from tvparam.estimation.state_space.smoothness import Dial, Smoothness, tune
from tvparam.estimation.state_space.walk import Walk
from tvparam.models.facts import Share

# A rate is time-dependent if that makes the reports at least this many times as probable.
BAYES_FACTOR = 2.0
# Immunity that nobody stated casts doubt on that verdict if it makes a constant rate this many times as probable.
_FOR_IMMUNITY = 3.0
# A rate that wanders no more than this counts as constant.
_CONSTANT = Walk(size=0.02, momentum=10.0, memory=20.0)
# The sizes of the walks that count as a change, all equally probable.
_CHANGES = (0.04, 0.07, 0.12, 0.2, 0.35, 0.6)
# No dispersion could make up for a log Bayes factor above this.
_DECISIVE = 200.0


def evidence_for(mode: Mode, index: int, tolerance: float) -> Evidence:
    log_factor = _log_bayes_factor(mode, index, tolerance)
    return Evidence(log_factor, "time-dependent" if log_factor > math.log(BAYES_FACTOR) else "constant")


def is_constant_with_immunity(setup: Setup, index: int, tolerance: float) -> bool:
    """Whether a constant rate is clearly more probable, once an unknown share may be immune at the start."""
    facts = setup.facts.model_copy(update={IMMUNE: Share()})
    mode = find_mode(lay_out(replace(setup.problem, facts=facts)))
    return _log_bayes_factor(mode, index, tolerance) < -math.log(_FOR_IMMUNITY)


def _log_bayes_factor(mode: Mode, index: int, tolerance: float) -> float:
    """The log evidence for a rate that changes, less that for a constant one.

    A change is a walk of any size that matters, or a yearly pattern, or an effect of the drivers. A constant may
    wander by 2%, since no model is more exact than that, and transmission also by the `tolerance`. It gets
    dispersions of its own, since more noise is another explanation for what looks like change.
    """
    near, setup, name = mode.near, mode.near.setup, mode.near.setup.rates[index]
    wander = math.hypot(_CONSTANT.size, tolerance * (name in setup.selection.transmission))
    flat = mode.smoothness.with_walk(index, **asdict(replace(_CONSTANT, size=wander)))
    best = near.log_evidence(mode.smoothness)
    constant = _with_own_dispersions(near, replace(flat, steady=frozenset([name])), best - _DECISIVE)
    if constant < best - _DECISIVE:
        return best - constant
    walks = [near.log_evidence(mode.smoothness.with_walk(index, size=size)) for size in _CHANGES]
    changing = float(logsumexp(walks)) - math.log(len(walks))
    if name in setup.selection.driven and (setup.harmonics or setup.problem.drivers):
        changing = float(np.logaddexp(changing, near.log_evidence(flat))) - math.log(2)
    return changing - constant


def _with_own_dispersions(near: Linearised, smoothness: Smoothness, hopeless: float) -> float:
    log_evidence = near.log_evidence(smoothness)
    for index, reports in enumerate(near.setup.reports):
        if not reports.stream.is_survey and log_evidence > hopeless:
            smoothness, log_evidence = tune(
                near.log_evidence, smoothness, Dial("dispersion", index), log_evidence
            )
    return log_evidence
