"""What all results have in common when they are shown: sections of text and tables, figures, and files."""

import sys
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import pandas as pd

from tvparam.hubs.model_output import model_outputs
from tvparam.notes.note import Note, sentences, unique
from tvparam.reporting.output_folder import Content
from tvparam.reporting.tables.files import write_csv, write_parquet, write_submission
from tvparam.reporting.tables.render import MOST_ROWS, Section, as_text
from tvparam.reporting.views.images import Drawings, Images
from tvparam.support.errors import InputError, suggest
from tvparam.workflows.record import Record
from tvparam.workflows.result_data import ResultData

if TYPE_CHECKING:
    from matplotlib.figure import Figure

D = TypeVar("D", bound=ResultData)

SIMULATED = "These data are simulated. They describe no real outbreak."
# Without --verbose, so many assumptions or warnings are shown.
_MOST_LINES = 30
# In the short form, a table of regions has so many rows.
_BRIEF_ROWS = 10
# The view of each command is in the module of the command's name. It is imported when it is needed.
_VIEWS = {
    "analyze": "AnalysisView",
    "backtest": "BacktestView",
    "check": "CheckView",
    "compare": "ComparisonView",
    "estimate": "EstimateView",
    "fit": "FitView",
    "forecast": "ForecastView",
    "nowcast": "NowcastView",
    "regress": "RegressionView",
    "run": "RunView",
    "simulate": "SimulationView",
    "train": "TrainingView",
}


class View(Generic[D]):
    """Shows one result. It only reads the result, so any number of views can show the same one."""

    def __init__(self, data: D) -> None:
        self.data, self.record = data, data.record

    @cached_property
    def images(self) -> Images:
        return Images(simulated=self.record.simulated)

    def summary(self) -> list[Section]:
        """The headline tables, for the terminal and for a notebook."""
        return []

    def brief(self) -> list[Section] | None:
        """The answer in a screenful, where the summary is longer."""
        return None

    def conclusion(self) -> list[Section]:
        """What is said last, after the assumptions."""
        return []

    def drawings(self, region: str) -> Drawings:
        """By name, a function that draws each figure of `region`. The first is the main one."""
        return {}

    def overall_drawings(self) -> Drawings:
        """The figures of all the regions together."""
        return {}

    def extra_files(self) -> Mapping[str, Content]:
        """Files other than the tables, the figures and `run.json`, by their path in the output folder."""
        return {}

    def derived_files(self) -> Mapping[str, Callable[[], bytes]]:
        """Files that only show what the tables hold. One that cannot be made is left out, as a figure is."""
        return {}

    def plain_text(self) -> str:
        """What is shown in place of the summary, for `csv=True` and `json=True`."""
        return self.printed()

    def drawings_for(self, region: str) -> Drawings:
        """`drawings`, or none if `region` has no result. A result without regions shows its figures in any."""
        regions = self.record.regions or [""]
        return self.drawings(region) if region in regions else self.drawings("") if "" in regions else {}

    def drawn_regions(self) -> list[str]:
        """The regions whose figures are saved."""
        return (list(self.record.regions) or [""])[: self.record.settings.figure_regions]

    def drawing(self, name: str | None, region: str | None) -> Callable[[], "Figure"]:
        regions = list(self.record.regions) or [""]
        if region is not None and region not in regions:
            raise InputError(f"There is no result for the region '{region}'. {suggest(region, regions)}")
        drawings = {**({} if region else self.overall_drawings()), **self.drawings(region or regions[0])}
        if not drawings or (name is not None and name not in drawings):
            raise InputError(f"This result has no figure '{name or ''}'. {suggest(name or '', drawings)}")
        return drawings[name or next(iter(drawings))]

    def image(self, name: str, region: str, kind: str) -> bytes | None:
        """One figure as the content of a png, svg or pdf file; or None if it could not be drawn."""
        self.images.draw({(name, region): self.drawing(name, region or None)}, kind)
        return self.images.get(name, region, kind)

    def saved_drawings(self) -> dict[tuple[str, str], Callable[[], "Figure"]]:
        """By name and region."""
        regional = {
            (name, region): draw
            for region in self.drawn_regions()
            for name, draw in self.drawings(region).items()
        }
        return {(name, ""): draw for name, draw in self.overall_drawings().items()} | regional

    def data_files(self) -> dict[str, Content]:
        """Everything that `save` writes, but the figures and `run.json`."""
        kind = "parquet" if self.record.settings.output_format == "parquet" else "csv"
        write = partial(write_parquet if kind == "parquet" else write_csv, simulated=self.record.simulated)
        tables = {f"{name}.{kind}": partial(write, table) for name, table in self.data.tables().items()}
        return {**tables, **self.extra_files()}

    def sections(self) -> list[Section]:
        """The summary, between the label of simulated data and the model's assumptions."""
        record = self.record
        head = [Section(note=SIMULATED)] if record.simulated else []
        models = sorted({notes.model for notes in record.regions.values() if notes.model})
        summary = self.summary()
        said = self.stated()
        stated = dict.fromkeys(
            sentences(
                (note for notes in record.regions.values() for note in notes.notes if note not in said),
                "assumption",
            )
        )
        assumed = (
            [
                Section(
                    f"Model: {', '.join(models)}",
                    note="\n".join(list(stated)[: None if record.settings.verbose else _MOST_LINES]),
                )
            ]
            if models
            else []
        )
        failed = pd.DataFrame(record.failures.items(), columns=["region", "reason"])
        return [
            *head,
            *summary,
            *assumed,
            *([Section("No result", failed)] if len(failed) else []),
            *self.conclusion(),
        ]

    def with_warnings(self) -> list[Section]:
        warnings = self.record.all_warnings()[:_MOST_LINES]
        return [*self.sections(), *([Section("Warnings", note="\n".join(warnings))] if warnings else [])]

    def stated(self) -> set[Note]:
        """The assumptions that the summary states itself, and that need not follow it again."""
        return set()

    def notes_with(self, code: str) -> tuple[Note, ...]:
        """The regions' notes of one kind, each once."""
        return unique(
            note for notes in self.record.regions.values() for note in notes.notes if note.code == code
        )

    def printed(self) -> str:
        """The summary for a terminal, which gets the warnings on another stream."""
        record = self.record
        if record.settings.verbose or (brief := self.brief()) is None:
            return as_text(self.sections(), sys.maxsize if record.settings.verbose else MOST_ROWS)
        failed = [
            Section(note=f"No result for {region}: {why}")
            for region, why in list(record.failures.items())[:1]
        ]
        return as_text([*[Section(note=SIMULATED)] * record.simulated, *brief, *failed], _BRIEF_ROWS)


def view_of(data: ResultData) -> View[Any]:
    command = data.record.command
    view: View[Any] = getattr(import_module(f"tvparam.reporting.views.{command}"), _VIEWS[command])(data)
    return view


def hub_files(
    submitted: Mapping[str, pd.DataFrame], forecasts: pd.DataFrame, record: Record
) -> dict[str, Content]:
    """Those of `--hub`, or else those of `--format hubverse`."""
    if submitted:
        return {path: partial(write_submission, table) for path, table in submitted.items()}
    if record.settings.output_format != "hubverse":
        return {}
    outputs = model_outputs(forecasts, record.settings.hubverse, simulated=record.simulated)
    return {path: partial(write_csv, table) for path, table in outputs.items()}
