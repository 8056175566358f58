"""How many cases a rate or a proportion behaves like.

The methods for Rt and for forecasts need to know how much of a change is chance. For counts, the size of the count
says so. A rate has no such size, so one is worked out from its scatter. The series times
that factor are its effective counts. They do not depend on the unit, and they are never shown as people.
"""

from dataclasses import replace
from datetime import date

import numpy as np

from tvparam.data.periods import Periods
from tvparam.data.signal import Signal
from tvparam.data.snapshot import PublishedRegion
from tvparam.data.spacing import local_spans
from tvparam.support.arrays import Days, Ints
from tvparam.support.days import WEEK

# The scatter is judged from so many of the last weeks or months.
_PERIODS = 156
# For Poisson counts, the second differences of the square roots have this variance, whatever their size.
_POISSON_VARIANCE = 1.5
# Sharp turns and holidays are not noise. A squared second difference counts for at most this quantile of all.
_CAPPED_AT = 0.75
# Capping leaves this share of the variance of normal noise.
_KEPT_BY_THE_CAP = 0.6
# Real counts scatter more than chance alone would make them. Chance is taken to be this share of the variance.
_SHARE_OF_CHANCE = 0.25
# A short series is taken to have so many more periods, as noisy as counts of this size.
_PRIOR_PERIODS = 1
_PRIOR_COUNT = 500
# A gap this many times as long as the usual one hides a missing report.
_LONG_GAP = 1.5
# The mean effective count of a period stays within this range.
_MEAN_COUNTS = (2, 100_000)


def with_effective_counts(published: PublishedRegion, start: date | None) -> PublishedRegion:
    """A region with a rate or a proportion, ready for repair. A region with counts stays as it is.

    Its population is dropped, since effective counts are not people.
    """
    if published.scale.is_count:
        return published
    spans = local_spans(published.dates, published.known_spans)
    published = replace(
        published, population=None, spans=np.where(spans > 0, spans, _days_covered(published.dates))
    )
    scale = replace(published.scale, cases_per_unit=cases_per_unit(published.cases.since(start)))
    return replace(published, scale=scale)


def _days_covered(dates: Days) -> Ints:
    """Each row covers the days since the row before. After a longer gap than usual, it covers the usual ones."""
    distinct, rows = np.unique(dates, return_inverse=True)
    if not len(gaps := np.diff(distinct).astype(int)):
        return np.ones(len(dates), int)
    usual = np.sort(gaps)[(len(gaps) - 1) // 2]
    return np.asarray(np.append(usual, np.where(gaps < _LONG_GAP * usual, gaps, usual))[rows])


def cases_per_unit(signal: Signal) -> float:
    """The factor at which the scatter of `signal` around its course is that of ordinary counts."""
    if not (signal.values > 0).any():
        return 1.0
    # Days are taken together as weeks, so that a weekday pattern does not pass for noise.
    periods = signal.periods
    if periods.name == "day" and len(periods) >= 2 * WEEK:
        periods = Periods.weeks(periods.ends[-1], _PERIODS)
    sizes = signal.over(periods) * replace(signal.scale, cases_per_unit=1.0).cases_in(periods.lengths)
    if not (sizes > 0).any():
        return _PRIOR_COUNT / float(np.nanmax(signal.values))
    # The periods end with the last that had cases, so that a long quiet time leaves the factor as it was.
    recent = slice(max((end := np.flatnonzero(sizes > 0)[-1] + 1) - _PERIODS, 0), end)
    sizes, periods = sizes[recent].clip(min=0), periods[recent]
    mean = float(sizes[sizes > 0].mean())
    roots, adjoin = np.sqrt(sizes / mean), periods.starts[1:] == periods.ends[:-1] + 1
    telling = adjoin[1:] & adjoin[:-1] & (roots[2:] + roots[1:-1] + roots[:-2] > 0)
    squares = _SHARE_OF_CHANCE * np.diff(roots, 2)[telling] ** 2 / _POISSON_VARIANCE
    if len(squares):
        squares = np.minimum(squares, np.quantile(squares, _CAPPED_AT)) / _KEPT_BY_THE_CAP
    mean_count = (len(squares) + _PRIOR_PERIODS) / (squares.sum() + _PRIOR_PERIODS / _PRIOR_COUNT)
    return float(np.clip(mean_count, *_MEAN_COUNTS) / mean)
