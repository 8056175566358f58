"""The series in the data that a hub asks for, each with the targets that it may be."""

from collections.abc import Sequence
from dataclasses import dataclass

from tvparam.data.scale import Scale
from tvparam.hubs.options import HubverseOptions
from tvparam.hubs.subjects import Subject
from tvparam.hubs.target_kinds import series_of, wanted_tasks
from tvparam.hubs.target_rows import TargetRows
from tvparam.hubs.tasks import HubTask
from tvparam.reading.columns.file_names import stem
from tvparam.reading.columns.vocabulary import fold
from tvparam.reading.options import ReadOptions
from tvparam.reading.table import Table
from tvparam.support.errors import InputError, suggest


@dataclass(frozen=True)
class TargetTables:
    tables: list[Table]
    tasks: list[HubTask]
    """One for each target that these rows may be. There are several where the data do not say what they count."""

    @property
    def scale(self) -> Scale | None:
        """The unit of values that do not name their own, if the targets agree on it."""
        scales = {task.scale for task in self.tasks}
        return scales.pop() if len(scales) == 1 else None


def tables_by_target(
    tables: Sequence[Table], tasks: Sequence[HubTask], hub: HubverseOptions, options: ReadOptions
) -> tuple[list[TargetTables], dict[str, str]]:
    """The series of the wanted targets, and the reason for each of these targets that the data do not have."""
    targets = {task.target: task for task in tasks}
    for name in (hub.target_rows.keys() | hub.trends.keys()) - targets.keys():
        raise InputError(
            f"[hubverse] names '{name}', which is none of the hub's targets. {suggest(name, targets)}"
        )
    series: dict[object, TargetTables] = {}
    refusals = {}
    observed = [series_of(task, tasks) for task in wanted_tasks(tasks, hub.targets)[0]]
    # Counts come first, since most data are counts.
    for target, task in {t.target: t for t in sorted(observed, key=lambda t: not t.scale.is_count)}.items():
        others = {
            fold(str(name)) for each in targets.values() for name in each.names if name not in task.names
        }
        try:
            own = TargetRows(task, others, options, hub.target_rows.get(target)).among(tables)
        except InputError as refusal:
            refusals[target] = str(refusal)
        else:
            cells = tuple((t.sha256, t.frame.index.to_numpy().tobytes(), *t.headers) for t in own)
            series.setdefault(cells, TargetTables(own, [])).tasks.append(task)
    if not series:
        raise InputError(next(iter(refusals.values())))
    for each in series.values():
        _warn_of_names(each)
    return list(series.values()), refusals


def _warn_of_names(series: TargetTables) -> None:
    """A file's name is no reason to refuse it, but it may show a mistake."""
    for table in series.tables:
        named = Subject.of(stem(table.name))
        others = [Subject.of_task(task).is_other_disease(named) for task in series.tasks]
        if all(others) and not table.facts.keys() & {"rows for the hub", "columns not for the hub"}:
            table.warn("file_names_other_disease", target=series.tasks[0].target)
