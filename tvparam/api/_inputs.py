"""What a command works on: the regions of its data and the model, and the record of what was done with them."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from tvparam.api._request import Request, Source
from tvparam.api._settings import Settings
from tvparam.api.example import example_path
from tvparam.api.record import Record, RegionNotes
from tvparam.data.daily_grid import DailyGrid
from tvparam.data.published import published_cases
from tvparam.data.repair import data_warnings
from tvparam.data.repairs import active_cases
from tvparam.data.snapshot import PublishedRegion, Snapshot
from tvparam.models.catalog import ModelChoice, load_model
from tvparam.models.model import Model
from tvparam.notes.note import unique
from tvparam.nowcast.cut_short import joint_fall_warning, last_complete_day
from tvparam.reading.archive import Archive, with_all_regions
from tvparam.reading.read import open_archive
from tvparam.support.errors import InputError
from tvparam.support.parallel import Failure, parallel_map

R = TypeVar("R")


@dataclass(frozen=True)
class Inputs:
    request: Request
    choice: ModelChoice
    snapshot: Snapshot
    """The latest data, or those of `--as-of`, up to `--until`."""
    archive: Archive | None = None

    @property
    def settings(self) -> Settings:
        return self.request.settings

    @property
    def history(self) -> Archive:
        """The data as they stood on earlier days."""
        if self.archive is None:
            raise TypeError("A plain table has no earlier versions.")
        return self.archive

    @cached_property
    def last_complete_day(self) -> np.datetime64 | None:
        """Where nothing says how complete the last weeks are, and they look incomplete in most regions."""
        if self.settings.reporting_delay is not None or self.history.has_releases:
            return None
        regions = with_all_regions(self.history, self.snapshot, None)[1].regions.values()
        return last_complete_day([published_cases(reports) for reports in regions])

    def joint_fall(self, *, left_out: bool) -> list[str]:
        day = self.last_complete_day
        return [] if day is None else [joint_fall_warning(day, left_out=left_out)]

    def while_complete(self) -> "Inputs":
        """Without the weeks after `last_complete_day`. The default horizon grows by them, to end on the same date."""
        if self.last_complete_day is None:
            return self
        archive = self.history.with_options(until=self.last_complete_day.item())
        asked = self.settings.forecast
        last = max(self.last_complete_day, *(reports.dates[-1] for reports in self.snapshot.regions.values()))
        if "horizon" not in asked.model_fields_set:
            asked = asked.model_copy(
                update={"horizon": asked.horizon + int((last - self.last_complete_day).astype(int))}
            )
        return Inputs(
            self.request.with_settings(until=archive.options.until, forecast=asked),
            self.choice,
            archive.known_at(),
            archive,
        )

    def each_region(
        self, work: Callable[[PublishedRegion], R], label: str
    ) -> tuple[dict[str, R], dict[str, str]]:
        """The result of `work` for each region, and the reason for each region where it failed."""
        regions = self.snapshot.regions
        outcomes = dict(
            zip(regions, parallel_map(work, list(regions.values()), self.settings, label=label), strict=True)
        )
        failures = {name: found.reason for name, found in outcomes.items() if isinstance(found, Failure)}
        return {name: found for name, found in outcomes.items() if not isinstance(found, Failure)}, failures

    def require_results(self, regions: Collection[str], failures: Mapping[str, str]) -> None:
        """If no region has a result, raise the first one's reason."""
        if not regions:
            failed = {**self.snapshot.failures, **failures}
            name, reason = next(iter(failed.items()), ("", "The data have no rows. Check the file."))
            many = f"None of the {len(failed)} regions could be used. {name}: " if len(failed) > 1 else ""
            raise InputError(many + reason)

    def record(
        self,
        command: str,
        regions: Mapping[str, RegionNotes],
        failures: Mapping[str, str],
        warnings: Sequence[str] = (),
        *,
        resolved: Mapping[str, Any] = {},
        unused_options: Mapping[str, str] = {},
    ) -> Record:
        """The record of a command, of which at least one region has a result."""
        self.require_results(regions, failures)
        models = {notes.model for notes in regions.values()} - {""}
        chosen = {"model": models.pop()} if len(models) == 1 and not self.choice.given else {}
        return Record(
            resolved={**chosen, **resolved},
            unused_options={**self._unused_options(regions), **unused_options},
            command=command,
            settings=self.settings.without_passwords(),
            simulated=any(reports.simulated for reports in self.snapshot.regions.values()),
            input_sha256=self.snapshot.sha256,
            recognised=self.snapshot.recognised,
            regions=dict(regions),
            failures={**self.snapshot.failures, **failures},
            warnings=(*map(str, self.snapshot.notes), *self._ends_early(), *warnings),
        )

    def _unused_options(self, regions: Mapping[str, RegionNotes]) -> dict[str, str]:
        """The options for reading and working that these data left without effect."""
        unused_options = dict(self.snapshot.unused_options)
        assumed = active_cases.assumption(self.settings.infectious_days).rstrip(".")
        if not any(
            any(assumed in line for line in notes.assumptions)
            or any(r.kind == "negative_active" for r in notes.repairs)
            for notes in regions.values()
        ):
            unused_options["infectious_days"] = "no recoveries had to be assumed" + (
                ". The model's infectious period is set with --set infectious_period=DAYS"
                if any(notes.model == "seir" for notes in regions.values())
                else ""
            )
        if self.settings.scheduler:
            unused_options["jobs"] = "the cluster decides how many workers there are"
        return unused_options

    def _ends_early(self) -> list[str]:
        until = self.settings.until
        last = self.archive.last_day if self.archive else None
        if until is None or last is None or last >= np.datetime64(until):
            return []
        return [f"The data end on {last}, before --until {until}."]


def open_inputs(request: Request) -> Inputs:
    choice = choose_model(request)
    extra = list(choice.given.observables) if choice.given else []
    archive = open_archive(sources_of(request), request.settings, extra=extra)
    return Inputs(request, choice, archive.known_at(), archive)


def sources_of(request: Request) -> list[Source]:
    return request.sources or [example_path()]


def choose_model(request: Request) -> ModelChoice:
    settings = request.settings
    model = request.objects.get("model") or (load_model(settings.model) if settings.model else None)
    choice = ModelChoice(model, settings.set)
    if choice.given:
        choice.without_data()  # A mistake in --set shows now, and not once for each region.
    return choice


def headcount(settings: Settings) -> float | None:
    if settings.population is None or isinstance(settings.population, float):
        return settings.population
    raise InputError(f"--population is '{settings.population}'. Without data, give it as a number.")


def unit_of(model: Model) -> str:
    size = model.description.people_per_unit
    if model.description.units == "fractions":
        return "fractions of the population"
    return "people" if size == 1 else f"units of {size:,g} people"


def notes_of(
    segments: Sequence[DailyGrid],
    model: str = "",
    assumptions: Iterable[str] = (),
    warnings: Iterable[str] = (),
    on_rates: Sequence[str] = (),
) -> RegionNotes:
    """A region's notes, with what every command has to say about the series that it used."""
    repairs = tuple(entry for series in segments for entry in series.repairs)
    sentences, latest = unique([*data_warnings(segments), *warnings, *on_rates]), segments[-1]
    return RegionNotes(
        model,
        repairs,
        unique(assumptions),
        sentences,
        latest.measure,
        latest.period,
        unique(on_rates),
        pd.Timestamp(latest.dates[-1]),
    )
