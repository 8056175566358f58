"""`estimate`: the daily rates and Rt, with bands."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Unpack

import pandas as pd

from tvparam.api._finish import finish
from tvparam.api._inputs import Study, notes_of, study_of
from tvparam.api._request import Config, Data, open_request
from tvparam.api._settings import Settings
from tvparam.api.keywords.commands import EstimateKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.record import NO_NETWORK, RegionNotes
from tvparam.api.result import Drawings, Result, by_region, rows_of
from tvparam.estimation.nowcast.completeness import Completeness, from_delay
from tvparam.estimation.nowcast.revisions import RELEASES, by_revisions
from tvparam.estimation.renewal.intervals import intervals_for
from tvparam.estimation.states.outbreak import model_for
from tvparam.estimation.stretch import Estimator, StretchEstimate
from tvparam.models.catalog import ModelChoice
from tvparam.reporting.tables.render import Section
from tvparam.reporting.tables.reproduction import (
    NOT_INFORMED,
    NOWCAST,
    Trend,
    model_rt_sentence,
    trend_sections,
)
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError
from tvparam.surveillance.repair import repair_stretches
from tvparam.surveillance.series import MEASURES, Reports
from tvparam.surveillance.table import listing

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
    """The rows of `rates` to quote: Rt and the growth rate, on the last day of which half the cases are counted."""
    nowcast: pd.DataFrame | None = None
    """region, date, reported, estimate, lower, upper: what the incomplete counts will come to."""

    _assumed: Mapping[str, str] = field(default_factory=dict)
    """For each region, the sentence that says what Rt assumes."""
    _cautions: Mapping[str, tuple[str, pd.Timestamp | None]] = field(default_factory=dict)
    _generation_times: Mapping[str, str] = field(default_factory=dict)

    def latest(self) -> pd.DataFrame:
        """Each region's row for the last day of each parameter."""
        last = self.rates.groupby(["region", "parameter"])["date"].transform("max")
        return self.rates[self.rates["date"] == last].drop(columns="raw")

    @cached_property
    def _trends(self) -> dict[str, Trend]:
        return {
            str(region): Trend.of(
                rows,
                self._assumed[str(region)],
                MEASURES[self.record.regions[str(region)].measure],
                *self._cautions[str(region)],
            )
            for region, rows in self.headline.groupby("region", sort=False)
        }

    def _latest_section(self, latest: pd.DataFrame, region: str) -> Section:
        note = "The bands cover reporting noise, not unreported cases or a change in testing."
        notes = [
            note,
            *[NOT_INFORMED] * (not latest["informed"].all()),
            model_rt_sentence(self.active_days.get(region)),
        ]
        return Section("Latest estimates, with 90% bands", latest, "\n".join(notes))

    def _summary(self) -> list[Section]:
        sections = trend_sections(self._trends)
        if len(self.record.regions) > 1:
            return sections
        if self.nowcast is not None:
            sections.append(
                Section("Nowcast, with 90% bands", self.nowcast.drop(columns="region").tail(WEEK), NOWCAST)
            )
        return [*sections, self._latest_section(self.latest(), *self.record.regions)]

    def _drawings(self, region: str) -> Drawings:
        from tvparam.reporting.figures.rates import draw_estimates, draw_nowcast

        notes = self.record.regions[region]
        tables = rows_of(self.rates, region), rows_of(self.compartments, region)
        drawings = {"rates": partial(draw_estimates, *tables, notes.period, self._generation_times[region])}
        if self.nowcast is not None and len(rows := rows_of(self.nowcast, region)):
            drawings["nowcast"] = partial(draw_nowcast, rows, f"{MEASURES[notes.measure]} a {notes.period}")
        return drawings


@dataclass(frozen=True)
class _RegionEstimate:
    notes: RegionNotes
    rates: pd.DataFrame
    compartments: pd.DataFrame
    latest: StretchEstimate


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
        With the tables `rates`, `headline` and `compartments`; and `nowcast`, where counts are incomplete.
    """
    request = open_request("estimate", data, config, options)
    return finish(estimate_study(study_of(request)), request)


def estimate_study(study: Study) -> Estimate:
    settings, regions = study.settings, study.dataset.regions
    learnt = by_revisions(study.history.earlier_versions(study.dataset, RELEASES), regions)
    delay = settings.reporting_delay
    completeness = (
        dict.fromkeys(regions, from_delay(delay, study.history.extracted_on)) if delay else {}
    ) | learnt
    found, failures = study.each_region(
        partial(_estimate_region, settings, study.choice, completeness), "Estimating"
    )
    smoothing, notes = (
        settings.smoothing.for_estimates(),
        {region: part.notes for region, part in found.items()},
    )
    resolved, idle = {"smoothing.method": smoothing.filter_name}, NO_NETWORK | smoothing.idle()
    if found.keys() <= learnt.keys():
        idle["reporting_delay"] = "the file's own releases show how complete the last counts are"
    if settings.generation_time and settings.delay:
        idle["disease"] = "--generation-time and --delay are both given"
    latest = {region: part.latest for region, part in found.items()}
    nowcasts = {region: part.nowcast for region, part in latest.items() if len(part.nowcast)}
    warnings = [_NOT_CAUSAL] * smoothing.causal
    if settings.reporting_delay and settings.reporting_delay.moments[0] and not study.history.has_releases:
        idle["as_of"] = ""  # It says when the file was made.
        if not settings.as_of and any(part.period != "day" for part in notes.values()):
            warnings.append(
                f"--reporting-delay takes the file to have been made on {study.history.last_day}, as its last period "
                "ended. If it was made later, Rt and the nowcast are too high: give that day with --as-of."
            )
    return Estimate(
        record=study.record("estimate", notes, failures, warnings, resolved=resolved, idle=idle),
        rates=by_region({region: part.rates for region, part in found.items()}),
        compartments=by_region({region: part.compartments for region, part in found.items()}),
        active_days={
            region: part.active_days for region, part in latest.items() if part.active_days is not None
        },
        headline=by_region({region: part.headline for region, part in latest.items()}),
        nowcast=by_region(nowcasts) if nowcasts else None,
        _assumed={region: part.intervals.sentence() for region, part in latest.items()},
        _cautions={region: (" ".join(part.cautions), part.cut_on) for region, part in latest.items()},
        _generation_times={
            region: str(part.intervals.generation_time.days) for region, part in latest.items()
        },
    )


def _estimate_region(
    settings: Settings, choice: ModelChoice, completeness: Mapping[str, Completeness], reports: Reports
) -> _RegionEstimate:
    """Each stretch between long gaps is estimated by itself, with the model that suits the latest."""
    stretches, reasons = repair_stretches(reports, settings), []
    found: list[StretchEstimate] = []
    model = model_for(choice, stretches[-1])
    estimator = Estimator(
        model=model,
        intervals=intervals_for(settings, model),
        completeness=completeness.get(reports.region),
        smoothing=settings.smoothing.for_estimates(),
        infectious_days=settings.infectious_days,
        seed=settings.seed,
    )
    for series in reversed(stretches):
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
            stretches,
            model.name,
            assumptions,
            [*warnings, *latest.warnings, *(line for line in latest.cautions if line.startswith("Repair"))],
        ),
        pd.concat(part.rates for part in found),
        pd.concat(part.compartments for part in found),
        latest,
    )
