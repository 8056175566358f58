"""Paths through the season from any origin, and how such outlooks fared in earlier seasons."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from operator import itemgetter
from typing import Any

import numpy as np

from tvparam.data.snapshot import PublishedRegion
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.counts.summaries import YEARS_BACK
from tvparam.forecasting.forecasters.weekly_counts import WeeklyForecaster
from tvparam.forecasting.neural.season_ensemble import shipped_seasons
from tvparam.forecasting.plan import ForecastPlan
from tvparam.forecasting.seasons.long_horizon import with_seasons
from tvparam.forecasting.seasons.outlook import peak_columns
from tvparam.forecasting.seasons.paths import SeasonPaths
from tvparam.forecasting.seasons.year import FEWEST_DAYS
from tvparam.reading.archive import Archive
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError

# An earlier season is scored if this share of its weeks was reported.
_REPORTED = 0.5
# A region that has not reported for more days than these has no outlook.
_STALE_DAYS = 28
# So many paths are drawn at a time, which bounds the memory.
_BATCH_PATHS = 30_000

Outlooks = dict[str, tuple[ForecastContext, SeasonPaths]]


def still_reporting(
    regions: Mapping[str, PublishedRegion], origin: np.datetime64 | None = None
) -> dict[str, PublishedRegion]:
    """Those with a recent report at the `origin`, which by default is the last report of all."""
    last_days = [own.dates[-1] for own in regions.values()] + ([] if origin is None else [origin])
    today = max(last_days, default=np.datetime64(0, "D"))
    return {name: own for name, own in regions.items() if own.dates[-1] >= today - _STALE_DAYS}


def season_outlooks(
    plan: ForecastPlan, regions: Mapping[str, PublishedRegion], origin: np.datetime64 | None = None
) -> Outlooks:
    """The paths of the plan's first method, for those of the `regions` that have seasons."""
    method, contexts = plan.methods[0], []
    if not isinstance(method, WeeklyForecaster):
        return {}
    for reports in regions.values():
        if reports.period != "month" and np.ptp(reports.dates).astype(int) >= FEWEST_DAYS:
            with suppress(InputError):  # A region that cannot be forecast has no outlook either.
                contexts.append(replace(plan, mechanisms=None).context(reports, origin))
    contexts = [
        context for context, is_seasonal in zip(contexts, with_seasons(contexts), strict=True) if is_seasonal
    ]
    paths, outlooks = plan.settings.forecast.paths, Outlooks()
    size = max(1, _BATCH_PATHS // paths) if method.batched else 1
    for batch in (contexts[first : first + size] for first in range(0, len(contexts), size)):
        drawn = method.season_paths(batch, paths=paths, seed=plan.seed)
        outlooks |= {
            context.region: (context, own)
            for context, own in zip(batch, drawn, strict=True)
            if context.origin <= own.season.last
        }
    return outlooks


def outlooks_at(
    plan: ForecastPlan, archive: Archive, regions: Collection[str], origin: np.datetime64
) -> Outlooks:
    """`season_outlooks` from what was known at a past `origin`."""
    try:
        known = archive.known_at(origin)
        wanted = still_reporting(
            {name: known.regions[name] for name in regions if name in known.regions}, origin
        )
        return season_outlooks(plan.at(archive, known, origin, wanted), wanted, origin) if wanted else {}
    except InputError:
        return {}


def track_record(plan: ForecastPlan, archive: Archive, today: Outlooks) -> list[dict[str, Any]]:
    """A row for each region and earlier season: the outlook from this time of that season, and the peak that came.

    An origin up to the last day that the networks have learnt is no evidence of skill, and is left out.
    """
    plan, rows = replace(plan, methods=plan.methods[:1]), []
    if not today or plan.learns_at_each_origin:
        return []
    learnt = (plan.methods[0].learnt_until(context) for context, _ in today.values())
    last_learnt = max([shipped_seasons().last_day, *(day for day in learnt if day is not None)])
    origins = max(context.origin for context, _ in today.values()) - WEEK * YEARS_BACK[::-1]
    for origin in origins[origins > last_learnt]:
        for region, (_, then) in outlooks_at(plan, archive, list(today), origin).items():
            now = today[region][1]
            outcome = now.outcome_of(then.season)
            if then.season.last <= now.last_report and np.isfinite(outcome.draws).sum() >= _REPORTED * len(
                then.present.periods
            ):
                came = {
                    f"observed_{name}": peak_columns(outcome)[name] for name in ("peak_week", "peak_size")
                }
                labels = {
                    "region": region,
                    "method": plan.methods[0].name,
                    "season": then.season.name,
                    "origin": origin,
                }
                rows.append(labels | peak_columns(then.present) | came)
    return sorted(rows, key=itemgetter("region"))
