"""`estimate`: the daily rates and Rt, with bands."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Unpack

import numpy as np
import pandas as pd

from tvparam.api._finish import finish
from tvparam.api._inputs import Inputs, notes_of, open_inputs
from tvparam.api._request import Config, Data, open_request
from tvparam.api._settings import Settings
from tvparam.api.keywords.commands import EstimateKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.record import NO_NETWORK, RegionNotes
from tvparam.api.result import Drawings, Result, by_region, rows_of, split_by_region
from tvparam.data.published import published_cases
from tvparam.data.repair import repair_segments
from tvparam.data.roles import MEASURES
from tvparam.data.snapshot import PublishedRegion
from tvparam.dynamics.reproduction import RT_MODEL
from tvparam.estimation.incidence import incidence, with_seasons
from tvparam.estimation.renewal.intervals import intervals_for
from tvparam.estimation.segment import Estimator, SegmentEstimate
from tvparam.estimation.states.outbreak import RECONSTRUCTED, model_for
from tvparam.models.catalog import ModelChoice
from tvparam.notes.wording import listing
from tvparam.nowcast.completeness import Completeness, from_delay
from tvparam.nowcast.revisions import RELEASES, by_revisions
from tvparam.reporting.briefing.seasons import Seasons
from tvparam.reporting.tables.render import Section
from tvparam.reporting.tables.reproduction import (
    NOT_INFORMED,
    NOWCAST,
    Reading,
    Trend,
    model_rt_sentence,
    trend_sections,
)
from tvparam.reporting.tables.rounding import rounded
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError

_NOT_CAUSAL = (
    "--causal holds for the model's rates. Rt and the growth rate use the days on both sides; --until "
    "and --as-of give them as "
    "they were known on a day."
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Estimate(Result):
    """The result of `estimate`."""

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

    _trends: Mapping[str, Trend] = field(default_factory=dict)

    def latest(self) -> pd.DataFrame:
        """Each region's row for the last day of each parameter."""
        last = self.rates.groupby(["region", "parameter"])["date"].transform("max")
        return self.rates[self.rates["date"] == last].drop(columns="raw")

    @cached_property
    def _seasons(self) -> dict[str, Seasons]:
        notes = self.record.regions
        return {
            region: Seasons(
                rows,
                MEASURES[notes[region].measure],
                "week" if notes[region].period == "day" else notes[region].period,
            )
            for region, rows in split_by_region(self.incidence).items()
        }

    def _nowcast_sections(self, region: str) -> list[Section]:
        if self.nowcast is None or (rows := rows_of(self.nowcast, region)).empty:
            return []
        return [
            Section(
                "Nowcast, with 90% bands",
                rounded(rows.drop(columns="region").tail(WEEK), "estimate", whole=True),
                NOWCAST,
            )
        ]

    def _brief(self) -> list[Section]:
        sections = trend_sections(self._trends, with_assumptions=False)
        if len(self.record.regions) > 1:
            return sections
        ((region, notes),), latest = self.record.regions.items(), self.latest()
        rates = latest[~latest["parameter"].isin([*self.headline["parameter"], RT_MODEL])].drop(
            columns="region"
        )
        recent = (
            [Section(note=f"{seasons.recent_sentence}\n{seasons.season_sentence}")]
            if (seasons := self._seasons.get(region))
            else []
        )
        rebuilt = self.compartments.loc[self.compartments["source"] == RECONSTRUCTED, "series"].unique()
        note = [f"Reconstructed, not observed: {', '.join(rebuilt)}."] * bool(len(rebuilt)) + [
            NOT_INFORMED
        ] * (not rates["informed"].all())
        return [
            *sections,
            *recent,
            Section(
                f"The latest rates of model {notes.model}, with 90% bands",
                rounded(rates, "estimate", whole=False),
                "\n".join(note),
            ),
        ]

    def _latest_section(self, latest: pd.DataFrame, region: str) -> Section:
        note = "The bands cover reporting noise, not unreported cases or a change in testing."
        notes = [
            note,
            *[NOT_INFORMED] * (not latest["informed"].all()),
            model_rt_sentence(self.active_days.get(region)),
        ]
        return Section(
            "Latest estimates, with 90% bands", rounded(latest, "estimate", whole=False), "\n".join(notes)
        )

    def _summary(self) -> list[Section]:
        sections = trend_sections(self._trends)
        if len(self.record.regions) > 1:
            return sections
        (region,) = self.record.regions
        return [*sections, *self._nowcast_sections(region), self._latest_section(self.latest(), region)]

    def _drawings(self, region: str) -> Drawings:
        from tvparam.reporting.figures.rates import draw_estimates, draw_nowcast
        from tvparam.reporting.figures.seasons import draw_seasons

        notes = self.record.regions[region]
        tables = (
            rows_of(self.rates, region),
            rows_of(self.compartments, region),
            rows_of(self.headline, region),
        )
        generation_time = str(self._trends[region].intervals.generation_time.days)
        drawings = {"rates": partial(draw_estimates, *tables, notes.period, generation_time)}
        if (seasons := self._seasons.get(region)) and len(seasons.by_season) > 1:
            drawings["seasons"] = partial(draw_seasons, seasons)
        if self.nowcast is not None and len(rows := rows_of(self.nowcast, region)):
            drawings["nowcast"] = partial(draw_nowcast, rows, f"{MEASURES[notes.measure]} a {notes.period}")
        return drawings


