"""What the steps of a command work on: an open archive, the data as they are known now, and the model."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from tvparam.data.repair import data_warnings
from tvparam.data.repaired import RepairedRegion
from tvparam.data.roles import COUNTS
from tvparam.data.snapshot import PublishedRegion, Snapshot
from tvparam.models import roles
from tvparam.models.catalog import ModelChoice, load_model
from tvparam.models.model import Model
from tvparam.notes.note import Note, remark, unique, warning
from tvparam.nowcasting.cut_short import last_complete_day
from tvparam.nowcasting.final_counts import RegionNowcast
from tvparam.nowcasting.regions import nowcasts_at
from tvparam.reading.archive import Archive, with_all_regions
from tvparam.reading.formats.load import Source
from tvparam.reading.read import open_archive
from tvparam.support.errors import InputError
from tvparam.support.parallel import Failure, parallel_map
from tvparam.workflows.examples import example_path
from tvparam.workflows.hub_data import HubData, read_for_hub
from tvparam.workflows.record import Record, RegionNotes
from tvparam.workflows.request import Request
from tvparam.workflows.settings import Settings

R = TypeVar("R")

# In these commands, the disease or the generation time sets the model's periods.
_WITH_DISEASE = ("run", "estimate", "compare", "forecast", "backtest")
_FOR_HUBS = ("run", "forecast", "backtest")
# Days. A period's count is usually published within this time of the next period's end.
_USUAL_LAG = 10


@dataclass(frozen=True)
class Inputs:
    request: Request
    choice: ModelChoice
    snapshot: Snapshot
    """The latest data, or those of `--as-of`, up to `--until`."""
    archive: Archive
    """All the days and releases. It has no files where a plain table is used as it stands."""
    hub_data: HubData | None = None
    """With `--hub`: each series that the hub asks for. `archive` is the first of them."""

    @property
    def settings(self) -> Settings:
        return self.request.settings

    @cached_property
    def last_complete_day(self) -> np.datetime64 | None:
        """Where nothing says how complete the last weeks are, and they look incomplete in most regions."""
        if self.settings.reporting_delay is not None or self.archive.has_releases:
            return None
        regions = with_all_regions(self.archive, self.snapshot, None)[1].regions.values()
        return last_complete_day([published.cases for published in regions])

    def nowcasts(self) -> dict[str, RegionNowcast]:
        """Those of the latest data, for the regions that have one. A forecast's plan finds the same ones."""
        settings, archive, known = self.settings, self.archive, self.snapshot
        if settings.reporting_delay is None and not archive.has_releases:
            return {}
        pooled = with_all_regions(archive, known, None) if settings.forecast.pool else None
        every = nowcasts_at(archive, known, None, settings.for_nowcast, pooled)
        return {name: every[name] for name in known.regions if name in every}

    @property
    def _needs_date(self) -> bool:
        """Whether it matters on which day the file was made. Without releases, `--as-of` says so."""
        delay, is_used = self.settings.reporting_delay, self.request.command in ("nowcast", *_WITH_DISEASE)
        return bool(is_used and delay and delay.moments[0] and not self.archive.has_releases)

    def date_assumed(self, regions: Iterable[RegionNotes]) -> list[Note]:
        """A warning, if weeks or months are completed as if the file had been made on their last day."""
        is_assumed = (
            self._needs_date and not self.settings.as_of and any(own.period != "day" for own in regions)
        )
        return [warning("file_date_assumed", day=self.archive.last_day)] if is_assumed else []

    def joint_fall(self, *, left_out: bool) -> list[Note]:
        day = self.last_complete_day
        return [] if day is None else [warning("joint_fall", day=day, left_out=left_out)]

    def while_complete(self) -> "Inputs":
        """Without the weeks after `last_complete_day`. The default horizon grows by them, to end on the same date."""
        if self.last_complete_day is None:
            return self
        archive = self.archive.with_options(until=self.last_complete_day.item())
        asked = self.settings.forecast
        last = max(self.last_complete_day, *(reports.dates[-1] for reports in self.snapshot.regions.values()))
        if "horizon" not in asked.model_fields_set:
            asked = asked.model_copy(
                update={"horizon": asked.horizon + int((last - self.last_complete_day).astype(int))}
            )
        request = self.request.with_settings(until=archive.options.until, forecast=asked)
        return replace(self, request=request, snapshot=archive.known_at(), archive=archive)

    @property
    def is_monthly(self) -> bool:
        """Whether some region reports by month."""
        return any(published.period == "month" for published in self.snapshot.regions.values())

    def with_settings(self, **changes: Any) -> "Inputs":
        """With settings that do not change which data are read."""
        return replace(self, request=self.request.with_settings(**changes))

    def each_region(
        self, work: Callable[[PublishedRegion], R], label: str
    ) -> tuple[dict[str, R], dict[str, str]]:
        """The result of `work` for each region, and the reason for each region where it failed."""
        regions = self.snapshot.regions
        outcomes = dict(
            zip(regions, parallel_map(work, list(regions.values()), self.settings, label=label), strict=True)
        )
        failures = {
            name: outcome.reason for name, outcome in outcomes.items() if isinstance(outcome, Failure)
        }
        return {
            name: outcome for name, outcome in outcomes.items() if not isinstance(outcome, Failure)
        }, failures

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
        notes: Sequence[Note] = (),
        *,
        resolved: Mapping[str, Any] = {},
        unused_options: Mapping[str, Note] = {},
    ) -> Record:
        """The record of a command, of which at least one region has a result."""
        self.require_results(regions, failures)
        models = {own.model for own in regions.values()} - {""}
        chosen = {"model": models.pop()} if len(models) == 1 and not self.choice.given else {}
        return Record(
            resolved={**chosen, **resolved},
            unused_options={**self._unused_options(regions), **unused_options},
            command=command,
            settings=self.settings.without_passwords(),
            simulated=any(reports.simulated for reports in self.snapshot.regions.values()),
            input_sha256=self.snapshot.sha256,
            recognised=[_in_words(account) for account in self.snapshot.recognised],
            regions=dict(regions),
            failures={**self.snapshot.failures, **failures},
            notes=(*self.snapshot.notes, *self._ends_early(), *self._ends_before_as_of(), *notes),
        )

    def _unused_options(self, regions: Mapping[str, RegionNotes]) -> dict[str, Note]:
        """The options for reading and working that these data left without effect."""
        unused = dict(self.snapshot.unused_options)
        if not any(map(_assumes_recoveries, regions.values())):
            has_seir = any(notes.model == "seir" for notes in regions.values())
            unused["infectious_days"] = remark("no_recoveries_assumed", has_seir=has_seir)
        if not self.archive.has_releases:
            unused["max_delay"] = remark("no_releases")
        if self._needs_date:
            unused.pop("as_of", None)
        if self.settings.scheduler:
            unused["jobs"] = remark("cluster_decides")
        return unused

    def _ends_early(self) -> list[Note]:
        until = self.settings.until
        last = self.archive.last_day if self.archive.files else None
        if until is None or last is None or last >= np.datetime64(until):
            return []
        return [warning("data_end_early", last=last, until=until)]

    def _ends_before_as_of(self) -> list[Note]:
        """Only a line list says that a day without a row had no cases. Other data have stopped."""
        as_of, regions = self.settings.as_of, self.snapshot.regions.values()
        if as_of is None or not regions:
            return []
        last = max(published.dates[-1] for published in regions)
        days = int((np.datetime64(as_of) - last).astype(int))
        overdue = days > _USUAL_LAG + max(published.known_spans[-1] for published in regions)
        return [warning("data_end_before_as_of", last=last, as_of=as_of, days=days)] if overdue else []


