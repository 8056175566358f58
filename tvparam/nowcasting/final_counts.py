"""One region's nowcast: what its incomplete counts will come to. Every later step starts from these draws."""

import zlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tvparam.data.paths import Paths
from tvparam.data.periods import Periods
from tvparam.data.signal import Signal
from tvparam.data.snapshot import PublishedRegion
from tvparam.notes.note import Note, assumption
from tvparam.nowcasting.completeness import ReportedShares
from tvparam.nowcasting.draws import DRAWS, MEDIAN, WEIGHTS, Copula, at_scores
from tvparam.support.arrays import Floats, Ints

BAND = {"estimate": 0.5, "lower": 0.05, "upper": 0.95}
"""The median, and the ends of the 90% band."""
# However little of a count is in, its period keeps this share, so that no step leaves it out.
_LEAST_SHARE = 0.005


@dataclass(frozen=True, kw_only=True, eq=False)
class RegionNowcast:
    """Arrays [period] on the periods of `cases`. Rates and proportions are held as effective counts."""

    region: str
    cases: Signal
    """The reports that may still be revised, as they were published."""
    ages: Ints
    quantiles: Floats
    """[period, level]: the final counts at the `LEVELS`."""
    share: Floats
    """The share of the final count that is usually in at this age."""
    copula: Copula
    source: Note
    """What the nowcast was learnt from."""
    is_learnt: bool = False
    """Whether it comes from the revisions in the file, and not from a delay that the user gave."""
    is_current: bool = True
    """False if the latest release lacks the period that it should have added, so that the ages may mislead."""
    notes: tuple[Note, ...] = ()

    @cached_property
    def _reported(self) -> Floats:
        return self.cases.as_counts().values

    def _draws(self, chosen: Ints) -> Floats:
        """[path, period] of some periods. Each region takes the paths in an order of its own."""
        order = np.random.default_rng([self.copula.seed, zlib.crc32(self.region.encode())]).permutation(DRAWS)
        return self._whole(at_scores(self.quantiles[chosen], self.copula.scores[:, self.ages[chosen]][order]))

    def _whole(self, counts: Floats) -> Floats:
        return counts.round() if self.cases.scale.is_count else counts

    @cached_property
    def central(self) -> Floats:
        """The median of each week or month. Days are given values whose latest sums are the medians of the sums.

        The medians of single days with few cases would add up to too little.
        """
        if not len(self.cases) or self.cases.periods.name != "day":
            return self._whole(self.quantiles[:, MEDIAN])
        sums = self._whole(np.median(self._draws(np.arange(len(self.ages)))[:, ::-1].cumsum(axis=1), axis=0))
        return np.asarray(np.diff(sums, prepend=0)[::-1].clip(min=0))

    def _overlap(self, periods: Periods) -> Floats:
        """[own period, period]: the share of each own period's days that lies in each of `periods`."""
        own = self.cases.periods
        days = np.minimum.outer(own.ends, periods.ends) - np.maximum.outer(own.starts, periods.starts)
        return np.asarray((days.astype(int) + 1).clip(min=0) / own.lengths[:, None])

    def added(self, periods: Periods) -> Floats:
        """[period]: what `completed` adds to the counts of any `periods`."""
        return np.asarray((self.central - self._reported) @ self._overlap(periods))

    def deviations(self, periods: Periods) -> Floats:
        """[path, period]: the final counts of any `periods` less the completed ones, summed path by path."""
        overlap = self._overlap(periods)
        chosen = np.flatnonzero(overlap.any(axis=1))
        return np.asarray((self._draws(chosen) - self.central[chosen]) @ overlap[chosen])

    def completed(self, published: PublishedRegion) -> PublishedRegion:
        """The reports with the `central` values as their cases. The total, the active and the imported cases follow."""
        if not len(self.cases):
            return published
        own, columns = self.cases.periods, dict(published.columns)
        values = self.cases.scale.from_counts(self.central, own.lengths)
        values = np.where(self.central == self._reported, self.cases.values, values)
        place = np.searchsorted(own.ends, published.dates, "right") - 1
        is_own = own.ends[place] == published.dates
        if "new_cases" in columns:
            columns["new_cases"] = np.where(is_own, values[place], columns["new_cases"])
        if "imported" in columns:
            factors = values / np.where(self.cases.values > 0, self.cases.values, 1)
            columns["imported"] = columns["imported"] * np.where(is_own, factors[place], 1)
        for name in columns.keys() & {"confirmed", "active"}:
            columns[name] = columns[name] + np.append((values - self.cases.values).cumsum(), 0)[place]
        return replace(published, columns=columns)

    @cached_property
    def _shares(self) -> ReportedShares:
        median, share = self.quantiles[:, MEDIAN, None], self.share.clip(_LEAST_SHARE, 1)
        squares = np.minimum(np.log((self.quantiles + 0.5) / (median + 0.5)) ** 2, 1)
        chance = (1 - share) / (share * median[:, 0] + 1)
        variance = np.average(squares, axis=1, weights=WEIGHTS) - chance
        return ReportedShares(self.cases.periods, share, np.sqrt(variance.clip(min=0)))

    def shares(self, periods: Periods) -> ReportedShares:
        """How much of the completed count of any `periods` has been reported, and how sure that is."""
        return self._shares.over(periods)

    def final_counts(self, completed: Signal, periods: Periods) -> Paths:
        """What the cases of any `periods` will come to. `completed` are the cases of the `completed` region."""
        counts = (completed.counts_over(periods) + self.deviations(periods)).clip(min=0)
        return Paths(periods, completed.scale.from_counts(counts, periods.lengths), completed.scale)

    @cached_property
    def unsettled(self) -> Periods:
        """The periods from the first whose count is not yet complete, or not surely so."""
        return self.cases.periods[self._shares.unsettled]

    def assumptions(self) -> list[Note]:
        """What a result that starts from this nowcast has to say of it."""
        return [
            *[assumption("counts_completed", source=self.source)] * bool(len(self.unsettled)),
            *self.notes,
        ]

    def table(self) -> pd.DataFrame:
        """date, reported, estimate, lower, upper: the `unsettled` periods."""
        chosen, scale = np.flatnonzero(self._shares.unsettled), self.cases.scale
        cases = self.cases[chosen]
        paths = Paths(cases.periods, scale.from_counts(self._draws(chosen), cases.periods.lengths), scale)
        band = dict(zip(BAND, paths.quantiles(np.array([*BAND.values()])).T, strict=True))
        return pd.DataFrame({"date": cases.periods.ends, "reported": scale.tidied(cases.values), **band})


def completed(published: PublishedRegion, nowcast: RegionNowcast | None) -> PublishedRegion:
    """Where nothing says how complete the counts are, they are taken to be complete."""
    return nowcast.completed(published) if nowcast else published


def may_be_cut_short(nowcast: RegionNowcast | None) -> bool:
    """Whether the last reports have to be checked for a shortfall, since no nowcast allows for one."""
    return nowcast is None or (nowcast.is_learnt and not (len(nowcast.unsettled) and nowcast.is_current))


def reported_shares(nowcast: RegionNowcast | None, periods: Periods) -> ReportedShares:
    return nowcast.shares(periods) if nowcast else ReportedShares.complete(periods)
