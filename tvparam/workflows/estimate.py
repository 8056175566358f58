"""The step `estimate`: the daily rates and Rt, with bands."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import pandas as pd

from tvparam.data.repair import repair_segments
from tvparam.data.snapshot import PublishedRegion
from tvparam.estimation.incidence import incidence, with_seasons
from tvparam.estimation.renewal.intervals import Intervals
from tvparam.estimation.segment import SegmentEstimate
from tvparam.notes.note import assumption, remark, warning
from tvparam.support.errors import InputError
from tvparam.workflows.inputs import Inputs, notes_of
from tvparam.workflows.rates import RatePlan, joined_tables, unread_surveys, unused_by_estimators
from tvparam.workflows.record import NO_NETWORK, Record, RegionNotes
from tvparam.workflows.result_data import ResultData, by_region

# In a run of more regions than this, those that the inversion serves get no verdict by evidence, to save time.
_FEW_REGIONS = 8


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class EstimateData(ResultData):
    """What `estimate` finds."""

    rates: pd.DataFrame
    """region, date, parameter, raw, estimate, lower, upper, informed. A date's rate leads to the next day.

    The parameters are the model's rates, `Rt` by day of infection, the `growth_rate` of the counts, and `Rt_model`.
    Where the immunity is known, the state-space estimator adds `R0`, the share `susceptible` and all `infections`.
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

    parameters: pd.DataFrame | None = None
    """region, parameter, estimate, lower, upper: the state-space estimator's constants. Blank if not determined."""
    evidence: pd.DataFrame | None = None
    """region, parameter, verdict, log_bayes_factor: whether each rate is constant, time-dependent or undecided."""
    effects: pd.DataFrame | None = None
    """region, driver, estimate, lower, upper: the change in log transmission for one unit of each driver."""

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
    estimator: str
    tables: Mapping[str, pd.DataFrame]
    """Those of the state-space estimator."""


def estimate_step(inputs: Inputs) -> EstimateData:
    plan, request = RatePlan.of(inputs), inputs.request
    compares = request.command == "run" and "compare" in request.settings.steps
    with_evidence = compares and len(inputs.snapshot.regions) <= _FEW_REGIONS
    parts, failures = inputs.each_region(partial(_estimate_region, plan, with_evidence), "Estimating")
    record = _record(inputs, parts, failures, plan.revised)
    if drivers := plan.knowledge.drivers:
        record = record.with_notes(
            [assumption("drivers_read", file=drivers.source, sha256=drivers.sha256), *drivers.notes]
        )
    tables = joined_tables({region: part.tables for region, part in parts.items()})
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
        parameters=tables.get("parameters"),
        evidence=tables.get("evidence"),
        effects=tables.get("effects"),
        intervals={region: part.intervals for region, part in latest.items()},
        cut_on={region: part.cut_on for region, part in latest.items()},
    )


def _record(
    inputs: Inputs,
    parts: Mapping[str, _RegionEstimate],
    failures: Mapping[str, str],
    revised: Collection[str],
) -> Record:
    """`revised` are the regions whose completeness was learnt from their releases."""
    settings, archive = inputs.settings, inputs.archive
    smoothing, delay = settings.smoothing.for_estimates(), settings.reporting_delay
    regions = {region: part.notes for region, part in parts.items()}
    estimators = {part.estimator for part in parts.values()}
    unused = NO_NETWORK | smoothing.unused_options() | unused_by_estimators(estimators)
    if regions.keys() <= set(revised):
        unused["reporting_delay"] = remark("releases_show_completeness")
    if settings.generation_time and settings.delay:
        unused["disease"] = remark("both_times_given")
    notes = inputs.joint_fall(left_out=True) + [warning("rt_is_not_causal")] * (
        smoothing.causal and "inversion" in estimators
    )
    notes += unread_surveys(inputs.snapshot.recognised)
    dates_the_file = bool(delay and delay.moments[0] and not archive.has_releases)
    if dates_the_file and not settings.as_of and any(own.period != "day" for own in regions.values()):
        notes.append(warning("file_date_assumed", day=archive.last_day))
    resolved = {"smoothing.method": smoothing.filter_name} if "inversion" in estimators else {}
    resolved |= {"estimator": next(iter(estimators))} if len(estimators) == 1 else {}
    record = inputs.record("estimate", regions, failures, notes, resolved=resolved, unused_options=unused)
    # Without releases, --as-of still says when the file was made.
    still_unused = {
        path: why for path, why in record.unused_options.items() if path != "as_of" or not dates_the_file
    }
    return replace(record, unused_options=still_unused)


def _estimate_region(plan: RatePlan, with_evidence: bool, published: PublishedRegion) -> _RegionEstimate:
    """Rt is estimated for each segment between long gaps, with the model that suits the latest.

    `with_evidence` asks for the state-space estimator's verdict even where the rates come from the inversion.
    """
    settings, estimates, failed = plan.settings, list[SegmentEstimate](), []
    segments = repair_segments(published, settings)
    estimator, (rates, on_rates) = plan.estimator(segments[-1]), plan.state_space(segments, published)
    tables = rates.tables() if rates else plan.evidence(published)[0] if with_evidence else {}
    for segment in reversed(segments):
        try:
            # The gap before a segment has a warning of its own, so an error need not repeat it.
            own_repairs = tuple(entry for entry in segment.repairs if entry.kind != "gap")
            estimates.insert(
                0, estimator.estimate(replace(segment, repairs=own_repairs), rates, is_latest=not estimates)
            )
        except InputError as error:
            failed.append((segment, error))
    if not estimates:
        gaps = (entry.message for entry in segments[-1].repairs if entry.kind == "gap")
        raise InputError(" ".join([str(failed[0][1]), *gaps]))
    latest, spans = estimates[-1], [(segment.first_day, segment.last_day) for segment, _ in failed]
    notes = [warning("segments_without_estimate", spans=spans, reason=failed[0][1])] if failed else []
    return _RegionEstimate(
        notes_of(segments, estimator.model.name, [*notes, *latest.notes, *on_rates]),
        pd.concat(part.rates for part in estimates),
        pd.concat(part.compartments for part in estimates),
        latest,
        incidence(segments, published.cases.since(settings.start), latest.nowcast, latest.cut_on),
        "state-space" if rates else "inversion",
        tables,
    )
