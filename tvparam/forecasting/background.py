"""What is known at an origin beside a region's own latest segment."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from tvparam.data.signal import NO_CASES, Signal
from tvparam.data.snapshot import PublishedRegion, Snapshot
from tvparam.data.triangle import Triangle
from tvparam.estimation.options import RenewalOptions
from tvparam.forecasting.pool import Pool
from tvparam.nowcast.completeness import Completeness, from_delay
from tvparam.nowcast.revisions import RELEASES, by_revisions, from_revisions
from tvparam.reading.archive import Archive
from tvparam.support.days import WEEK

PAST_WEEKS = 272
"""How far a forecast looks back: five years, and the weeks around the same date then."""
# A pool is kept for a year more, since a region's last report may be that old.
_POOLED_DAYS = (PAST_WEEKS + 53) * WEEK


@dataclass(frozen=True, eq=False)
class Background:
    """That of one region. Each part may be absent."""

    published: Signal = NO_CASES
    """Its own cases, also those before a gap."""
    pool: Pool | None = None
    completeness: Completeness | None = None
    disease: str | None = None


@dataclass(frozen=True, eq=False)
class Backgrounds:
    """Those of all the regions at one origin. They are small enough to be sent to every worker."""

    pools: Mapping[str, Pool] = field(default_factory=dict)
    """By the `source` of their regions."""
    revised: Mapping[str, Completeness] = field(default_factory=dict)
    delayed: Completeness | None = None
    """The completeness by `--reporting-delay`, for the regions that have none from their revisions."""
    disease: str | None = None

    def of(self, reports: PublishedRegion, start: date | None) -> Background:
        completeness = self.revised.get(reports.region, self.delayed)
        return Background(
            reports.cases.since(start), self.pools.get(reports.source), completeness, self.disease
        )


def backgrounds_at(
    archive: Archive,
    known: Snapshot,
    origin: np.datetime64 | None,
    *,
    regions: Collection[str],
    renewal: RenewalOptions,
    pooled: tuple[Archive, Snapshot] | None,
) -> Backgrounds:
    """`known` is `archive.known_at(origin)`. `pooled` is what `with_all_regions` gave, unless pooling is off."""
    whole, everyone = pooled or (archive, known)
    wanted = known.regions.keys() & regions
    triangles = whole.triangles(everyone, everyone.regions if pooled else wanted, RELEASES, origin)
    own = {name: triangle for name, triangle in triangles.items() if name in wanted}
    if summed := wanted - everyone.regions.keys():  # --region may name a sum of the file's regions.
        own |= archive.triangles(known, summed, RELEASES, origin)
    today = max(everyone.releases_used, default=origin or archive.extracted_on)
    delayed = from_delay(renewal.reporting_delay, today) if renewal.reporting_delay else None
    sources: dict[str, dict[str, Signal]] = defaultdict(dict)
    for name, published in everyone.regions.items() if pooled else ():
        if len(cases := published.cases.since(archive.options.start)):
            sources[published.source][name] = cases
    pools = {}
    for source, members in sources.items():
        if len(members) > 1:
            total = Triangle.total([triangles[name] for name in sorted(members)]) if triangles else None
            pools[source] = Pool.of(
                members, _POOLED_DAYS, (from_revisions(total) if total else None) or delayed
            )
    return Backgrounds(pools, by_revisions(own), delayed, renewal.disease)