@dataclass(frozen=True)
class _RegionEstimate:
    notes: RegionNotes
    rates: pd.DataFrame
    compartments: pd.DataFrame
    latest: SegmentEstimate
    incidence: pd.DataFrame

    def trend(self) -> Trend:
        latest = self.latest
        rt, growth = (Reading.of(row) for _, row in latest.headline.iterrows())
        return Trend(
            rt,
            growth,
            latest.intervals,
            MEASURES[self.notes.measure],
            " ".join(latest.cautions),
            latest.cut_on,
        )


@with_keywords(EstimateKeywords)
def estimate(data: Data = None, *, config: Config = None, **options: Unpack[EstimateKeywords]) -> Estimate:
    """Estimate Rt and the growth rate from the cases, and the model's daily rates, all with 90% bands.

    Parameters
    ----------
    data : DataFrame, path, URL or a list of them, optional
        Default: the config's data, or else the simulated example.
    config : path, optional
        A TOML file of settings, which the other keywords override.
    **options
        Those of `EstimateKeywords`.

    Returns
    -------
    Estimate
        With the tables `rates`, `headline`, `compartments` and `incidence`; and `nowcast`, where counts are incomplete.
    """
    request = open_request("estimate", data, config, options)
    return finish(estimate_study(open_inputs(request)), request)


def estimate_study(inputs: Inputs) -> Estimate:
    settings, regions = inputs.settings, inputs.snapshot.regions
    learnt = by_revisions(inputs.history.earlier_versions(inputs.snapshot, RELEASES), regions)
    delay = settings.reporting_delay
    completeness = (
        dict.fromkeys(regions, from_delay(delay, inputs.history.extracted_on)) if delay else {}
    ) | learnt
    found, failures = inputs.each_region(
        partial(_estimate_region, settings, inputs.choice, completeness, inputs.last_complete_day),
        "Estimating",
    )
    smoothing, notes = (
        settings.smoothing.for_estimates(),
        {region: part.notes for region, part in found.items()},
    )
    resolved, unused_options = (
        {"smoothing.method": smoothing.filter_name},
        NO_NETWORK | smoothing.unused_options(),
    )
    if found.keys() <= learnt.keys():
        unused_options["reporting_delay"] = "the file's own releases show how complete the last counts are"
    if settings.generation_time and settings.delay:
        unused_options["disease"] = "--generation-time and --delay are both given"
    latest = {region: part.latest for region, part in found.items()}
    nowcasts = {region: part.nowcast for region, part in latest.items() if len(part.nowcast)}
    counted = {region: part.incidence for region, part in found.items() if len(part.incidence)}
    warnings = inputs.joint_fall(left_out=True) + [_NOT_CAUSAL] * smoothing.causal
    if settings.reporting_delay and settings.reporting_delay.moments[0] and not inputs.history.has_releases:
        unused_options["as_of"] = ""  # It says when the file was made.
        if not settings.as_of and any(part.period != "day" for part in notes.values()):
            warnings.append(
                f"--reporting-delay takes the file to have been made on {inputs.history.last_day}, as its last period "
                "ended. If it was made later, Rt and the nowcast are too high: give that day with --as-of."
            )
    return Estimate(
        record=inputs.record(
            "estimate", notes, failures, warnings, resolved=resolved, unused_options=unused_options
        ),
        rates=by_region({region: part.rates for region, part in found.items()}),
        compartments=by_region({region: part.compartments for region, part in found.items()}),
        active_days={
            region: part.active_days for region, part in latest.items() if part.active_days is not None
        },
        headline=by_region({region: part.headline for region, part in latest.items()}),
        nowcast=by_region(nowcasts) if nowcasts else None,
        incidence=by_region(with_seasons(counted)) if counted else None,
        _trends={region: part.trend() for region, part in found.items()},
    )


def _estimate_region(
    settings: Settings,
    choice: ModelChoice,
    completeness: Mapping[str, Completeness],
    complete_until: np.datetime64 | None,
    reports: PublishedRegion,
) -> _RegionEstimate:
    """Each stretch between long gaps is estimated by itself, with the model that suits the latest."""
    segments, reasons = repair_segments(reports, settings), []
    found: list[SegmentEstimate] = []
    model = model_for(choice, segments[-1])
    estimator = Estimator(
        model=model,
        intervals=intervals_for(settings, model),
        completeness=completeness.get(reports.region),
        complete_until=complete_until,
        smoothing=settings.smoothing.for_estimates(),
        infectious_days=settings.infectious_days,
        seed=settings.seed,
    )
    for series in reversed(segments):
        try:
            found.insert(0, estimator.estimate(series, is_latest=not found))
        except InputError as error:
            reasons.append((series, error))
    if not found:
        raise reasons[0][1]
    latest, warnings = found[-1], []
    if reasons:
        spans = listing((f"{series.dates[0]} to {series.dates[-1]}" for series, _ in reasons), 3).replace(
            "'", ""
        )
        warnings = [f"There is no estimate for {spans}. {str(reasons[0][1]).partition(' No report from')[0]}"]
    assumptions = [latest.intervals.sentence(), *latest.assumptions]
    return _RegionEstimate(
        notes_of(
            segments,
            model.name,
            assumptions,
            [*warnings, *latest.warnings, *(line for line in latest.cautions if line.startswith("Repair"))],
            latest.diagnosis,
        ),
        pd.concat(part.rates for part in found),
        pd.concat(part.compartments for part in found),
        latest,
        incidence(segments, published_cases(reports, settings.start), latest.nowcast, latest.cut_on),
    )
