"""Check a reporting fraction that was given as exact against years of reports.

Over years, the infections must balance the births and the lost immunity. A wrong fraction upsets that balance, and
the estimator then makes up for it with a transmission rate that is far off.
"""

import math
from dataclasses import replace

import numpy as np

from tvparam.estimation.state_space.immunity import spans_years
from tvparam.estimation.state_space.links import LOGIT
from tvparam.estimation.state_space.posterior import posterior, spread
from tvparam.estimation.state_space.results import Z90, Interval
from tvparam.estimation.state_space.search import find_mode
from tvparam.estimation.state_space.setup import REPORTING_FRACTION, Setup, lay_out
from tvparam.models.facts import Share

# For the check, the fraction gets an SD of this share of itself.
_DOUBT = 0.3
# The reports contradict the fraction if their own differs by this much on the log scale, and by so many SDs.
_NOTABLE = 0.1
_FAR = 3.0


def contradicting_fraction(setup: Setup) -> Interval | None:
    """The fraction that the reports point to, if it contradicts the given one."""
    given = setup.facts.reporting_fraction
    if not (given and given.value and given.is_exact and spans_years(setup)):
        return None
    facts = setup.facts.model_copy(
        update={REPORTING_FRACTION: Share(value=given.value, sd=_DOUBT * given.value)}
    )
    doubting = lay_out(replace(setup.problem, facts=facts))
    try:
        fit = posterior(find_mode(doubting), [])
    except np.linalg.LinAlgError:
        return None
    place = doubting.place(REPORTING_FRACTION)
    centre, sd = fit.centre.constants[place], spread(fit.deviations.constants[place])
    value, lower, upper, least, most = LOGIT.value(
        centre + sd * np.array([0, -Z90, Z90, -_FAR, _FAR])
    ).tolist()
    if least <= given.value <= most or abs(math.log(value / given.value)) < _NOTABLE:
        return None
    return Interval(value, lower, upper)
