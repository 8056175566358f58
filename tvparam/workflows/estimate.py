"""The step `estimate`: the daily rates and Rt, with bands."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from tvparam.data.repair import repair_segments
from tvparam.data.snapshot import PublishedRegion
from tvparam.estimation.incidence import incidence, with_seasons
from tvparam.estimation.renewal.intervals import Intervals, intervals_for
from tvparam.estimation.segment import Estimator, SegmentEstimate
from tvparam.estimation.states.outbreak import model_for
from tvparam.models.catalog import ModelChoice
from tvparam.notes.note import remark, warning
from tvparam.nowcast.completeness import Completeness, from_delay
from tvparam.nowcast.revisions import RELEASES, by_revisions
from tvparam.support.errors import InputError
from tvparam.workflows.inputs import Inputs, notes_of
from tvparam.workflows.record import NO_NETWORK, Record, RegionNotes
from tvparam.workflows.result_data import ResultData, by_region
from tvparam.workflows.settings import Settings


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class EstimateData(ResultData):
    """What `estimate` finds."""

    rates: pd.DataFrame
    """region, date, parameter, raw, estimate, lower, upper, informed. A date's rate leads to the next day.

    The parameters are the model's rates, `Rt` by day of infection, the `growth_rate` of the counts, and `Rt_model`.
    """
    compartments: pd.DataFrame
    """region, date, series, source, value, in people."""
    active_days: Mapping[str, float]
    """How long a case stays active at each region's latest rates, where the model counts active cases."""
    headline: pd.DataFrame
    """The rows of `rates` to quote, with `chance_growing`: Rt and the growth rate, on the last day of which half the
    cases are counted.
    """
    nowcast: pd.DataFrame | None = None
    """region, date, reported, estimate, lower, upper: what the incomplete counts will come to."""

    incidence: pd.DataFrame | None = None
    """region, date, reported, estimate, lower, upper, complete, season, day: the cases of each week or month."""

    intervals: Mapping[str, Intervals] = field(default_factory=dict)
    """The generation time and the delay that each region's Rt rests on."""
    cut_on: Mapping[str, pd.Timestamp | None] = field(default_factory=dict)
    """Each region's last day that was used, if later ones were left out as incomplete."""

    def latest(self) -> pd.DataFrame:
        """Each region's row for the last day of each parameter."""
        last = self.rates.groupby(["region", "parameter"])["date"].transform("max")
        return self.rates[self.rates["date"] == last].drop(columns="raw")


@dataclass(frozen=True)
class _RegionEstimate:
    notes: RegionNotes
    rates: pd.DataFrame
    compartments: pd.DataFrame
    latest: SegmentEstimate
    incidence: pd.DataFrame


def estimate_step(inputs: Inputs) -> EstimateData:
    settings, archive, regions = inputs.settings, inputs.archive, inputs.snapshot.regions
    learnt, delay = (
        by_revisions(archive.triangles(inputs.snapshot, regions, RELEASES)),
        settings.reporting_delay,
    )
    completeness = (dict.fromkeys(regions, from_delay(delay, archive.extracted_on)) if delay else {}) | learnt
    parts, failures = inputs.each_region(
        partial(_estimate_region, settings, inputs.choice, completeness, inputs.last_complete_day),
        "Estimating",
    )
    record = _record(inputs, {region: part.notes for region, part in parts.items()}, failures, learnt.keys())
    latest = {region: part.latest for region, part in parts.items()}
    nowcasts = {region: part.nowcast for region, part in latest.items() if len(part.nowcast)}
    counted = {region: part.incidence for region, part in parts.items() if len(part.incidence)}
    scales = {region: notes.scale for region, notes in record.regions.items()}
    return EstimateData(
        record=record,
        rates=by_region({region: part.rates for region, part in parts.items()}),
        compartments=record.with_unit(
            by_region({region: part.compartments for region, part in parts.items()})
        ),
        active_days={
            region: part.active_days for region, part in latest.items() if part.active_days is not None
        },
        headline=by_region({region: part.headline for region, part in latest.items()}),
        nowcast=record.with_unit(by_region(nowcasts)) if nowcasts else None,
        incidence=record.with_unit(by_region(with_seasons(counted, scales))) if counted else None,
        intervals={region: part.intervals for region, part in latest.items()},
        cut_on={region: part.cut_on for region, part in latest.items()},
    )


def _record(
    inputs: Inputs, regions: Mapping[str, RegionNotes], failures: Mapping[str, str], revised: Set[str]
) -> Record:
    """`revised` are the regions whose completeness was learnt from their releases."""
    settings, archive = inputs.settings, inputs.archive
    smoothing, delay = settings.smoothing.for_estimates(), settings.reporting_delay
    unused = NO_NETWORK | smoothing.unused_options()
    if regions.keys() <= revised:
        unused["reporting_delay"] = remark("releases_show_completeness")
    if settings.generation_time and settings.delay:
        unused["disease"] = remark("both_times_given")
    notes = inputs.joint_fall(left_out=True) + [warning("rt_is_not_causal")] * smoothing.causal
    dates_the_file = bool(delay and delay.moments[0] and not archive.has_releases)
    if dates_the_file and not settings.as_of and any(own.period != "day" for own in regions.values()):
        notes.append(warning("file_date_assumed", day=archive.last_day))
    resolved = {"smoothing.method": smoothing.filter_name}
    record = inputs.record("estimate", regions, failures, notes, resolved=resolved, unused_options=unused)
    # Without releases, --as-of still says when the file was made.
    still_unused = {
        path: why for path, why in record.unused_options.items() if path != "as_of" or not dates_the_file
    }
    return replace(record, unused_options=still_unused)


def _estimate_region(
    settings: Settings,
    choice: ModelChoice,
    completeness: Mapping[str, Completeness],
    complete_until: np.datetime64 | None,
    published: PublishedRegion,
) -> _RegionEstimate:
    """Each segment between long gaps is estimated by itself, with the model that suits the latest."""
    segments, estimates, failed = repair_segments(published, settings), list[SegmentEstimate](), []
    model = model_for(choice, segments[-1])
    estimator = Estimator(
        model=model,
        intervals=intervals_for(settings, model),
        completeness=completeness.get(published.region),
        complete_until=complete_until,
        smoothing=settings.smoothing.for_estimates(),
        infectious_days=settings.infectious_days,
        seed=settings.seed,
    )
    for segment in reversed(segments):
        try:
            # The gap before a segment has a warning of its own, so an error need not repeat it.
            own_repairs = tuple(entry for entry in segment.repairs if entry.kind != "gap")
            estimates.insert(
                0, estimator.estimate(replace(segment, repairs=own_repairs), is_latest=not estimates)
            )
        except InputError as error:
            failed.append((segment, error))
    if not estimates:
        gaps = (entry.message for entry in segments[-1].repairs if entry.kind == "gap")
        raise InputError(" ".join([str(failed[0][1]), *gaps]))
    latest, spans = estimates[-1], [(segment.first_day, segment.last_day) for segment, _ in failed]
    notes = [warning("segments_without_estimate", spans=spans, reason=failed[0][1])] if failed else []
    return _RegionEstimate(
        notes_of(segments, model.name, [*notes, *latest.notes]),
        pd.concat(part.rates for part in estimates),
        pd.concat(part.compartments for part in estimates),
        latest,
        incidence(segments, published.cases.since(settings.start), latest.nowcast, latest.cut_on),
    )
