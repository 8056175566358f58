"""`forecast --hub`: the round that the data are for, the forecasts that it needs, and its file."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import TypeVar, cast

import numpy as np

from tvparam.data.scale import Scale
from tvparam.hubs.hub_file import HubFile, HubRows
from tvparam.hubs.locations import hub_locations, hub_populations
from tvparam.hubs.rounds import Round, choose_day, round_of, source_of
from tvparam.hubs.submission import Submission
from tvparam.hubs.target_kinds import series_of, wanted_tasks
from tvparam.hubs.tasks import HubTask, read_tasks
from tvparam.hubs.units import check_unit
from tvparam.notes.note import unique, warning
from tvparam.reading.archive import with_all_regions
from tvparam.support.errors import InputError, Interrupted, suggest
from tvparam.workflows.hub_data import HubData
from tvparam.workflows.inputs import Inputs
from tvparam.workflows.result_data import ResultData

D = TypeVar("D", bound=ResultData)

# Some hubs take files for a few days after the round's date.
_DEADLINE_DAYS = 6


@dataclass(frozen=True)
class _Series:
    """One series that the hub asks for, and the data that hold it."""

    inputs: Inputs
    task: HubTask
    source: str
    last_day: date
    """That of the whole file, whichever of its regions are chosen."""


def hub_forecast(
    inputs: Inputs, forecast: Callable[[Inputs, Submission], tuple[D, HubRows]]
) -> tuple[D, HubFile]:
    """Call `forecast` for each series that the hub asks for. Returns the first one's result, and the file of all."""
    options, rows, results = inputs.settings.hubverse, HubRows(), list[tuple[str, D]]()
    for own, submission in _submissions(inputs, rows):
        try:
            result, own_rows = forecast(_for_submission(own, submission), submission)
        except Interrupted:
            raise
        except InputError as error:
            rows.leave_out((each.target for each in submission.rounds), error)
        else:
            rows.add(own_rows)
            results += [(each.target, result) for each in own_rows.rounds[:1]]
    rows.require(options, results)
    (_, first), *others = results
    file = rows.as_file(
        options, first.record.resolved["forecast.methods"][0], simulated=first.record.simulated
    )
    notes = [
        warning("of_hub_target", target=target, text=text)
        for target, result in others
        for text in result.record.main_warnings()
        if text not in first.record.main_warnings()
    ]
    return replace(first, record=first.record.with_notes([*notes, *file.notes])), file


def _submissions(inputs: Inputs, rows: HubRows) -> list[tuple[Inputs, Submission]]:
    """A mistake in the hub's options shows here, before any work. `rows` gets the targets that are left out."""
    options = inputs.settings.hubverse
    folder = cast(Path, options.hub)
    every = read_tasks(folder)
    wanted, impossible = wanted_tasks(every, options.targets)
    targets_of: dict[str, list[HubTask]] = {}
    for task in wanted:
        targets_of.setdefault(series_of(task, every).target, []).append(task)
    held, absent = _held_series(inputs)
    day = choose_day(folder, targets_of[held[0].task.target], options, max(each.last_day for each in held))
    submissions = []
    for series in held:
        tasks = targets_of[series.task.target]
        try:
            if rounds := list(_rounds(series, tasks, day, rows)):
                submissions.append((series.inputs, _submission(series, rounds)))
        except InputError as error:
            rows.leave_out((each.target for each in rounds), error)
    for name, reason in absent.items():
        rows.leave_out((task.target for task in targets_of[name]), reason)
    for target, reason in impossible.items():
        rows.leave_out([target], reason)
    rows.require(options, submissions)
    offered = {
        kind for _, each in submissions for own in each.rounds for t in own.tasks for kind in t.outputs
    }
    if options.samples and "sample" not in offered:
        target = submissions[0][1].rounds[0].target
        raise InputError(f"The hub takes no sample paths for '{target}'. Leave out --hub-samples.")
    return submissions


