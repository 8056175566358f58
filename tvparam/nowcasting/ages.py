"""The triangles of several regions in one array, by release and by the age that each count had at that release."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tvparam.data.periods import Periods
from tvparam.data.triangle import Triangle
from tvparam.support.arrays import Days, Floats, Ints
from tvparam.support.days import SHORTEST_MONTH, WEEK, YEAR

MONTH = YEAR / 12
# The spacing of so many of the last periods says how long a period is.
_RECENT_PERIODS = 10
# Beyond the oldest age that is revised, so many periods are kept for the trend.
_TREND_PERIODS = 56


@dataclass(frozen=True)
class Calendar:
    """How ages are counted. The period that ends on the day `newest` has the age 0, and the one before it 1."""

    span: float
    """The days in a period."""
    newest: np.datetime64

    @classmethod
    def of(cls, periods: Periods, today: np.datetime64) -> Self:
        """Reports that come more often than weekly are placed by day, with gaps."""
        gaps = np.diff(periods.ends[-_RECENT_PERIODS:]).astype(int)
        usual = float(np.median(gaps)) if len(gaps) else float(periods.lengths[-1])
        span = 1 if usual < WEEK - 1 else MONTH if usual >= SHORTEST_MONTH else WEEK * round(usual / WEEK)
        waited = int((today - periods.ends[-1]).astype(int))
        return cls(span, periods.ends[-1] + round(waited // span * span))

    @property
    def is_daily(self) -> bool:
        return self.span == 1

    def ages(self, ends: Days) -> Ints:
        return self.periods_in((self.newest - ends).astype(int))

    def periods_in(self, days: Ints) -> Ints:
        return np.asarray(np.round(days / self.span).astype(int))


@dataclass(frozen=True, eq=False)
class AgedCounts:
    """The releases are in order of time, and the last is today's. A count that a release lacks is NaN."""

    calendar: Calendar
    by_period: Floats
    """[region, release, age today]."""
    back: Ints
    """[release]: how many periods ago each release was made."""
    ages: int
    """The counts of the ages under this one may still be revised."""

    @classmethod
    def of(cls, triangles: Sequence[Triangle], calendar: Calendar, ages: int) -> Self:
        """Of several releases within one period, the one that is nearest to today's place in the period is kept."""
        releases = np.unique(np.concatenate([each.releases for each in triangles]))
        days = (releases[-1] - releases).astype(int)
        back = calendar.periods_in(days)
        by_nearness = np.argsort(np.abs(days - back * calendar.span), kind="stable")
        kept = np.sort(by_nearness[np.unique(back[by_nearness], return_index=True)[1]])
        releases, back = releases[kept], back[kept]
        counts = np.full((len(triangles), len(releases), back[0] + ages + _TREND_PERIODS), np.nan)
        for own, triangle in zip(counts, triangles, strict=True):
            place = calendar.ages(triangle.periods.ends)
            rows, columns = np.isin(triangle.releases, releases), (place >= 0) & (place < counts.shape[-1])
            cells = np.ix_(np.searchsorted(releases, triangle.releases[rows]), place[columns])
            own[cells] = triangle.counts[np.ix_(rows, columns)]
        return cls(calendar, counts, back, ages)

    @cached_property
    def step(self) -> int:
        """The usual number of periods from one release to the next."""
        return int(np.quantile(-np.diff(self.back), 0.5, method="lower")) if len(self.back) > 1 else 1

    @cached_property
    def reported(self) -> Floats:
        """[region, release, age]: each release's counts, also those that were final by then."""
        return self._at(np.arange(len(self.back))[:, None], self.ages + _TREND_PERIODS)

    @cached_property
    def links(self) -> tuple[Floats, Floats]:
        """[region, release, age] twice: each count in the release before, where it had that age, and in this one.

        Both are zero where either is unknown, and where the two releases are not the usual step apart.
        """
        is_usual = np.abs(-np.diff(self.back) - self.step) <= self.step / 3
        following = np.arange(1, len(self.back) + 1).clip(max=len(self.back) - 1)
        pair = np.array([self.reported[..., : self.ages], self._at(following[:, None], self.ages)])
        known = np.isfinite(pair).all(axis=0) & np.append(is_usual, False)[:, None]
        before, after = np.roll(np.where(known, pair, 0), 1, axis=2)
        return before, after

    @cached_property
    def outcomes(self) -> tuple[Floats, Ints]:
        """What each count came to [region, release, age], and at which age [release, age].

        That is its value when it became final, or else its value today.
        """
        age, back = np.arange(self.ages), self.back[:, None]
        waiting = np.ceil((self.ages - age) / self.step) * self.step
        release = np.searchsorted(-self.back, waiting - back).clip(max=len(back) - 1)
        return self._at(release, self.ages), np.minimum(age + back - self.back[release], self.ages)

    def _at(self, release: Ints, ages: int) -> Floats:
        """[region, release, age]: the periods of each age at each release, as another `release` gave them."""
        return np.asarray(self.by_period[:, release, self.back[:, None] + np.arange(ages)])

    def onwards(self, values: Floats, combine: np.ufunc) -> Floats:
        """The sum or product of `values` [..., age] over the steps that a count of each age has still before it."""
        total = np.full((*values.shape[:-1], self.reported.shape[-1]), float(combine.identity))
        for first in range(min(self.step, self.ages)):
            chain = slice(first, self.ages, self.step)
            total[..., chain] = combine.accumulate(values[..., chain][..., ::-1], axis=-1)[..., ::-1]
        return total
