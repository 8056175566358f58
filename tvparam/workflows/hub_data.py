"""The data of `--hub`: an archive for each series in the files that the hub asks for."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from tvparam.hubs.target_data import tables_by_target
from tvparam.hubs.tasks import HubTask, read_tasks
from tvparam.reading.archive import Archive
from tvparam.reading.formats.load import Source
from tvparam.reading.read import archive_of_tables, load_tables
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


def read_for_hub(sources: Sequence[Source], settings: Settings, extra: Collection[str]) -> HubData:
    tasks = read_tasks(cast(Path, settings.hubverse.hub))
    series, absent = tables_by_target(
        load_tables(sources, settings, extra), tasks, settings.hubverse, settings
    )
    return HubData(
        [
            HubSeries(archive_of_tables(each.tables, settings, extra, each.scale), each.tasks)
            for each in series
        ],
        absent,
    )
