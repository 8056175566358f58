"""The step `estimate`: the daily rates and Rt, with bands."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import pandas as pd

from tvparam.data.repaired import RepairedRegion
from tvparam.data.snapshot import PublishedRegion
from tvparam.estimation.averted import without_vague_answers
from tvparam.estimation.incidence import incidence, with_seasons
from tvparam.estimation.model_rates.explanation import confused_pairs, explain
from tvparam.estimation.model_rates.past_what_if import answers
from tvparam.estimation.model_rates.region import RegionRates
from tvparam.estimation.renewal.intervals import Intervals
from tvparam.estimation.segment import SegmentEstimate
from tvparam.estimation.state_space.sharing import Belief
from tvparam.forecasting.scenarios.parser import Scenario
from tvparam.notes.note import Note, assumption, remark, warning
from tvparam.support.errors import InputError
from tvparam.workflows.inputs import Inputs, notes_of
from tvparam.workflows.past_scenarios import change_in, past_scenarios
from tvparam.workflows.rates import RatePlan, joined_tables, unread_surveys, unused_by_estimators
from tvparam.workflows.record import NO_NETWORK, Record, RegionNotes
from tvparam.workflows.result_data import ResultData, by_region
from tvparam.workflows.shared_effects import with_shared_effects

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
    contributions: pd.DataFrame | None = None
    """region, date, part, value: the change in log `Rt_model` since the first day, by immunity, driver and the rest."""
    averted: pd.DataFrame | None = None
    """region, method, scenario, quantity, baseline, with_change, averted, lower, upper: totals over all the days."""
    what_if: pd.DataFrame | None = None
    """region, scenario, quantity, date, baseline, with_change, lower, upper: each past scenario's expected counts."""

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
    plan, request = RatePlan.of(inputs, inputs.nowcasts()), inputs.request
    compares = request.command == "run" and "compare" in request.settings.steps
    with_evidence = compares and len(inputs.snapshot.regions) <= _FEW_REGIONS
    last_day = max(
        (published.dates[-1] for published in inputs.snapshot.regions.values()),
        default=inputs.archive.last_day,
    )
    scenarios, left_out = past_scenarios(
        request.settings.scenarios if request.command == "estimate" else (), last_day
    )
    # A config whose scenarios are all for the forecast needs no warning.
    notes = left_out * bool(scenarios)
    plan, shared = with_shared_effects(inputs, plan)
    parts, failures = inputs.each_region(
        partial(_estimate_region, plan, with_evidence, scenarios, shared), "Estimating"
    )
    if drivers := plan.knowledge.drivers:
        read = assumption(
            "drivers_read",
            file=drivers.source,
            sha256=drivers.sha256,
            switches=drivers.switches,
            shared=shared.names if shared else (),
        )
        notes += [read, *drivers.notes, *(confused_pairs(shared) if shared else ())]
    revised = [region for region, nowcast in plan.nowcasts.items() if nowcast.is_learnt]
    record = _record(inputs, parts, failures, revised).with_notes(notes)
    if left_out and not scenarios and "scenarios" in request.given:
        unused = {"scenarios": remark("no_past_scenario", reasons=left_out)}
        record = replace(record, unused_options={**record.unused_options, **unused})
    tables = joined_tables({region: part.tables for region, part in parts.items()})
    if "averted" in tables:
        tables["averted"], vague = without_vague_answers(tables["averted"])
        given = tables["averted"].dropna()[["region", "scenario"]].drop_duplicates()
        record, tables["what_if"] = record.with_notes(vague), tables["what_if"].merge(given)
    latest = {region: part.latest for region, part in parts.items()}
    nowcasts = {
        region: own.table() for region, own in plan.nowcasts.items() if region in parts and len(own.unsettled)
    }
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
        contributions=tables.get("contributions"),
        averted=record.with_measure(tables["averted"]) if "averted" in tables else None,
        what_if=tables.get("what_if"),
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
    settings = inputs.settings
    smoothing = settings.smoothing.for_estimates()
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
    notes += inputs.date_assumed(regions.values())
    resolved = {"smoothing.method": smoothing.filter_name} if "inversion" in estimators else {}
    resolved |= {"estimator": next(iter(estimators))} if len(estimators) == 1 else {}
    return inputs.record("estimate", regions, failures, notes, resolved=resolved, unused_options=unused)


def _estimate_region(
    plan: RatePlan,
    with_evidence: bool,
    scenarios: Sequence[Scenario],
    shared: Belief | None,
    published: PublishedRegion,
) -> _RegionEstimate:
    """Rt is estimated for each segment between long gaps, with the model that suits the latest.

    `with_evidence` asks for the state-space estimator's verdict even where the rates come from the inversion.
    """
    settings, estimates, failed = plan.settings, list[SegmentEstimate](), []
    segments = plan.segments(published)
    estimator, (rates, on_rates) = (
        plan.estimator(segments[-1]),
        plan.state_space(segments, published, is_needed=bool(scenarios)),
    )
    tables = rates.tables() if rates else plan.evidence(published)[0] if with_evidence else {}
    if rates and (drivers := plan.knowledge.drivers):
        explained, on_drivers = explain(rates, drivers.columns, shared)
        tables, on_rates = tables | explained, [*on_rates, *on_drivers]
    if scenarios:
        answered, on_scenarios = _what_if(plan, rates, segments[-1], scenarios)
        tables, on_rates = tables | answered, [*on_rates, *on_scenarios]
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
        incidence(segments, published.cases.since(settings.start), estimator.nowcast, latest.cut_on),
        "state-space" if rates else "inversion",
        tables,
    )


def _what_if(
    plan: RatePlan, rates: RegionRates | None, latest: RepairedRegion, scenarios: Sequence[Scenario]
) -> tuple[dict[str, pd.DataFrame], list[Note]]:
    if rates is None:
        raise InputError("A scenario in the past needs the state-space estimator. Leave out --estimator.")
    if not latest.scale.is_count:
        raise InputError(
            "A scenario in the past needs counts of people. Turn the rate into cases with --column rate=HEADER, "
            "--per and --population."
        )
    changes = {each.name: change_in(rates, latest.region, each, plan.knowledge.drivers) for each in scenarios}
    known = {name: change for name, change in changes.items() if change}
    tables, notes = answers(rates, known) if known else ({}, [])
    return tables, notes + [
        warning("scenario_without_effect", scenario=name) for name in changes if name not in known
    ]
