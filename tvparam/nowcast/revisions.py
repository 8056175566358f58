"""How complete the latest counts are, learnt from how earlier releases were revised."""

from collections.abc import Mapping

import numpy as np

from tvparam.data.triangle import Triangle
from tvparam.notes.note import remark
from tvparam.nowcast.completeness import Completeness
from tvparam.support.arrays import Floats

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


def by_revisions(triangles: Mapping[str, Triangle]) -> dict[str, Completeness]:
    """The completeness of each region that has enough earlier releases."""
    return {region: learnt for region, triangle in triangles.items() if (learnt := from_revisions(triangle))}


def from_revisions(triangle: Triangle) -> Completeness | None:
    """None if the releases are too few to learn from.

    Each age's share compares the counts as they stood at that age with the latest ones. The ages are taken from
    the oldest down, so that a latest count which is itself still young can be completed first.
    """
    today, earlier, dates = triangle.releases[0], triangle.releases[1:], triangle.periods.ends
    if len(earlier) < FEWEST_RELEASES or len(dates) < 2:
        return None
    span = int(triangle.periods.lengths[-1])
    span = span if span > 1 else int(np.median(np.diff(dates[-10:]).astype(int)))
    oldest, offset = max(_FINAL_DAYS // span, _FINAL_PERIODS), int((today - dates[-1]).astype(int)) % span
    # One entry for each count that an earlier release had.
    order, period = np.nonzero(np.isfinite(triangle.counts[1:]))
    age_then, age_now = (
        _age((day - dates[period]).astype(int), span, offset) for day in (earlier[order], today)
    )
    then, now, recency = (
        triangle.counts[order + 1, period],
        triangle.counts[0, period],
        0.5 ** (order / _HALF_LIFE),
    )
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
        today, share[by_day], sd[by_day], remark("by_revisions", releases=len(earlier)), of_periods=True
    )


def _age(days: np.ndarray, span: int, offset: int) -> np.ndarray:
    """In periods, counted from the `offset` days by which the latest release follows the end of a period."""
    return np.asarray(np.maximum(np.round((days - offset) / span), 0).astype(int))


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
