"""The one entry to the nowcast: those of a file's regions, as they were known at an origin."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from tvparam.data.signal import Signal
from tvparam.data.snapshot import Snapshot
from tvparam.nowcasting.ages import Calendar
from tvparam.nowcasting.final_counts import RegionNowcast
from tvparam.nowcasting.options import NowcastSettings
from tvparam.nowcasting.revisions import RELEASES, from_revisions
from tvparam.nowcasting.schedule import on_schedule
from tvparam.nowcasting.stated_delay import from_delay
from tvparam.reading.archive import Archive


def nowcasts_at(
    archive: Archive,
    known: Snapshot,
    origin: np.datetime64 | None,
    settings: NowcastSettings,
    pooled: tuple[Archive, Snapshot] | None,
) -> dict[str, RegionNowcast]:
    """The nowcast of each region that has one: from its releases, or else from the reporting delay.

    `known` is `archive.known_at(origin)`. `pooled` is what `with_all_regions` gave, and its regions get a nowcast
    too. Without it, each region learns from its own revisions alone.
    """
    whole, everyone = pooled or (archive, known)
    nowcasts = _learnt(whole, everyone, everyone.regions, origin, settings, together=pooled is not None)
    if summed := known.regions.keys() - everyone.regions.keys():  # --region may name a sum of regions.
        nowcasts |= _learnt(archive, known, summed, origin, settings, together=False)
    if delay := settings.reporting_delay:
        today = max(everyone.releases_used, default=origin or archive.extracted_on)
        for name, published in (everyone.regions | known.regions).items():
            if name not in nowcasts and (published.cases.values >= 0).any():
                nowcasts[name] = from_delay(name, published.cases, delay, today, seed=settings.seed)
    return nowcasts


def _learnt(
    archive: Archive,
    known: Snapshot,
    regions: Collection[str],
    origin: np.datetime64 | None,
    settings: NowcastSettings,
    *,
    together: bool,
) -> dict[str, RegionNowcast]:
    """Regions learn `together` if they count the same thing on the same periods."""
    triangles = on_schedule(archive.triangles(known, regions, RELEASES, origin))
    groups: dict[tuple[str, Calendar], dict[str, Signal]] = defaultdict(dict)
    for name, triangle in triangles.items():
        if len(triangle.periods) > 1:
            published, calendar = known.regions[name], Calendar.of(triangle.periods, triangle.releases[0])
            groups[published.source if together else name, calendar][name] = published.cases
    nowcasts: dict[str, RegionNowcast] = {}
    for (_, calendar), cases in groups.items():
        nowcasts |= from_revisions(
            cases, triangles, calendar, max_delay=settings.max_delay, seed=settings.seed
        )
    return nowcasts
