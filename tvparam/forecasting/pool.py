"""What the other regions of a file did, week by week."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tvparam.data.periods import Periods
from tvparam.data.signal import Signal
from tvparam.support.arrays import Floats, window
from tvparam.support.days import WEEK

TERMS = NOW, BEFORE, REPORTING, RISING = range(4)
"""The sums that describe a pool in a week. See `pool_terms`."""


# Zeros at the end, after a week with so many cases, are reports that are still to come.
_TOO_MANY_FOR_ZERO = 20


def _reported(cases: Signal) -> Signal:
    """`cases` without the zeros at the end, if those follow a week with too many cases for them to be real."""
    end = int(np.flatnonzero(cases.values > 0).max(initial=-1)) + 1
    if end in (0, len(cases)):
        return cases
    last_week = cases.counts_over(Periods.days(cases.periods.ends[end - 1], WEEK))
    return cases[:end] if np.nansum(last_week) >= _TOO_MANY_FOR_ZERO else cases


def pool_terms(now: Floats, before: Floats) -> Floats:
    """[..., term, week]: what regions add to their pool, from their counts in each week and in the week before.

    The terms are the square roots of both counts, which keep one large region from speaking for all; a 1; and
    the sign of the change. A region that lacks either week adds nothing, so one that drops out is no fall.
    """
    both = np.isfinite(now + before)
    terms = np.stack(
        [np.sqrt(now + 1), np.sqrt(before + 1), np.ones_like(now), np.sign(now - before)], axis=-2
    )
    return np.where(both[..., None, :], terms, 0)


@dataclass(frozen=True, eq=False)
class Pool:
    """`totals` [term, day] are the terms of all `members` for the seven days up to each day, the last being `last`."""

    members: frozenset[str]
    totals: Floats
    last: np.datetime64

    @classmethod
    def of(cls, regions: Mapping[str, Signal], days: int) -> "Pool":
        """The regions are added in the order of their names, so that the order of the rows changes no digit."""
        last = max(cases.periods.ends[-1] for cases in regions.values())
        first = min(cases.periods[:1].starts[0] for cases in regions.values())
        days = min(days, int((last - first).astype(int)) + 1)
        totals, weeks = np.zeros((len(TERMS), days)), Periods.weeks(last, days + WEEK, step=1)
        for name in sorted(regions):
            sums = _reported(regions[name]).counts_over(weeks)
            totals += pool_terms(sums[WEEK:], sums[:-WEEK])
        return cls(frozenset(regions), totals, last)

    def of_others(self, region: str, published: Signal, last: np.datetime64, weeks: int) -> Floats:
        """[term, week] up to the day `last`, without `region`, whose cases are `published`."""
        own = _reported(published).counts_over(Periods.weeks(last, weeks + 1))
        totals = window(
            self.totals, self.totals.shape[1] - 1 - int((self.last - last).astype(int)), weeks * WEEK, 0
        )
        others = totals[:, WEEK - 1 :: WEEK] - pool_terms(own[1:], own[:-1]) * (region in self.members)
        return np.where(others[REPORTING] > 0, others, 0)


def complete_pool(terms: Floats, factors: Floats) -> None:
    """Multiply the counts behind the last weeks of `terms` [..., term, week] by `factors` [..., week], in place."""
    roots, weeks = np.sqrt(factors), factors.shape[-1]
    terms[..., NOW, -weeks:] *= roots
    terms[..., BEFORE, 1 - weeks :] *= roots[..., :-1]
