"""How a whole run is shown: the briefing, the steps, and the report."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from tvparam.notes.note import Note
from tvparam.reporting.briefing.overview import overview_sections
from tvparam.reporting.briefing.region import Briefing
from tvparam.reporting.output_folder import Content
from tvparam.reporting.tables.render import Section
from tvparam.reporting.views.briefings import briefings_of
from tvparam.reporting.views.images import Drawings
from tvparam.reporting.views.report import report_of
from tvparam.reporting.views.view import View, view_of
from tvparam.workflows.run import BRIEFED_STEPS, RunData

# The files of these steps go into the output folder itself; each other step has a folder in it.
_AT_THE_TOP = ("estimate", "compare", "forecast")


class RunView(View[RunData]):
    @cached_property
    def steps(self) -> dict[str, View[Any]]:
        return {name: view_of(step) for name, step in self.data.steps.items()}

    def stated(self) -> set[Note]:
        return {note for step in self.steps.values() for note in step.stated()}

    @cached_property
    def briefings(self) -> dict[str, Briefing]:
        return briefings_of(self.record, self.steps)

    def _briefing_sections(self) -> list[Section]:
        briefings = list(self.briefings.values())
        if len(briefings) == 1:
            return briefings[0].sections()
        return overview_sections(briefings) if self.steps.keys() & {"estimate", "forecast"} else []

    def brief(self) -> list[Section]:
        """The briefing stands for the usual four steps, if it has an estimate or a forecast to show."""
        has_briefing = bool(self.steps.keys() & {"estimate", "forecast"})
        sections = self._briefing_sections() if has_briefing else []
        for name, step in self.steps.items():
            if not has_briefing or name not in BRIEFED_STEPS:
                sections += step.brief() or step.summary()
        return sections

    def summary(self) -> list[Section]:
        briefing = self._briefing_sections()
        steps = (section for step in self.steps.values() for section in (*step.summary(), *step.conclusion()))
        # The estimate's own headline is the briefing's.
        return [
            *briefing,
            *(s for s in steps if not (briefing and s.title and briefing[0].title.endswith(s.title))),
        ]

    def drawings(self, region: str) -> Drawings:
        return {
            name: draw for step in self.steps.values() for name, draw in step.drawings_for(region).items()
        }

    def overall_drawings(self) -> Drawings:
        return {name: draw for step in self.steps.values() for name, draw in step.overall_drawings().items()}

    def drawn_regions(self) -> list[str]:
        return list(self.briefings)[: self.record.settings.figure_regions]

    def extra_files(self) -> dict[str, Content]:
        files: dict[str, Content] = {}
        for name, step in self.steps.items():
            folder = "" if name in _AT_THE_TOP else f"{name}/"
            files |= {folder + path: content for path, content in step.data_files().items()}
        return files

    def derived_files(self) -> dict[str, Callable[[], bytes]]:
        return {"report.html": lambda: report_of(self, self.steps, self.briefings, self.data.command_line)}
