"""The step `nowcast`: what the latest counts will come to, and how the nowcasts of earlier releases fared."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tvparam.data.signal import Signal
from tvparam.data.snapshot import PublishedRegion, Snapshot
from tvparam.evaluation.backtest import parse_origins
from tvparam.evaluation.nowcast_scores import counts_after, nowcast_scores, settled_counts
from tvparam.notes.note import Note, assumption, remark, warning
from tvparam.nowcasting.final_counts import RegionNowcast
from tvparam.nowcasting.regions import nowcasts_at
from tvparam.nowcasting.revisions import FEWEST_RELEASES
from tvparam.reading.archive import with_all_regions
from tvparam.support.arrays import Days
from tvparam.support.days import WEEK, weekdays
from tvparam.support.errors import InputError
from tvparam.support.progress import track
from tvparam.workflows.inputs import Inputs
from tvparam.workflows.nowcast_tables import (
    TargetNowcast,
    delay_table,
    final_values,
    quantile_table,
    report_table,
    target_nowcasts,
)
from tvparam.workflows.record import Record, RegionNotes
from tvparam.workflows.result_data import ResultData, by_region

_TOO_FEW = (
    f"A nowcast learns from {FEWEST_RELEASES + 1} or more releases of the counts, in different periods. Give a file "
    "with a column of release dates, such as as_of, or a line list with report dates; or give --reporting-delay."
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class NowcastData(ResultData):
    """What `nowcast` finds."""

    nowcasts: pd.DataFrame
    """region, as_of, date, target, quantile, value. `weekly_cases` are the seven days that end on `date`."""
    reports: pd.DataFrame
    """region, as_of, date, target, age, reported: what each release gave. With `origins`, also the `final` count."""
    delays: pd.DataFrame
    """region, as_of, days, share: how much of a final count is in after so many days, at the last origin."""
    scores: pd.DataFrame | None = None
    """With `origins`: target, age, n, wis, mae, report_mae, relative_wis, coverage_50, _90 and _95."""
    region_scores: pd.DataFrame | None = None
    """The same for each region."""

    def bands(self) -> pd.DataFrame:
        """`reports`, with the `median` and the 90% band of each nowcast."""
        table, levels = self.nowcasts, {"median": 0.5, "lower": 0.05, "upper": 0.95}
        band = {name: table.loc[table["quantile"] == q, "value"].to_numpy() for name, q in levels.items()}
        return self.reports.assign(**band)


@dataclass(frozen=True, eq=False)
class _AtRelease:
    day: np.datetime64
    known: Snapshot
    nowcasts: Mapping[str, RegionNowcast]


@dataclass(frozen=True, eq=False)
class _Latest:
    """One region at the last origin at which it has a nowcast."""

    day: np.datetime64
    published: PublishedRegion
    nowcast: RegionNowcast


def nowcast_step(inputs: Inputs) -> NowcastData:
    releases, notes = _releases(inputs)
    parts, latest = _nowcasts(inputs, releases)
    if len(lacking := np.setdiff1d(releases, [part.release for part in parts])):
        notes.append(warning("origins_without_nowcast", count=len(lacking), first=lacking[0]))
    reports, quantiles = report_table(parts), np.concatenate([part.quantiles for part in parts])
    scores: dict[str, pd.DataFrame] = {}
    if inputs.settings.nowcast.origins is not None:
        final = _final_counts(inputs, releases[0], list(latest))
        reports["final"] = np.concatenate([final_values(part, final.get(part.region)) for part in parts])
        if (is_old := _is_in_old_unit(inputs, reports)).any():
            reports["final"] = reports["final"].mask(is_old)
            notes.append(warning("old_unit_not_scored", regions=reports["region"][is_old].unique()))
        # The last release cannot be scored against itself.
        judged = reports.assign(final=reports["final"].where(reports["as_of"] < inputs.archive.extracted_on))
        for name, by in (("scores", []), ("region_scores", ["region"])):
            scores[name] = nowcast_scores(judged, quantiles, [*by, "target", "age"])
        notes += [warning("no_nowcast_is_scored")] * scores["scores"].empty
    record = _record(inputs, latest, notes)
    return NowcastData(
        record=record,
        nowcasts=record.with_measure(quantile_table(reports, quantiles)),
        reports=record.with_measure(reports),
        delays=by_region({name: delay_table(own.nowcast, own.day) for name, own in latest.items()}),
        **{name: record.with_measure(table) for name, table in scores.items()},
    )


def _is_in_old_unit(inputs: Inputs, reports: pd.DataFrame) -> "pd.Series[bool]":
    regions = inputs.snapshot.regions.items()
    changed_on = {name: change.note.values["release"] for name, own in regions if (change := own.unit_change)}
    return reports["as_of"] < pd.to_datetime(reports["region"].astype(object).map(changed_on))


def _nowcasts(inputs: Inputs, releases: Days) -> tuple[list[TargetNowcast], dict[str, _Latest]]:
    """All the nowcasts, by region and release; and each region's last one."""
    start, parts, latest = inputs.settings.start, list[TargetNowcast](), dict[str, _Latest]()
    for each in _at_releases(inputs, releases):
        for name in each.known.regions.keys() & each.nowcasts.keys():
            published, nowcast = each.known.regions[name], each.nowcasts[name]
            if own := [
                part for part in target_nowcasts(published, nowcast, each.day, start) if len(part.periods)
            ]:
                parts += own
                if name not in latest or each.day > latest[name].day:
                    latest[name] = _Latest(each.day, published, nowcast)
    if parts:
        return sorted(parts, key=lambda part: (part.region, part.release)), dict(sorted(latest.items()))
    if not any(len(each.cases.since(start)) for each in inputs.snapshot.regions.values()):
        raise InputError("The data have no cases to nowcast. Check them with `tvparam check`.")
    if inputs.settings.reporting_delay:
        raise InputError(
            "No count has half its cases in. Give a longer series, or a shorter --reporting-delay."
        )
    raise InputError(_TOO_FEW)


