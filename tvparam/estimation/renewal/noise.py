"""How reports scatter around the expected cases: by weekday, and with negative binomial noise."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import gammaln, xlogy

from tvparam.estimation.renewal.counts import Observations
from tvparam.support.arrays import Floats

# Reporting habits change, so a weekday's factor comes from the weeks nearby: a Gaussian window with this
# standard deviation in weeks. The factor's prior has this standard deviation around 1.
_NEARBY_WEEKS, _WEEKDAY_SD = 6, 0.4
# The same for the overdispersion, in reports. Its prior is worth so many reports with a scatter of 10%.
_NEARBY_REPORTS, _PRIOR_REPORTS, USUAL_DISPERSION = 30, 2, 0.01
_LEAST_DISPERSION, _MOST_DISPERSION = 1e-4, 5
# A report further off than so many standard deviations is taken for a fault, and weighs less.
_OUTLIER = 3
# A Gaussian window ends after so many standard deviations.
_REACH = 4


@dataclass(frozen=True, eq=False)
class Noise:
    """Arrays [report]. A report's variance is its mean m, plus `dispersion` times m squared."""

    weekday: Floats
    dispersion: Floats


def misfit(values: Floats, means: Floats, dispersion: Floats) -> float:
    """The negative log likelihood, but for a constant."""
    size = 1 / dispersion
    return -float(
        np.sum(
            gammaln(values + size)
            - gammaln(size)
            - size * np.log1p(means / size)
            + xlogy(values, means / (means + size))
        )
    )


def weekday_factors(counts: Observations, means: Floats, dispersion: Floats) -> Floats:
    """Each report's factor on the expected cases `means`. Over a week the factors keep the total."""
    factors, weights = np.ones(len(means)), means / (1 + dispersion * means)
    ratios, short = counts.values / means, np.zeros(len(means))
    for group in counts.weekday_groups:
        excess, weight = (_nearby(part[group], _NEARBY_WEEKS) for part in (weights * (ratios - 1), weights))
        factors[group], short[group] = 1 + excess / (weight + _WEEKDAY_SD**-2), counts.spans[group]
    mean = (_nearby(factors * short, 7) + 1e-9) / (_nearby(short, 7) + 1e-9)
    return np.where(short > 0, factors / mean, 1).clip(0.01)


def learnt_dispersion(counts: Observations, means: Floats, variances: Floats, dispersion: Floats) -> Floats:
    """One step towards the dispersion that the residuals show. `variances` are those of the log `means`."""
    expected = 1 / means + dispersion
    # The fit absorbs this share of a report's noise, and its weekday factor a little more.
    absorbed = np.minimum(variances / expected, 0.95)
    for group in counts.weekday_groups:
        absorbed[group] += (1 - absorbed[group]) / (1 + min(len(group), 3.5 * _NEARBY_WEEKS))
    squares = np.minimum((counts.values / means - 1) ** 2, _OUTLIER**2 * expected)
    telling = (dispersion / expected) ** 2 * (counts.share > 0) * (counts.share_sd < 0.02)
    shown, weight = telling * (squares - (1 - absorbed) / means), telling * (1 - absorbed)
    overall = (shown.sum() + _PRIOR_REPORTS * USUAL_DISPERSION) / (weight.sum() + _PRIOR_REPORTS)
    local = (_nearby(shown, _NEARBY_REPORTS) + 5 * overall) / (_nearby(weight, _NEARBY_REPORTS) + 5)
    return np.asarray(np.clip(local, np.maximum(dispersion / 5, _LEAST_DISPERSION), _MOST_DISPERSION))


def with_outliers(counts: Observations, means: Floats, dispersion: Floats) -> Floats:
    """`dispersion`, raised for the reports that are far off, and for those whose completeness is uncertain."""
    # The errors of neighbouring incomplete reports go together, so each weighs half as much.
    unsure = 2 * counts.share_sd**2
    squares = np.log((counts.values + 1) / (means + 1)) ** 2
    return np.asarray(np.maximum(dispersion + unsure, squares / _OUTLIER**2 - 1 / means))


def _nearby(values: Floats, sd: int) -> Floats:
    """The sum over a Gaussian window whose centre has the weight 1."""
    return np.convolve(values, _window(sd))[_REACH * sd : -_REACH * sd]


@cache
def _window(sd: int) -> Floats:
    weights = np.exp(-0.5 * (np.arange(-_REACH * sd, _REACH * sd + 1) / sd) ** 2)
    return np.asarray(weights / weights.sum() * sd * np.sqrt(2 * np.pi))
