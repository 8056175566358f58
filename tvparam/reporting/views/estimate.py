"""How an estimate is shown."""

from functools import cached_property, partial

import pandas as pd

from tvparam.dynamics.reproduction import RT_MODEL
from tvparam.estimation.states.outbreak import RECONSTRUCTED
from tvparam.notes.note import Note
from tvparam.reporting.briefing.seasons import Seasons
from tvparam.reporting.tables.forecast import per_period, scenario_sections
from tvparam.reporting.tables.rates import effect_sections, evidence_sections, parameter_sections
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
from tvparam.reporting.views.images import Drawings
from tvparam.reporting.views.view import View
from tvparam.support.days import WEEK
from tvparam.workflows.estimate import EstimateData
from tvparam.workflows.result_data import rows_of, split_by_region

_INVERSION_BANDS = "The bands cover reporting noise, not unreported cases or a change in testing."
_STATE_SPACE_BANDS = (
    "The bands do not allow for a change in testing. They also assume that the fixed parameters are right, and so "
    "is any share that was given without an SD."
)
_ON_IMMUNITY = ("immunity_unknown", "nobody_immune", "fraction_contradicted")


class EstimateView(View[EstimateData]):
    @cached_property
    def trends(self) -> dict[str, Trend]:
        trends = {}
        for region, rows in split_by_region(self.data.headline).items():
            notes, (rt, growth) = self.record.regions[region], (Reading.of(row) for _, row in rows.iterrows())
            trends[region] = Trend(
                rt,
                growth,
                self.data.intervals[region],
                notes.measure_name if notes.scale.is_count else "values",
                " ".join(str(note) for note in notes.notes if note.scope == "trend"),
                self.data.cut_on[region],
                notes.quiet_days,
            )
        return trends

    def stated(self) -> set[Note]:
        return set(self.notes_with("rt_intervals"))

    @cached_property
    def seasons(self) -> dict[str, Seasons]:
        notes = self.record.regions
        return {
            region: Seasons(
                rows,
                notes[region].measure_name,
                "week" if notes[region].period == "day" else notes[region].period,
                notes[region].scale,
            )
            for region, rows in split_by_region(self.data.incidence).items()
        }

    def nowcast_sections(self, region: str) -> list[Section]:
        if self.data.nowcast is None or (rows := rows_of(self.data.nowcast, region)).empty:
            return []
        return [
            Section(
                "Nowcast, with 90% bands",
                rounded(
                    rows.drop(columns="region").tail(WEEK),
                    "estimate",
                    whole=self.record.regions[region].scale.is_count,
                ),
                NOWCAST,
            )
        ]

    def brief(self) -> list[Section]:
        sections = trend_sections(self.trends, with_assumptions=False)
        if len(self.record.regions) > 1:
            return [*sections, *self._driver_sections(self.data.effects, self.data.averted)]
        ((region, notes),), latest = self.record.regions.items(), self.data.latest()
        rates = latest[~latest["parameter"].isin([*self.data.headline["parameter"], RT_MODEL])].drop(
            columns="region"
        )
        recent = (
            [Section(note=f"{seasons.recent_sentence}\n{seasons.season_sentence}")]
            if (seasons := self.seasons.get(region))
            else []
        )
        rebuilt = self.data.compartments.loc[
            self.data.compartments["source"] == RECONSTRUCTED, "series"
        ].unique()
        note = [f"Reconstructed, not observed: {', '.join(rebuilt)}."] * bool(len(rebuilt)) + [
            NOT_INFORMED
        ] * (not rates["informed"].all())
        note += [str(each) for each in notes.notes if each.code == "nobody_immune"]
        return [
            *sections,
            *recent,
            Section(
                f"The latest rates of model {notes.model}, with 90% bands",
                rounded(rates, "estimate", whole=False),
                "\n".join(note),
            ),
            *self.finding_sections(region),
        ]

    def _on_immunity(self, region: str) -> list[str]:
        return [str(note) for note in self.record.regions[region].notes if note.code in _ON_IMMUNITY]

    @cached_property
    def _findings(self) -> list[dict[str, pd.DataFrame]]:
        return [
            split_by_region(table)
            for table in (self.data.parameters, self.data.effects, self.data.evidence, self.data.averted)
        ]

    def finding_sections(self, region: str) -> list[Section]:
        """The state-space estimator's constants, effects and verdict."""
        parameters, effects, evidence, averted = (tables.get(region) for tables in self._findings)
        return [
            *parameter_sections(parameters),
            *evidence_sections(evidence),
            *self._driver_sections(effects, averted),
        ]

    def _driver_sections(self, effects: pd.DataFrame | None, averted: pd.DataFrame | None) -> list[Section]:
        read = next((note.values for note in self.record.notes if note.code == "drivers_read"), {})
        return [
            *effect_sections(effects, read.get("switches", ()), read.get("shared", ())),
            *scenario_sections(averted, None, 0),
        ]

    def latest_section(self, latest: pd.DataFrame, region: str) -> Section:
        is_state_space = any(note.code == "state_space" for note in self.record.regions[region].notes)
        notes = [
            _STATE_SPACE_BANDS if is_state_space else _INVERSION_BANDS,
            *self._on_immunity(region),
            *[NOT_INFORMED] * (not latest["informed"].all()),
            model_rt_sentence(self.data.active_days.get(region)),
        ]
        return Section(
            "Latest estimates, with 90% bands", rounded(latest, "estimate", whole=False), "\n".join(notes)
        )

    def summary(self) -> list[Section]:
        sections = trend_sections(self.trends)
        if len(self.record.regions) > 1:
            data = self.data
            findings = [
                *parameter_sections(data.parameters),
                *self._driver_sections(data.effects, data.averted),
            ]
            return [*sections, *findings, *evidence_sections(data.evidence)]
        (region,) = self.record.regions
        latest = self.latest_section(self.data.latest(), region)
        return [*sections, *self.nowcast_sections(region), latest, *self.finding_sections(region)]

    def drawings(self, region: str) -> Drawings:
        from tvparam.reporting.figures.drivers import draw_contributions, draw_what_if
        from tvparam.reporting.figures.rates import draw_estimates, draw_nowcast
        from tvparam.reporting.figures.seasons import draw_seasons
        from tvparam.reporting.figures.yearly import FEWEST_DAYS, draw_yearly

        notes = self.record.regions[region]
        tables = (
            rows_of(self.data.rates, region),
            rows_of(self.data.compartments, region),
            rows_of(self.data.headline, region),
        )
        generation_time = str(self.trends[region].intervals.generation_time.days)
        caption = " ".join(self._on_immunity(region))
        drawings = {"rates": partial(draw_estimates, *tables, notes.period, generation_time, caption)}
        for note in (note for note in notes.notes if note.code == "yearly_pattern"):
            rows = tables[0][(tables[0]["parameter"] == note.values["rate"]) & tables[0]["informed"]]
            if len(rows) >= FEWEST_DAYS:
                drawings.setdefault("yearly", partial(draw_yearly, rows))
        for name, table, draw in (
            ("drivers", self.data.contributions, draw_contributions),
            ("what-if", self.data.what_if, partial(draw_what_if, measure=notes.measure_name)),
        ):
            if table is not None and len(rows := rows_of(table, region)):
                drawings[name] = partial(draw, rows)
        if (seasons := self.seasons.get(region)) and len(seasons.by_season) > 1:
            drawings["seasons"] = partial(draw_seasons, seasons)
        if self.data.nowcast is not None and len(rows := rows_of(self.data.nowcast, region)):
            drawings["nowcast"] = partial(
                draw_nowcast, rows, per_period(notes.measure_name, notes.period, notes.scale)
            )
        return drawings
