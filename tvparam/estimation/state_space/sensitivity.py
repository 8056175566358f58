"""Widen the bands by the uncertainty of an input that the data are not allowed to correct, such as the generation time.

The estimate is repeated with the input one standard deviation off. The change in each result is one more standard
deviation of that result, independent of the others.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from tvparam.estimation.state_space.results import Z90, Curve, Findings, Interval

Band = TypeVar("Band", Curve, Interval)
_LEAST = 1e-300


def allowing_for(findings: Findings, other: Findings) -> Findings:
    """`findings`, with bands that allow for its difference from the `other`."""
    parameters, belief = findings.model.parameters, findings.belief

    def highest(name: str) -> float:
        """Constants that are not the model's own are shares."""
        return parameters[name].bounds[1] if name in parameters else 1.0

    def each(
        own: Mapping[str, Any], others: Mapping[str, Any], limit: Callable[[str], float]
    ) -> dict[str, Any]:
        return {name: _by_ratio(value, others[name], limit(name)) for name, value in own.items()}

    return replace(
        findings,
        rates=each(findings.rates, other.rates, highest),
        constants=each(findings.constants, other.constants, highest),
        delays=each(findings.delays, other.delays, lambda _: np.inf),
        belief=replace(belief, shift=belief.shift + other.belief.mean - belief.mean),
        rt=_by_ratio(findings.rt, other.rt),
        r0=findings.r0 and _by_ratio(findings.r0, other.r0 or findings.r0),
        susceptible=findings.susceptible
        and _by_ratio(findings.susceptible, other.susceptible or findings.susceptible, 1.0),
    )


def _by_difference(band: Band, other: Band) -> Band:
    shift = Z90 * np.nan_to_num(other.estimate - band.estimate)
    below, above = (np.hypot(end - band.estimate, shift) for end in (band.lower, band.upper))
    return type(band)(band.estimate, band.estimate - below, band.estimate + above)


def _by_ratio(band: Band, other: Band, highest: float = np.inf) -> Band:
    """The same on the log scale. A constant that may be negative is left on its own scale."""
    if np.any(band.lower < 0):
        return _by_difference(band, other)
    logs = [Curve(*np.log(np.maximum([one.estimate, one.lower, one.upper], _LEAST))) for one in (band, other)]
    wider = _by_difference(*logs)
    ends: Any = np.exp(wider.lower), np.minimum(np.exp(wider.upper), highest)
    return type(band)(band.estimate, *ends)
