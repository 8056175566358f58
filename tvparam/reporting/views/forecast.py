"""How a forecast is shown."""

from dataclasses import replace
from functools import cached_property, partial

import pandas as pd

from tvparam.dynamics.reproduction import RT, RT_MODEL
from tvparam.notes.note import Note
from tvparam.reporting.briefing.peak import PeakOutlook, peak_sections
from tvparam.reporting.briefing.region import Outlook, threshold_sections
from tvparam.reporting.output_folder import Content
from tvparam.reporting.tables.forecast import (
    AS_REPORTED,
    forecast_section,
    headline_targets,
    on_reported_periods,
    outlook,
    scenario_sections,
    shown_targets,
)
from tvparam.reporting.tables.hubs import hub_sections
from tvparam.reporting.tables.render import Section
from tvparam.reporting.tables.reproduction import model_rt_sentence
from tvparam.reporting.views.images import Drawings
from tvparam.reporting.views.view import View, hub_files
from tvparam.workflows.forecast import ForecastData
from tvparam.workflows.result_data import rows_of, split_by_region


class ForecastView(View[ForecastData]):
    def as_reported(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows of `table` that go with the periods in which its regions report."""
        coarse = {
            region: (notes.period, notes.last_day)
            for region, notes in self.record.regions.items()
            if notes.period != "day"
        }
        return on_reported_periods(table, coarse)

    @cached_property
    def outlooks(self) -> dict[str, Outlook]:
        bands, observed = self.as_reported(self.data.bands()), split_by_region(self.data.observed)
        exceedance = split_by_region(self.data.exceedance)
        directions = {
            region: rows.to_dict("records")[0]
            for region, rows in split_by_region(self.data.direction).items()
        }
        return {
            region: Outlook(
                rows[rows["method"] == rows["method"].iloc[0]],
                observed.get(region, self.data.observed[:0]),
                self.data.reconstructed[region],
                exceedance.get(region),
                direction=directions.get(region),
            )
            for region, rows in split_by_region(bands).items()
        }

    @cached_property
    def peaks(self) -> dict[str, PeakOutlook]:
        weeks, records = (
            split_by_region(self.data.season_weeks),
            split_by_region(self.data.season_track_record),
        )
        return {
            region: PeakOutlook(
                rows.to_dict("records")[0],
                weeks[region],
                records.get(region),
                self.record.regions[region].scale,
            )
            for region, rows in split_by_region(self.data.season_outlook).items()
        }

    def brief(self) -> list[Section]:
        bands = self.as_reported(self.data.bands())
        if len(self.record.regions) > 1:
            section = forecast_section(bands)
        else:
            (ahead,) = self.outlooks.values()
            targets = headline_targets(bands)
            table = ahead.table(targets) if bands["method"].nunique() == 1 else outlook(bands, targets)
            title = f"Forecast from {bands['origin'].iloc[0].date()}: median (90% band)"
            note = map(str, self.notes_with("rt_intervals")) if RT in targets else ()
            section = Section(title, table, "\n".join([AS_REPORTED, *note]))
        rule = map(str, self.notes_with("monthly_rule"))
        return [replace(section, note="\n".join([section.note, *rule]).strip()), *self._answer_sections()]

    def _answer_sections(self) -> list[Section]:
        chances = [] if self.data.exceedance is None else threshold_sections(self.outlooks)
        if len(self.record.regions) == 1:
            lines = (ahead.direction_sentence for ahead in self.outlooks.values())
            chances = [*(Section(note=line) for line in lines if line), *chances]
        return [
            *chances,
            *peak_sections(self.peaks, alone=len(self.record.regions) == 1),
            *scenario_sections(self.data.averted, self.data.capacity, self.record.settings.forecast.horizon),
            *hub_sections(self.data.submitted, self.data.left_out, self.data.targets_left_out),
        ]

    def summary(self) -> list[Section]:
        bands = self.as_reported(self.data.bands())
        section, about_rt = forecast_section(bands), [*map(str, self.stated())]
        about_rt += [model_rt_sentence()] * (RT_MODEL in shown_targets(bands))
        return [
            replace(section, note="\n".join([section.note, *sorted(about_rt)]).strip()),
            *self._answer_sections(),
        ]

    def stated(self) -> set[Note]:
        """The generation time stands beside the Rt that is shown."""
        is_shown = RT in shown_targets(self.as_reported(self.data.bands()))
        return set(self.notes_with("rt_intervals")) if is_shown else set()

    def drawings(self, region: str) -> Drawings:
        from tvparam.reporting.figures.forecast import draw_forecast
        from tvparam.reporting.figures.peak import draw_peak

        tables = self.as_reported(rows_of(self.data.forecasts, region)), rows_of(self.data.observed, region)
        fan = partial(
            draw_forecast, *tables, self.data.reconstructed[region], self.data.incomplete_from.get(region)
        )
        peak: Drawings = {"peak": partial(draw_peak, self.peaks[region])} if region in self.peaks else {}
        if self.data.scenarios is None or (scenarios := rows_of(self.data.scenarios, region)).empty:
            return {"forecast": fan, **peak}
        return {"forecast": fan, "scenarios": partial(fan, self.as_reported(scenarios)), **peak}

    def extra_files(self) -> dict[str, Content]:
        return hub_files(self.data.submitted, self.data.forecasts, self.record)
