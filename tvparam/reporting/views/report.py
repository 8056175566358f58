"""What goes where in the report of a run: each region's briefing, and under it the details of each step."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from tvparam.notes.note import unique
from tvparam.reporting.briefing.region import Briefing
from tvparam.reporting.html.render import Chapter, Picture, RegionPage, render_report
from tvparam.reporting.tables.comparison import (
    comparison_sections,
    constants_section,
    seen_warning,
    window_section,
)
from tvparam.reporting.tables.forecast import forecast_section
from tvparam.reporting.tables.render import Section
from tvparam.reporting.views.backtest import BacktestView
from tvparam.reporting.views.compare import ComparisonView
from tvparam.reporting.views.estimate import EstimateView
from tvparam.reporting.views.forecast import ForecastView
from tvparam.reporting.views.view import SIMULATED, View
from tvparam.support.progress import track
from tvparam.support.version import VERSION
from tvparam.workflows.result_data import split_by_region

_CHAPTERS = {
    "compare": "Constant against time-dependent rates",
    "estimate": "The model's rates over time",
    "forecast": "Every forecast",
    "backtest": "How past forecasts fared",
    "fit": "Constant fit",
    "simulate": "Simulation (not data)",
    "analyze": "Equilibria and stability",
    "regress": "Regression",
}
# The briefing has no part of these steps, so their chapters are open.
_NOT_BRIEFED = ("fit", "simulate", "analyze", "regress")
_RELATIVE_WIS = (
    "Relative WIS under 1 beats assuming no change. The band should hold about 0.9 of the outcomes."
)
# So many warnings stand above the overview.
_FIRST_WARNINGS = 3
_NO_FIGURES = (
    "The details of this region have no figures. Raise --figure-regions, or run it alone with --region."
)


def report_of(
    run: View[Any], steps: Mapping[str, View[Any]], briefings: Mapping[str, Briefing], command: str
) -> bytes:
    run.images.draw(run.saved_drawings(), "png")
    record, tables, drawn = run.record.with_notes(run.images.failures), _tables(steps), run.drawn_regions()
    pages = []
    for name, briefing in track(briefings.items(), "Writing the report", len(briefings)):
        own = {key: rows[name] for key, rows in tables.items() if name in rows}
        warnings = (
            unique([*record.warnings, *briefing.warnings]) if len(briefings) == 1 else briefing.warnings
        )
        pages.append(
            RegionPage(
                replace(briefing, warnings=warnings),
                list(_Details(name, run, steps, own, name in drawn).chapters()),
            )
        )
    closing = []
    if overall := [
        Picture(name, png) for name in run.overall_drawings() if (png := run.images.get(name, "", "png"))
    ]:
        closing.append(
            Chapter(
                _CHAPTERS["backtest"], overall, steps["backtest"].conclusion() if "backtest" in steps else []
            )
        )
    if record.failures:
        failed = pd.DataFrame(record.failures.items(), columns=["region", "reason"])
        closing.append(Chapter("Regions without a result", sections=[Section(table=failed)], is_open=True))
    notes = list(record.warnings[:_FIRST_WARNINGS])
    if len(briefings) > 1 and (rest := record.warnings[_FIRST_WARNINGS:]):
        notes[-1] += f" {len(rest):,} more warnings are at the end."
        closing.append(Chapter("More warnings", sections=[Section(note="\n".join(rest))], is_open=True))
    notes += [f"{len(record.failures):,} more gave no result; the reasons are at the end."] * bool(
        record.failures
    )
    return render_report(
        pages,
        banner=SIMULATED * record.simulated,
        notes=notes,
        closing=closing,
        command=command,
        version=VERSION,
    )


def _tables(steps: Mapping[str, View[Any]]) -> dict[str, dict[str, pd.DataFrame]]:
    """The tables that the details quote, each split by region."""
    tables: dict[str, Any] = {}
    for step in steps.values():
        match step:
            case EstimateView():
                tables["rates"] = step.data.latest()
            case ComparisonView():
                tables |= {
                    "mape": step.data.mape,
                    "test_days": step.data.mape_test_days,
                    "constants": step.data.constants,
                    "fit": step.data.fit,
                }
            case ForecastView():
                tables["bands"] = step.as_reported(step.data.bands())
            case BacktestView():
                tables["scores"] = step.data.region_scores
    return {name: split_by_region(table) for name, table in tables.items()}


@dataclass(frozen=True)
class _Details:
    region: str
    run: View[Any]
    steps: Mapping[str, View[Any]]
    tables: Mapping[str, pd.DataFrame]
    with_figures: bool

    def chapters(self) -> Iterator[Chapter]:
        for name in (name for name in _CHAPTERS if name in self.steps):
            figures = self.steps[name].drawings_for(self.region) if self.with_figures else {}
            # The briefing has its own charts of the seasons and the peak.
            pictures = [
                Picture(f"{_CHAPTERS[name]}: {key}", png)
                for key in figures
                if key not in ("seasons", "peak") and (png := self.run.images.get(key, self.region, "png"))
            ]
            if (sections := self._sections(name)) or pictures:
                lacking = [] if self.with_figures else [Section(note=_NO_FIGURES)]
                yield Chapter(_CHAPTERS[name], pictures, [*sections, *lacking], is_open=name in _NOT_BRIEFED)
        yield from self._small_print()

    def _sections(self, name: str) -> list[Section]:
        tables, step = self.tables, self.steps[name]
        if isinstance(step, EstimateView) and "rates" in tables:
            return [
                step.latest_section(tables["rates"].drop(columns="region"), self.region),
                *step.finding_sections(self.region),
                *step.nowcast_sections(self.region),
            ]
        if isinstance(step, ComparisonView) and "mape" in tables:
            origins, test_days = (
                {self.region: step.data.origins[self.region]},
                tables.get("test_days", tables["mape"][:0]),
            )
            sections = comparison_sections(tables["mape"], test_days, origins, step.data.learnt_until)
            return [
                *window_section(step.record.resolved, tables["fit"]),
                *sections,
                constants_section(tables["constants"]),
            ]
        if isinstance(step, ForecastView) and "bands" in tables:
            return [forecast_section(tables["bands"])]
        if isinstance(step, BacktestView) and "scores" in tables:
            columns = ["target", "horizon", "method", "n", "mape", "relative_wis", "coverage_90"]
            table = tables["scores"][columns].sort_values(columns[:3]).round({"mape": 0}).round(2)
            note = f"{step.what_was_seen} {_RELATIVE_WIS}\n{seen_warning(step.data.seen)}"
            return [
                Section(table=table, note=note),
                *(step.conclusion() if len(self.run.record.regions) == 1 else []),
            ]
        return step.summary() if name in _NOT_BRIEFED else []

    def _small_print(self) -> Iterator[Chapter]:
        notes = self.run.record.regions[self.region]
        if notes.on_rates:
            title = f"Warnings on the model's rates and the comparison ({len(notes.on_rates)})"
            yield Chapter(title, sections=[Section(note="\n".join(notes.on_rates))])
        if notes.repairs:
            table = pd.DataFrame([entry.as_row() for entry in notes.repairs]).drop(
                columns=["region", "added"]
            )
            yield Chapter(f"Repairs to the data ({len(table):,})", sections=[Section(table=table)])
        elif self.run.record.input_sha256:
            yield Chapter("Repairs to the data (none)", sections=[Section(note="None were needed.")])
        yield Chapter(
            "Assumptions", sections=[Section(f"Model {notes.model}", note="\n".join(notes.assumptions))]
        )
