"""Rt and the growth rate of one series, with their bands and the days that the data inform."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtr, ndtri

from tvparam.data.repaired import RepairedRegion
from tvparam.data.signal import Signal
from tvparam.estimation.rates.band import LEVEL, Band
from tvparam.estimation.renewal.counts import Observations, completed_days, observations_of
from tvparam.estimation.renewal.equation import Renewal
from tvparam.estimation.renewal.intervals import Intervals
from tvparam.estimation.renewal.posterior import Posterior, posterior
from tvparam.nowcasting.completeness import FEW_CASES, SEEN, ReportedShares
from tvparam.support.arrays import Flags, Floats
from tvparam.support.days import WEEK

# An estimate of Rt draws on the cases of about so many days, or generations if that is longer.
_OFFSPRING_DAYS, _OFFSPRING_GENERATIONS = 42, 8
# The noise of the counts stands in for the rest of that chance.
_UNEXPLAINED = 0.5
# Where there are no local cases the normal approximation fails, so the standard deviation of a log is capped.
_WIDEST = 2
# Seasons peak sharply and fade slowly, and weekly reports show a peak late. So a trend that they leave open has turned
# out to be a fall more often than a rise. This correction, in standard deviations, was measured on real seasons.
_WEEKLY_LEAN = 0.35
_LAST_REPORTS, _TIMES_TOO_HIGH = 4, 2.5


@dataclass(frozen=True)
class Curve:
    """A band for each day of a series but the last."""

    band: Band
    last_seen: int
    """The last day of which at least half the cases have been counted."""
    chance_growing: float
    """On that day."""
    lean: float = 0.0
    """How many standard deviations too high the estimate usually is there, if its direction is open."""

    @classmethod
    def of(cls, band: Band, seen: Flags, lean: float, scale: Callable[[Floats], Floats] = np.asarray) -> Self:
        """On `scale`, the posterior is normal, and above zero means growth.

        The `lean` is taken off in full where the estimate is zero, and not at all where the band is clear of zero.
        """
        day, end = int(np.flatnonzero(seen).max(initial=0)), ndtri((1 + LEVEL) / 2)
        mean, upper = scale(np.array([band.estimate[day], band.upper[day]]))
        place = mean / (upper - mean)
        return cls(band, day, round(float(ndtr(end * place - lean * max(1 - place**2, 0))), 4), lean)


def _lean(repaired: RepairedRegion) -> float:
    return _WEEKLY_LEAN if repaired.periods.name == "week" else 0.0


def reproduction(repaired: RepairedRegion, intervals: Intervals, shares: ReportedShares) -> Curve:
    """Rt by day of infection."""
    share = repaired.periods.repeat(shares.share)
    generation, delay = intervals.generation_time.days, intervals.delay.days
    renewal = Renewal(observations_of(repaired, shares, local=True), generation.daily(first=1), delay.daily())
    fit, days = posterior(renewal), np.arange(renewal.days)
    # An uncertain generation time changes the Rt of the same infections. An uncertain delay moves it in time.
    shorter, longer = (
        renewal.log_rt(fit.log_infections, generation.daily(first=1, shift=shift)) for shift in (-1, 1)
    )
    earlier, later = (np.interp(days + shift, days, fit.log_rt) for shift in (-delay.mean_sd, delay.mean_sd))
    variance = fit.log_rt_variance + ((longer - shorter) / 2) ** 2 + ((later - earlier) / 2) ** 2
    variance += _chance_of_offspring(renewal, fit, generation.moments[0])
    counted = np.concatenate([np.zeros(renewal.lead), share.clip(max=1), np.zeros(len(renewal.delay) - 1)])
    seen = np.correlate(counted, renewal.delay, "valid")
    infectors = np.convolve(seen, renewal.generation)[: renewal.days]
    shown, lag = slice(renewal.lead, -1), round(delay.moments[0])
    ahead = np.minimum(np.arange(len(share) - 1) + lag, len(share) - 1)
    enough = _enough_cases(repaired.cases, max(WEEK, round(generation.moments[0])))[ahead]
    estimate, lower, upper = np.exp(_bounds(fit.log_rt, variance))[:, shown]
    informed = (np.minimum(seen, infectors) >= SEEN)[shown] & enough
    informed[-lag - 2 * WEEK :] &= _follows_the_end(renewal.counts, fit)
    raw = _raw_ratios(repaired, shares, renewal.generation)[ahead]
    return Curve.of(Band(raw, estimate, lower, upper, informed), seen[shown] >= SEEN, _lean(repaired), np.log)


def growth(repaired: RepairedRegion, shares: ReportedShares) -> Curve:
    """The daily growth rate of all cases by their own date.

    It is log Rt for a generation time of one day and no delay, so it rests on no assumption about either.
    """
    renewal = Renewal(observations_of(repaired, shares, local=False), np.array([0.0, 1.0]), np.ones(1))
    fit, cases = posterior(renewal), completed_days(repaired.cases.as_counts().values, shares) + 0.5
    days = np.arange(len(cases) - 1)
    first = np.clip(days - WEEK // 2, 0, max(len(cases) - 1 - WEEK, 0))
    raw = np.log(cases[np.minimum(first + WEEK, len(cases) - 1)] / cases[first]) / WEEK
    # A date's rate leads to the next day.
    estimate, lower, upper = _bounds(fit.log_rt, fit.log_rt_variance)[:, renewal.lead + 1 :]
    seen = repaired.periods.repeat(shares.share)[1:] >= SEEN
    informed = seen & _enough_cases(repaired.cases, WEEK)[1:]
    informed[-2 * WEEK :] &= _follows_the_end(renewal.counts, fit)
    band = Band(raw, estimate, lower, upper, informed)
    return Curve.of(band, seen, _lean(repaired))


def _chance_of_offspring(renewal: Renewal, fit: Posterior, generation_days: float) -> Floats:
    """[day]: the variance of log Rt from chance in transmission. A few cases may infect more or fewer than Rt says."""
    window = round(max(_OFFSPRING_DAYS, _OFFSPRING_GENERATIONS * generation_days))
    cases = uniform_filter1d(np.exp(fit.log_infections) + renewal.imported, window) * window
    return np.asarray(_UNEXPLAINED / (cases + 1))


def _follows_the_end(counts: Observations, fit: Posterior) -> bool:
    """False if the fit expects several times the cases of the last reports, as after a point source."""
    last = np.flatnonzero(counts.share >= SEEN)[-_LAST_REPORTS:]
    expected = fit.cases[last] @ counts.share[last]
    return bool(expected <= _TIMES_TOO_HIGH * counts.values[last].sum() + FEW_CASES)


def _bounds(mean: Floats, variance: Floats) -> Floats:
    """[3, day]: the estimate and the two ends of its band."""
    return np.asarray(
        mean + np.array([[0], [-1], [1]]) * ndtri((1 + LEVEL) / 2) * np.sqrt(variance).clip(max=_WIDEST)
    )


def _enough_cases(cases: Signal, days: int) -> Flags:
    daily, window = (
        cases.periods.spread(cases.as_counts().values),
        2 * max(days, int(cases.periods.lengths.max())) + 1,
    )
    return np.asarray(uniform_filter1d(daily, window, mode="constant") * window >= FEW_CASES)


def _raw_ratios(repaired: RepairedRegion, shares: ReportedShares, generation: Floats) -> Floats:
    """Each day's local cases over the weighted cases before it, which before the series are the first week's."""
    cases, imported = (
        completed_days(repaired.cases.as_counts().values, shares),
        repaired.signals.get("imported"),
    )
    local = cases - completed_days(imported.values, shares) if imported else cases
    pressure = np.convolve(
        np.append(np.full(len(generation) - 1, cases[:WEEK].mean()), cases), generation, "valid"
    )
    return np.asarray(local / np.maximum(pressure, 0.5))
