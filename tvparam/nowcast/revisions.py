"""How complete the latest counts are, learnt from how earlier releases were revised."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from tvparam.data.snapshot import PublishedRegion
from tvparam.nowcast.completeness import Completeness
from tvparam.reading.archive import Versions
from tvparam.support.arrays import Days, Floats

# Counts are taken to be final after so many days, or three periods if that is longer.
_FINAL_DAYS, _FINAL_PERIODS = 56, 3
# Revisions are learnt from at least and at most so many earlier releases.
FEWEST_RELEASES, RELEASES = 3, 26
# A release weighs half as much as one that is so many releases later.
_HALF_LIFE = 8
# A count of this size tells half as much about the share as a very large one.
_TELLING = 20
# One imagined release scatters by this part of the usual revision, and by a surprise of this size.
_PRIOR_SCATTER, _SURPRISE = 0.3, 0.1
# A release within this of the usual share weighs fully. The weights are settled in so many rounds.
_CLOSE, _ROUNDS = 0.02, 8


def by_revisions(versions: Versions, regions: Iterable[str]) -> dict[str, Completeness]:
    """The completeness of each of `regions` that has enough earlier releases."""
    found = {
        region: from_revisions(
            [(day, data.regions[region]) for day, data in versions if region in data.regions]
        )
        for region in (regions if versions else ())
    }
    return {region: completeness for region, completeness in found.items() if completeness}


def of_total(versions: Versions, regions: Collection[str]) -> Completeness | None:
    """The completeness of the sum of `regions`."""
    totals = []
    for day, data in versions:
        if members := [data.regions[name] for name in sorted(regions) if name in data.regions]:
            days, counts = (np.concatenate(part) for part in zip(*map(_counts, members), strict=True))
            dates, index = np.unique(days, return_inverse=True)
            totals.append(
                (
                    day,
                    PublishedRegion("", None, dates, {"new_cases": np.bincount(index, counts).astype(float)}),
                )
            )
    return from_revisions(totals) if totals else None


def from_revisions(versions: Sequence[tuple[np.datetime64, PublishedRegion]]) -> Completeness | None:
    """`versions` are one region at some releases, the latest first. None if they are too few to learn from.

    Each age's share compares the counts as they stood at that age with the latest ones. The ages are taken from
    the oldest down, so that a latest count which is itself still young can be completed first.
    """
    (today, latest), earlier = versions[0], versions[1:]
    dates, final = _counts(latest)
    if len(earlier) < FEWEST_RELEASES or len(dates) < 2:
        return None
    span = (
        int(np.median(np.diff(dates[-10:]).astype(int)))
        if not latest.known_spans[-1]
        else latest.known_spans[-1]
    )
    oldest = max(_FINAL_DAYS // span, _FINAL_PERIODS)
    offset, parts = int((today - dates[-1]).astype(int)) % span, []
    for order, (release, reports) in enumerate(earlier):
        then_dates, then = _counts(reports)
        both, ours, theirs = np.intersect1d(dates, then_dates, return_indices=True)
        ages = [_age((day - both).astype(int), span, offset) for day in (release, today)]
        parts.append(
            np.stack([*ages, then[theirs], final[ours], np.full(len(both), 0.5 ** (order / _HALF_LIFE))])
        )
    age_then, age_now, then, now, recency = np.concatenate(parts, axis=1)
    share, sd = np.ones(oldest + 1), np.zeros(oldest + 1)
    for age in range(oldest - 1, -1, -1):
        pairs = (age_then == age) & (age_now > age)
        if not (then != now)[age_then >= age].any():
            continue  # No count was ever revised at this age or later.
        if pairs.any():
            later = np.minimum(age_now[pairs], oldest).astype(int)
            share[age], sd[age] = _share(then[pairs], now[pairs] / share[later], recency[pairs])
        else:
            share[age], sd[age] = share[age + 1], sd[age + 1]
    by_day = _age(np.arange(oldest * span), span, offset)
    return Completeness(
        today, share[by_day], sd[by_day], f"the revisions of {len(earlier)} earlier releases", of_periods=True
    )


def _age(days: np.ndarray, span: int, offset: int) -> np.ndarray:
    """In periods, counted from the `offset` days by which the latest release follows the end of a period."""
    return np.asarray(np.maximum(np.round((days - offset) / span), 0).astype(int))


def _counts(reports: PublishedRegion) -> tuple[Days, Floats]:
    """The cases of each period that has a value."""
    dates, last = np.unique(reports.dates[::-1], return_index=True)
    blank = np.full(len(reports.dates), np.nan)
    if "new_cases" in reports.columns:
        values = reports.columns["new_cases"][::-1][last]
    else:
        values = np.diff(reports.columns.get("confirmed", blank)[::-1][last], prepend=np.nan)
    return dates[values >= 0], values[values >= 0]


def _share(then: Floats, final: Floats, recency: Floats) -> tuple[float, float]:
    """The usual share that was in, and the scatter of its logarithm beyond that of chance.

    Releases that are far off weigh less in the share, which makes it nearly a median, but fully in the scatter.
    """
    sizes = np.maximum(final, then)
    weights = usual = recency / (sizes + _TELLING)
    # One imagined case that came on time keeps the share of a quiet region near 1.
    imagined = 1 / (sizes.mean() + _TELLING)
    for _ in range(_ROUNDS):
        share = float((weights @ then + imagined) / (weights @ final + imagined))
        errors, chance = np.log((then + 0.5) / (share * final + 0.5)), max(1 - share, 0) / (share * final + 1)
        weights = usual / np.maximum(np.abs(errors) / np.sqrt(chance + _CLOSE**2), 1)
    releases = (usual * sizes).sum() + 1
    prior = (_PRIOR_SCATTER * np.log(share)) ** 2 + _SURPRISE**2
    variance = ((usual * sizes) @ (np.minimum(errors**2, 1) - chance) + prior) / releases
    # The share itself is learnt from few releases, which widens the next one's scatter.
    return share, float(np.sqrt(max(variance, 0) * (1 + 3 / releases)))
