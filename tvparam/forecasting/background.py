"""What is known at an origin beside a region's own latest segment."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from tvparam.data.signal import NO_CASES, Signal
from tvparam.data.snapshot import PublishedRegion
from tvparam.forecasting.pool import Pool
from tvparam.nowcasting.final_counts import RegionNowcast, completed
from tvparam.support.days import WEEK

PAST_WEEKS = 272
"""How far a forecast looks back: five years, and the weeks around the same date then."""
# A pool is kept for a year more, since a region's last report may be that old.
_POOLED_DAYS = (PAST_WEEKS + 53) * WEEK


@dataclass(frozen=True, eq=False)
class Background:
    """That of one region. Each part may be absent."""

    published: Signal = NO_CASES
    """Its own cases, also those before a gap. The last ones are completed by the `nowcast`."""
    pool: Pool | None = None
    nowcast: RegionNowcast | None = None
    disease: str | None = None


@dataclass(frozen=True, eq=False)
class Backgrounds:
    """Those of all the regions at one origin. They are small enough to be sent to every worker."""

    pools: Mapping[str, Pool] = field(default_factory=dict)
    """By the `source` of their regions."""
    nowcasts: Mapping[str, RegionNowcast] = field(default_factory=dict)
    disease: str | None = None

    def completed(self, reports: PublishedRegion) -> PublishedRegion:
        """The reports from which every method forecasts."""
        return completed(reports, self.nowcasts.get(reports.region))

    def of(self, reports: PublishedRegion, start: date | None) -> Background:
        """The `reports` are the `completed` ones."""
        nowcast = self.nowcasts.get(reports.region)
        return Background(reports.cases.since(start), self.pools.get(reports.source), nowcast, self.disease)


def pools_of(
    regions: Mapping[str, PublishedRegion], nowcasts: Mapping[str, RegionNowcast], start: date | None
) -> dict[str, Pool]:
    """The completed cases of the regions, by their source."""
    sources: dict[str, dict[str, Signal]] = defaultdict(dict)
    for name, published in regions.items():
        if len(cases := completed(published, nowcasts.get(name)).cases.since(start)):
            sources[published.source][name] = cases
    return {source: Pool.of(members, _POOLED_DAYS) for source, members in sources.items() if len(members) > 1}