def _assumes_recoveries(region: RegionNotes) -> bool:
    rules = (note.values["rule"] if note.code == "reconstructed" else note for note in region.notes)
    return any(rule.code == "recovery_assumed" for rule in rules) or any(
        entry.kind == "negative_active" for entry in region.repairs
    )


def _in_words(account: Mapping[str, Any]) -> dict[str, Any]:
    """A file's account as `run.json` gives it."""
    return {key: list(map(str, value)) if key == "warnings" else value for key, value in account.items()}


def open_inputs(request: Request, archive: Archive | None = None) -> Inputs:
    """Read the request's files, or else use the `archive` that an earlier request has read.

    An open archive keeps its columns and rows. The request may choose other regions, days and releases of it.
    A hub chooses rows of its own, so the files are read again for it.
    """
    choice = choose_model(request)
    if request.settings.hubverse.hub and request.command in _FOR_HUBS:
        for_model = partial(_for_model, choice=choice)
        hub_data, snapshot = read_for_hub(
            sources_of(request), request.settings, _own_columns(choice), for_model
        )
        return Inputs(request, choice, snapshot, hub_data.series[0].archive, hub_data)
    archive = archive_of(request, choice) if archive is None else archive.with_selection(request.settings)
    return Inputs(request, choice, archive.known_at(), archive)


def archive_of(request: Request, choice: ModelChoice) -> Archive:
    """Read the files, with the columns of the user's model."""
    return _for_model(open_archive(sources_of(request), request.settings, extra=_own_columns(choice)), choice)


def _own_columns(choice: ModelChoice) -> list[str]:
    return list(choice.given.observables) if choice.given else []


def _for_model(archive: Archive, choice: ModelChoice) -> Archive:
    if not choice.given:
        return archive
    columns = choice.given.observables
    own, recovered = {name: columns[name] for name in columns.keys() - COUNTS}, roles.recovered(choice.given)
    return replace(
        archive,
        own_flows=frozenset(name for name, column in own.items() if column.is_flow),
        of_recovered=frozenset(
            name for name, column in own.items() if not column.is_flow and column.weights[recovered].any()
        ),
    )


def sources_of(request: Request) -> list[Source]:
    """Of the examples, only the weekly one has releases."""
    return request.sources or [example_path("weekly" if request.command == "nowcast" else "daily")]


def choose_model(request: Request) -> ModelChoice:
    settings = request.settings
    model = request.objects.get("model") or (load_model(settings.model) if settings.model else None)
    choice = ModelChoice(
        model, settings.set, *(settings.stated_means if request.command in _WITH_DISEASE else ())
    )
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


def notes_of(segments: Sequence[RepairedRegion], model: str = "", notes: Iterable[Note] = ()) -> RegionNotes:
    """A region's `notes`, with what every command has to say about the data that it used."""
    latest = segments[-1]
    return RegionNotes(
        model,
        tuple(entry for segment in segments for entry in segment.repairs),
        unique([*data_warnings(segments), *notes]),
        latest.measure,
        latest.periods.name,
        pd.Timestamp(latest.last_day),
        latest.scale,
        _quiet_days(latest),
    )


def _quiet_days(segment: RepairedRegion) -> int:
    cases = segment.cases
    with_cases = cases.periods.ends[cases.values > 0]
    return (
        int((segment.last_day - with_cases[-1]).astype(int))
        if len(with_cases) and segment.scale.is_count
        else 0
    )