def _held_series(inputs: Inputs) -> tuple[list[_Series], dict[str, str]]:
    """The series that the data hold, and the reason for each that they do not."""
    data, held = cast(HubData, inputs.hub_data), []
    absent = dict[str, str]()
    for place, each in enumerate(data.series):
        own = inputs
        if place:
            archive = each.archive.with_selection(inputs.settings)
            try:
                own = replace(inputs, archive=archive, snapshot=archive.known_at())
            except InputError as error:  # At an origin of a backtest, this series may not have begun.
                absent |= {task.target: str(error) for task in each.tasks}
                continue
        regions = with_all_regions(own.archive, own.snapshot, None)[1].regions.values()
        last_day = max(reports.dates[-1] for reports in regions).item()
        by_source: dict[str, list[HubTask]] = {}
        for task in each.tasks:
            try:
                by_source.setdefault(_checked_source(own, task), []).append(task)
            except InputError as error:
                absent[task.target] = str(error)
        for source, (task, *rivals) in by_source.items():
            if rivals:
                names = [each.target for each in (task, *rivals)]
                raise InputError(
                    "The data do not say which of the hub's targets they are. Name one with --hub-target. "
                    + suggest("", names)
                )
            held.append(_Series(own, task, source, last_day))
    if not held:
        raise InputError(next(iter(absent.values())))
    return held, absent | dict(data.absent)


def _checked_source(inputs: Inputs, task: HubTask) -> str:
    scales: Sequence[Scale] = [published.scale for published in inputs.snapshot.regions.values()]
    for scale in scales:
        check_unit(task.target, task.scale, scale)
    return source_of(task, inputs.settings.hubverse)


def _rounds(series: _Series, tasks: Sequence[HubTask], day: date, rows: HubRows) -> Iterator[Round]:
    options = series.inputs.settings.hubverse
    for target in unique(task.target for task in tasks):
        own = [task for task in tasks if task.target == target]
        try:
            yield round_of(cast(Path, options.hub), own, options, day, series.last_day, series.source)
        except InputError as error:
            rows.leave_out([target], error)


def _submission(series: _Series, rounds: Sequence[Round]) -> Submission:
    inputs, options = series.inputs, series.inputs.settings.hubverse
    released = inputs.archive.extracted_on
    if inputs.archive.has_releases and released > np.datetime64(rounds[0].day) + _DEADLINE_DAYS:
        raise InputError(
            f"The counts are those released on {released}, which nobody had for the round {rounds[0].day}. "
            "Give the day of its deadline as --as-of."
        )
    populations = hub_populations(cast(Path, options.hub))
    origin = np.datetime64(series.last_day)
    return Submission(rounds, series.source, options, origin, _locations(inputs, rounds), populations)


def _locations(inputs: Inputs, rounds: Sequence[Round]) -> Mapping[str, str]:
    options, regions = inputs.settings.hubverse, inputs.snapshot.regions
    if codes := [code for each in rounds if "region" in each.headers for code in each.allowed("region")]:
        aliases = {
            place.full_name: (place.name, *place.aliases)
            for file in inputs.archive.files
            for place in file.places
        }
        names = {region: aliases.get(region, ()) for region in (*regions, *inputs.snapshot.failures)}
        return hub_locations(cast(Path, options.hub), codes, names, options.location_names)
    if len(regions) > 1:
        raise InputError(
            "The hub has no column of locations, and the data have several regions. Choose one with --region."
        )
    return dict.fromkeys(regions, "")


def _for_submission(inputs: Inputs, submission: Submission) -> Inputs:
    """`inputs` with the horizon, the target and the number of paths that the round needs."""
    asked = inputs.settings.forecast
    update = {
        "horizon": max(submission.horizon, asked.horizon if "horizon" in asked.model_fields_set else 0),
        "targets": unique([submission.source, *asked.targets]),
        "paths": max(asked.paths, 2 * submission.paths),
    }
    return inputs.with_settings(forecast=asked.model_copy(update=update))
