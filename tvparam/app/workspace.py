"""What one tab of the browser works on: its files, its choices, what was read, and its run."""

import shutil
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

from tvparam.api._request import open_request
from tvparam.app import uploads
from tvparam.app.choices import Choices, choices_in
from tvparam.app.job import Job
from tvparam.app.reading import Reading
from tvparam.app.workers import Workers
from tvparam.notes.note import Note, warning
from tvparam.reading.drivers import may_name_file
from tvparam.reporting.views.run import RunView
from tvparam.support.errors import InputError
from tvparam.workflows.cut_in_transmission import OpenForecast
from tvparam.workflows.examples import EXAMPLE, example_path
from tvparam.workflows.request import Request
from tvparam.workflows.run import OpenRun

_LARGEST_CONFIG, _MOST_FILES = 2**20, 20


class Workspace:
    """Its `lock` is held while a request reads or changes it."""

    def __init__(self, folder: Path, workers: Workers) -> None:
        self.folder, self.lock, self._workers = folder, threading.RLock(), workers
        self.data: list[Path | str] = []
        """Uploaded files, or the name of an example."""
        self.side_files: dict[str, Path] = {}
        """The uploaded `drivers` and `population`."""
        self.choices, self.notes = Choices(), list[Note]()
        self.job: Job | None = None
        self.refusal = ""
        """Why the last run did not start."""
        self._given_names: dict[Path, str] = {}
        self._reading: tuple[object, Reading] | None = None
        self._forecast: tuple[str, OpenForecast] | None = None

    def add_data(self, stream: IO[bytes], name: str, *, replaces: bool) -> None:
        """The choices stay, so that next week's file is read and run as this week's was."""
        if len(self.data) >= _MOST_FILES and not replaces:
            raise InputError(f"At most {_MOST_FILES} files can be read together. Join them into one.")
        if name.lower().endswith(".toml"):
            self.use_config(stream)
        else:
            self._set_data([*([] if replaces else self.data), self._save(stream, name)])

    def use_example(self, name: str) -> None:
        example_path(name)
        self.forget_choices()
        self._set_data([EXAMPLE + name])
        self.choices = Choices(disease="influenza" if name == "weekly" else "covid-19")

    def set_side_file(self, kind: str, stream: IO[bytes] | None, name: str) -> None:
        old = self.side_files.pop(kind, None)
        if stream:
            self.side_files[kind] = self._save(stream, name)
        self._drop_run()
        if old:
            shutil.rmtree(old.parent, ignore_errors=True)

    def use_config(self, stream: IO[bytes]) -> None:
        """A file that was dropped with the config becomes the drivers or the populations, if the config says so.

        An example is closed, because the saved choices are for the user's own file.
        """
        choices, others = choices_in(stream.read(_LARGEST_CONFIG))
        self._drop_run()
        uploaded = {self._given_names[path]: path for path in self.data if isinstance(path, Path)}
        for kind, name in (
            ("drivers", ",".join(choices.drivers)),
            ("population", str(others.get("population"))),
        ):
            if name in uploaded:
                self.side_files[kind] = uploaded.pop(name)
                others.pop(kind, None)
                choices = choices.changed({kind: None})
        self.data, self.choices = list(uploaded.values()), choices
        self.notes = [warning("saved_choices_ignored", names=list(others))] * bool(others)

    def choose(self, changes: Mapping[str, Any]) -> None:
        """Results never stand beside choices that did not give them."""
        try:
            choices = self.choices.changed(changes)
        except InputError:
            self._drop_run()
            raise
        if choices != self.choices:
            self._drop_run()
            self.choices, self.notes = choices, []

    def forget_choices(self) -> None:
        for kind in list(self.side_files):
            self.set_side_file(kind, None, "")
        self._drop_run()
        self.choices, self.notes = Choices(), []

    @property
    def names(self) -> list[str]:
        return [self._given_names[source] if isinstance(source, Path) else source for source in self.data]

    @property
    def reading(self) -> Reading:
        key = list(self.data), self.side_files.get("population"), self.choices.for_reading
        if self._reading is None or self._reading[0] != key:
            try:
                reading = Reading.of(self._request("check", Choices(**self.choices.for_reading)))
            except InputError as error:
                reading = Reading(self._reading[1].cells if self._reading else [], refusal=str(error))
            self._reading = key, reading
            self._keep_what_the_file_has(reading)
        return self._reading[1]

    def start(self) -> None:
        self._drop_run()
        try:
            if not self.data or self.reading.refusal:
                raise InputError(self.reading.refusal if self.data else "Choose a file first.")
            self._keep_what_the_file_has(self.reading)
            self.job = Job(
                OpenRun.of(self._request("run", self.choices), self.reading.archive), self._workers
            )
        except InputError as error:
            self.refusal = str(error)

    @property
    def view(self) -> RunView:
        if not self.job or not (view := self.job.view()):
            raise InputError("There are no results yet. Press Run.")
        return view

    def open_forecast(self, region: str) -> OpenForecast:
        """That of the region which the page shows is kept, so that a slider answers at once."""
        briefing = self.view.briefings.get(region)
        if not briefing or not briefing.outlook or not self.job or not (inputs := self.job.run.complete):
            raise InputError("This region has no forecast.")
        if self._forecast is None or self._forecast[0] != region:
            self._forecast = region, OpenForecast.of(inputs, region, briefing.outlook.targets[0])
        return self._forecast[1]

    def config(self) -> str:
        return self.choices.as_config(
            self.names, {kind: self._given_names[path] for kind, path in self.side_files.items()}
        )

    def _save(self, stream: IO[bytes], name: str) -> Path:
        """The config has to name the user's own file, even if its copy has a safer name."""
        path = uploads.save(stream, name, self.folder)
        self._given_names[path] = uploads.last_part(name) or path.name
        return path

    def _request(self, command: str, choices: Choices) -> Request:
        files = {
            kind: str(path)
            for kind, path in self.side_files.items()
            if kind == "population" or command == "run"
        }
        return open_request(command, self.data, None, choices.settings(files))

    def _keep_what_the_file_has(self, reading: Reading) -> None:
        """Choices may come from another file. A driver has to be one of this file's columns, and never a path."""
        if reading.refusal:
            return
        regions = [name for name in self.choices.region if name in reading.regions]
        drivers = [name for name in self.choices.drivers if name in reading.possible_drivers]
        drivers = [] if drivers and may_name_file(",".join(drivers)) else drivers
        if lost := [
            name for name in (*self.choices.region, *self.choices.drivers) if name not in (*regions, *drivers)
        ]:
            self.notes = [*self.notes, warning("choices_not_in_file", names=lost)]
            self.choices = self.choices.changed({"region": regions, "drivers": drivers})

    def _set_data(self, data: list[Path | str]) -> None:
        self._drop_run()
        for old in self.data:
            if isinstance(old, Path) and old not in data:
                shutil.rmtree(old.parent, ignore_errors=True)
        if any(isinstance(old, str) for old in self.data):  # The choices were for an example.
            self.choices = Choices()
        self.data, self._reading = data, None

    def _drop_run(self) -> None:
        if self.job:
            self.job.cancel()
        self.job, self._forecast, self.refusal = None, None, ""
