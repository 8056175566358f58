"""The error that comes from the shape of the model's generation time, which is mostly wider than the disease's.

Both have the same mean. For one growth rate, a wider generation time still means a lower reproduction number, and
more so the faster the counts change (Wallinga and Lipsitch 2007, doi:10.1098/rspb.2006.3754).
"""

from dataclasses import replace

import numpy as np

from tvparam.dynamics.generations import days_until
from tvparam.dynamics.reproduction import reproduction_number
from tvparam.estimation.state_space.results import Z90, Curve, Findings
from tvparam.estimation.state_space.search import Mode
from tvparam.estimation.state_space.sensitivity import allowing_for
from tvparam.support.arrays import Floats
from tvparam.support.delays import Delay

# The growth in one generation time, on the log scale, over which the model is compared with the disease.
_GROWTHS = np.linspace(-1.5, 2.5, 81)
# A gamma distribution allows no fall beyond a limit. The comparison stops at this share of it.
_NEAR_LIMIT = 0.9


def shape_errors(mode: Mode) -> Floats:
    """[day]: the model's log reproduction number, less the disease's at the same growth rate.

    They are zero where the user's own periods define the generation time.
    """
    setup, point = mode.near.setup, mode.near.point
    model, disease = setup.problem.model, setup.problem.generation_time
    own = None if disease is None else days_until(model, model.infections.astype(float), model.values())
    if disease is None or own is None:
        return np.zeros(setup.problem.days)
    of_model, of_disease = (
        _log_reproduction(Delay(probabilities=tuple(own.tolist()))),
        _log_reproduction(disease),
    )
    states = np.exp(setup.grid.by_day(point.knots[:, len(setup.rates) :]))
    rt = reproduction_number(
        setup.model, states, setup.values(setup.free_parameters(point.knots, point.constants))
    )
    logs = np.log(rt[setup.grid.lead :][: setup.problem.days].clip(1e-6))
    return np.asarray(np.interp(logs, of_model, of_model - of_disease))


def _log_reproduction(generation_time: Delay) -> Floats:
    """At each of `_GROWTHS`, for a gamma distribution with the same mean and SD."""
    mean, sd = generation_time.moments
    inverse_shape = max((sd / mean) ** 2, 1e-3)
    return np.asarray(np.log1p((_GROWTHS * inverse_shape).clip(-_NEAR_LIMIT)) / inverse_shape)


def allowing_for_shape(findings: Findings, errors: Floats) -> Findings:
    """With bands of transmission and R0 that reach at least to where the disease's own shape would put them."""
    if not errors.any():
        return findings

    def moved(curve: Curve) -> Curve:
        return replace(curve, estimate=curve.estimate * np.exp(-errors / Z90))

    rates = {**findings.rates, **{name: moved(findings.rates[name]) for name in findings.transmission}}
    return allowing_for(findings, replace(findings, rates=rates, r0=findings.r0 and moved(findings.r0)))
