"""Whether immunity can be told from a fall in transmission.

The reports show only the product of the transmission rate and the susceptible share. To split it, one must know
how many infections stand behind the reports.
"""

from dataclasses import replace

import numpy as np

from tvparam.estimation.state_space.posterior import spread
from tvparam.estimation.state_space.results import Z90, Curve, Immunity
from tvparam.estimation.state_space.search import Mode
from tvparam.estimation.state_space.setup import Setup
from tvparam.estimation.state_space.smoothness import Smoothness
from tvparam.models import demography, roles
from tvparam.support.arrays import Flags, Floats

# Without a stated reporting fraction, the band of transmission allows for one as low as this.
LOW_FRACTION = 0.1
# Without a stated reporting fraction, no verdict rules out one as low as this.
_LOWEST_FRACTION = 0.01
# In that band, unreported infections leave at least this share of the susceptibles.
_LEFT_IN_BAND = 0.1
# The shares of the susceptibles that may be left at the end, in the search for a constant rate.
_LEFT_AT_END = 1 / (1 + np.geomspace(0.01, 1000, 400))
# Without a stated immune share, no verdict rules out that only this share was susceptible at the start.
_FEWEST_SUSCEPTIBLE = 0.1
# A loss of susceptibles under this share does not matter.
_NEGLIGIBLE = 0.1
# A walk of this size is free to change as much as a real transmission rate may during one wave.
_LOOSE_SIZE = 0.25
# The memory of that walk, in days.
_LOOSE_MEMORY = 1000.0
# The susceptible share is determined if the SD of its log stays under this: a band of a factor of two each way.
_DETERMINED = 0.4
# A constant is ruled out if it lies this many standard deviations from a day's estimate.
_FAR = 3.0
_DRAWS = 100


def spans_years(setup: Setup) -> bool:
    """Whether the reports cover years in which the susceptibles were refilled."""
    return bool(setup.harmonics) and (
        demography.has_births(setup.model) or demography.has_waning(setup.model)
    )


def loosened(mode: Mode) -> Smoothness:
    """The smoothness with transmission free to drift, even where a steadier rate would fit the reports.

    One wave cannot show how steady transmission is, because immunity and a falling rate end it alike. Years of
    waves with refilled susceptibles can, so there the smoothness is kept as it was learnt.
    """
    smoothness, setup = mode.smoothness, mode.near.setup
    if spans_years(setup):
        return smoothness
    for name in setup.selection.transmission:
        index = setup.rates.index(name)
        size = max(smoothness.walks[index].size, _LOOSE_SIZE)
        smoothness = smoothness.with_walk(index, size=size, memory=_LOOSE_MEMORY)
    return smoothness


def is_fraction_open(setup: Setup) -> bool:
    """Whether the reporting fraction is to be estimated with no survey to go by."""
    fraction = setup.facts.reporting_fraction
    return bool(fraction and fraction.value is None) and not any(r.stream.is_survey for r in setup.reports)


def assumes_nobody_immune(setup: Setup) -> bool:
    """Whether nothing that the user gave, and no column, says how many people were immune on the first day."""
    model, series = setup.model, [not reports.stream.is_survey for reports in setup.reports]
    return (
        setup.facts.immune is None
        and not setup.equations.level_weights[series][:, roles.recovered(model) | roles.at_risk(model)].any()
        and bool(setup.resting(0.0) @ roles.at_risk(model) > 0.99 * setup.size)
    )


def _has_complete_counts(setup: Setup) -> bool:
    """Whether some column counts a share of the infections that the model fixes, such as deaths at a set fatality."""
    return len(setup.reports) > len(setup.rates) and not all(r.counts_cases for r in setup.reports)


def judge(mode: Mode) -> Immunity:
    setup, knots = mode.near.setup, mode.near.point.knots
    risk = roles.at_risk(setup.model)
    susceptible = np.exp(knots[:, len(setup.rates) :]) * risk
    if not setup.problem.has_population:
        return "unstated"
    if setup.is_fraction_unstated:
        lost = 1 - susceptible.sum(axis=1).min() / susceptible[0].sum()
        if setup.facts.immune is None or lost / _LOWEST_FRACTION > _NEGLIGIBLE:
            return "unstated"
    shares = (setup.facts.reporting_fraction, setup.facts.immune)
    if is_fraction_open(setup) and not spans_years(setup) and not _has_complete_counts(setup):
        return "undetermined"
    if assumes_nobody_immune(setup) and setup.harmonics and not spans_years(setup):
        return "start_unstated"
    if not setup.selection.constants and not any(share and share.value is None for share in shares):
        return "known"
    solution = mode.near.solve(loosened(mode))
    draws = solution.steps(len(knots), np.random.default_rng(setup.problem.seed), _DRAWS).knots
    deviations = (draws - solution.steps(len(knots)).knots)[:, len(setup.rates) :]
    weights = susceptible / susceptible.sum(axis=1, keepdims=True)
    sd = spread(np.einsum("kc,kcd->kd", weights, deviations))
    return "known" if sd.max() < _DETERMINED else "undetermined"


def _hidden(susceptible: Floats, fraction: float) -> Floats:
    """The factor by which transmission is higher than estimated, if only `fraction` of infections is reported."""
    left = (susceptible / susceptible[0]).clip(max=1)
    return np.asarray(left / (1 - (1 - left) / fraction))


def _lost(susceptible: Floats) -> float:
    return max(float(1 - susceptible.min() / susceptible[0]), 1e-12)


def low_fraction(susceptible: Floats) -> float:
    """A low reporting fraction, where the reported cases alone leave these `susceptible` on each day."""
    return min(max(LOW_FRACTION, _lost(susceptible) / (1 - _LEFT_IN_BAND)), 1)


def widened(rate: Curve, susceptible: Floats) -> Curve:
    """The band of a transmission rate, reaching up to where it would be with a low reporting fraction."""
    return replace(rate, upper=rate.upper * _hidden(susceptible, low_fraction(susceptible)))


def could_be_constant(
    setup: Setup, rate: Curve, susceptible: Floats, informed: Flags, tolerance: float
) -> bool:
    """Whether more immunity than was assumed would let a constant rate pass near every informed day's estimate.

    Unreported infections and immunity at the start act alike: each reported case uses up more of the susceptibles.
    The model's own error in the log of the rate may be as large as the `tolerance`.
    """
    is_unstated = setup.is_fraction_unstated or not setup.problem.has_population
    lowest = _LOWEST_FRACTION * setup.problem.has_population if is_unstated else _FEWEST_SUSCEPTIBLE
    centre = np.log(rate.estimate[informed])
    margin = _FAR / Z90 * (np.log(rate.upper[informed]) - centre) + tolerance
    fractions = _lost(susceptible) / (1 - _LEFT_AT_END)
    for fraction in fractions[(lowest <= fractions) & (fractions < 1)]:
        shifted = centre + np.log(_hidden(susceptible, fraction)[informed])
        if (shifted - margin).max(initial=-np.inf) <= (shifted + margin).min(initial=np.inf):
            return True
    return False


def is_depleted(susceptible: Floats) -> bool:
    return _lost(susceptible) > _NEGLIGIBLE