def _releases(inputs: Inputs) -> tuple[Days, list[Note]]:
    """The last release by each origin, each once; and a warning of the origins outside the releases."""
    archive, asked = inputs.archive, inputs.settings.nowcast.origins
    if asked is None:
        return np.array([archive.extracted_on]), []
    if not archive.has_releases:
        raise InputError(
            "--origins replays earlier releases, and the data have none. Give a file with a column of release dates, "
            "such as as_of, or leave out --origins."
        )
    origins, releases = parse_origins(asked), archive.releases
    first, last = releases[0], releases[-1]
    inside = origins[(origins >= first) & (origins < last + WEEK)]
    if not len(inside):
        raise InputError(
            f"No origin from {origins[0]} to {origins[-1]} lies among the releases, which run from {first} to {last}."
        )
    notes = [warning("origins_outside_data", count=len(origins) - len(inside), first=first, last=last)]
    return np.unique(releases[np.searchsorted(releases, inside, "right") - 1]), notes * (
        len(inside) < len(origins)
    )


def _at_releases(inputs: Inputs, releases: Days) -> Iterator[_AtRelease]:
    """Releases of one weekday follow each other, since they learn from the same earlier ones."""
    settings, archive = inputs.settings, inputs.archive
    if settings.nowcast.origins is None:
        yield _AtRelease(releases[0], inputs.snapshot, inputs.nowcasts())
        return
    whole = with_all_regions(archive, inputs.snapshot, None)[0]
    for day in track(releases[np.argsort(weekdays(releases), kind="stable")], "Nowcasting", len(releases)):
        then, everyone = archive.at_release(day), whole.at_release(day)
        try:
            known = then.known_at()
        except InputError:  # The regions or the days that were asked for had not appeared yet.
            continue
        pooled = (
            (everyone, known if whole is archive else everyone.known_at()) if settings.forecast.pool else None
        )
        yield _AtRelease(day, known, nowcasts_at(then, known, None, settings.for_nowcast, pooled))


def _final_counts(inputs: Inputs, first: np.datetime64, regions: Sequence[str]) -> dict[str, Signal]:
    """Each count as it stood after `--max-delay`; or else in the last release, if it is complete there."""
    archive, known, days = inputs.archive, inputs.snapshot, inputs.settings.max_delay
    cases = {name: known.regions[name].cases for name in regions if name in known.regions}
    if days is None:
        latest = inputs.nowcasts()
        return {name: settled_counts(own, latest.get(name)) for name, own in cases.items()}
    triangles = archive.triangles(known, cases, int((archive.releases > first).sum()) + 1)
    return {name: counts_after(own, triangles[name], days) for name, own in cases.items()}


def _record(inputs: Inputs, latest: Mapping[str, _Latest], notes: Sequence[Note]) -> Record:
    regions = {
        name: RegionNotes(
            notes=(assumption("counts_completed", source=own.nowcast.source), *own.nowcast.notes)
            if len(own.nowcast.cases)
            else (assumption("counts_are_final"),),
            measure=own.published.measure,
            period=own.published.period,
            last_day=pd.Timestamp(own.published.cases.periods.ends[-1]),
            scale=own.published.scale,
        )
        for name, own in latest.items()
    }
    failures = {
        name: "It has no cases, or too few releases or complete counts."
        for name in inputs.snapshot.regions
        if name not in latest
    }
    unused = {"strict": remark("nowcast_repairs_nothing")}
    if all(own.nowcast.is_learnt for own in latest.values()):
        unused["reporting_delay"] = remark("releases_show_completeness")
    notes = [*notes, *inputs.date_assumed(regions.values())]
    return inputs.record("nowcast", regions, failures, notes, unused_options=unused)
