"""The nowcasts of some regions, learnt from how their earlier releases were revised."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tvparam.data.signal import Signal
from tvparam.data.triangle import Triangle
from tvparam.notes.note import assumption, remark
from tvparam.nowcasting.ages import AgedCounts, Calendar
from tvparam.nowcasting.chain_ladder import Ladder, open_ages
from tvparam.nowcasting.draws import LEVELS, MEDIAN, Copula
from tvparam.nowcasting.final_counts import RegionNowcast
from tvparam.nowcasting.past_errors import PastErrors
from tvparam.nowcasting.shortfalls import made_up
from tvparam.nowcasting.trend import expected_counts
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

# Revisions are learnt from at least and at most so many earlier releases.
FEWEST_RELEASES, RELEASES = 3, 39
# Unless the user says otherwise, counts are final after so many days, or six periods if that is longer.
_LONGEST_DELAY, _MOST_PERIODS = 16 * WEEK, 6
# From the first of these ratios of its errors to the report's, the nowcast moves towards the report. At the second
# its median is the report.
_DOUBTFUL, _BEATEN = 0.9, 1.0


def from_revisions(
    cases: Mapping[str, Signal],
    triangles: Mapping[str, Triangle],
    calendar: Calendar,
    *,
    max_delay: int | None,
    seed: int,
) -> dict[str, RegionNowcast]:
    """The regions of `cases` share the `calendar`, and learn from each other. Too few releases give no nowcast."""
    names = sorted(cases)
    days = max(_LONGEST_DELAY, _MOST_PERIODS * calendar.span) if max_delay is None else max_delay
    longest = max(int(calendar.ages(each.periods.ends[:1])[0]) + 1 for each in cases.values())
    ages = min(math.ceil(round(days / calendar.span, 1)), longest)
    counts = AgedCounts.of([triangles[name] for name in names], calendar, max(ages, 1))
    if (releases := len(counts.back) - 1) < FEWEST_RELEASES:
        return {}
    ladder, (before, after) = Ladder.of(counts), counts.links
    if max_delay is None:
        counts = replace(counts, ages=open_ages(counts, ladder))
    # Where no count was ever revised, none is expected to be.
    ages = counts.ages if ages and (before != after).any() else 0
    share = counts.onwards(ladder.kept, np.multiply)
    quantiles, correlation, ratios = _final_counts(counts, ladder, share, may_fall=(after < before).any())
    copula, source, nowcasts = Copula(correlation, seed), remark("by_revisions", releases=releases), {}
    youngest = np.median(np.isfinite(counts.reported).argmax(axis=-1), axis=1)
    for row, name in enumerate(names):
        own = calendar.ages(cases[name].periods.ends)
        chosen = (own >= 0) & (own < ages) & (cases[name].values >= 0)
        nowcasts[name] = RegionNowcast(
            region=name,
            cases=cases[name][chosen],
            ages=own[chosen],
            quantiles=quantiles[row, own[chosen]],
            share=share[row, -1, own[chosen]],
            copula=copula,
            source=source,
            is_learnt=True,
            is_current=bool(own.min() <= youngest[row]),
            notes=(assumption("nowcast_keeps_to_report"),)
            * bool(ages and ratios[row] >= (_DOUBTFUL + _BEATEN) / 2),
        )
    return nowcasts


def _final_counts(
    counts: AgedCounts, ladder: Ladder, share: Floats, *, may_fall: bool | np.bool_
) -> tuple[Floats, Floats, Floats]:
    """Today's quantiles [region, age, level], their correlation, and each region's errors over the report's."""
    variance, size = (counts.onwards(part, np.add) for part in (ladder.variance, ladder.size))
    expected, doubt, trend = expected_counts(counts.reported, share, variance, daily=counts.calendar.is_daily)
    errors = PastErrors.of(counts, expected, share, size, doubt)
    deviations, correlation = errors.distribution()
    gains = made_up(counts, expected[..., : counts.ages], trend[..., : counts.ages], errors.errors)
    reported, expected = (part[:, -1, : counts.ages, None] for part in (counts.reported, expected))
    quantiles = _towards_the_report(expected + deviations + gains, reported, errors.ratio)
    return np.maximum(quantiles, 0 if may_fall else reported), correlation, errors.ratio


def _towards_the_report(quantiles: Floats, reported: Floats, ratios: Floats) -> Floats:
    """Where the nowcast has not beaten the report, its median moves there. The ends of its band stay."""
    part = np.interp(np.nan_to_num(ratios), [_DOUBTFUL, _BEATEN], [0, 1])[:, None, None]
    shift = part * (quantiles[..., MEDIAN, None] - reported)
    moved, median = (
        quantiles - shift * np.sqrt(1 - np.abs(2 * LEVELS - 1)),
        quantiles[..., MEDIAN, None] - shift,
    )
    return np.sort(np.where(LEVELS < 0.5, np.minimum(moved, median), np.maximum(moved, median)))
