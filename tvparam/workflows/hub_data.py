"""The data of `--hub`: an archive for each series in the files that the hub asks for."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from tvparam.data.snapshot import Snapshot
from tvparam.hubs.target_data import tables_by_target
from tvparam.hubs.tasks import HubTask, read_tasks
from tvparam.reading.archive import Archive
from tvparam.reading.formats.load import Source
from tvparam.reading.read import archive_of_tables, load_tables
from tvparam.support.errors import InputError
from tvparam.workflows.settings import Settings


@dataclass(frozen=True)
class HubSeries:
    archive: Archive
    tasks: Sequence[HubTask]
    """One for each target that the series may be."""


@dataclass(frozen=True)
class HubData:
    series: Sequence[HubSeries]
    absent: Mapping[str, str]
    """The reason for each target that the files do not hold."""


def read_for_hub(
    sources: Sequence[Source],
    settings: Settings,
    extra: Collection[str],
    for_model: Callable[[Archive], Archive],
) -> tuple[HubData, Snapshot]:
    """The series, and the latest data of the first. One that cannot be read does not stop the others."""
    tasks = read_tasks(cast(Path, settings.hubverse.hub))
    tables, absent = tables_by_target(
        load_tables(sources, settings, extra), tasks, settings.hubverse, settings
    )
    series, snapshots, unreadable = [], [], dict[str, str]()
    for each in tables:
        try:
            archive = for_model(archive_of_tables(each.tables, settings, extra, each.scale))
            snapshots.append(archive.known_at())
            series.append(HubSeries(archive, each.tasks))
        except InputError as error:
            unreadable |= {task.target: str(error) for task in each.tasks}
    if not series:
        raise InputError(next(iter(unreadable.values())))
    return HubData(series, unreadable | absent), snapshots[0]
