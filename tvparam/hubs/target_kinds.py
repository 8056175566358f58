"""What each of a hub's targets asks for, and of which series."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Literal, TypeAlias

from tvparam.hubs.subjects import Subject
from tvparam.hubs.tasks import HubTask
from tvparam.notes.note import unique
from tvparam.support.errors import InputError, suggest

Kind: TypeAlias = Literal["series", "peak size", "peak week", "trend"]
"""`series` is the value itself, some days or weeks ahead. The other kinds follow from a series."""

_ORDER: tuple[Kind, ...] = ("series", "peak size", "peak week", "trend")
_OF_VALUES = frozenset({"quantile", "sample", "median", "mean"})


def kind_of(task: HubTask) -> Kind | None:
    """None for a target that tvparam cannot forecast."""
    takes_values, categories = task.outputs.keys() & {"quantile", "sample"}, task.outputs.get("pmf")
    if task.about.get("is_step_ahead"):
        if task.about.get("time_unit") not in ("day", "week"):
            return None
        return "series" if takes_values else "trend" if categories else None
    if not re.search("(?i)peak", f"{task.target} {task.about.get('target_name', '')}"):
        return None
    if categories and categories.ids.are_dates:
        return "peak week"
    is_timing = task.about.get("target_type") == "date" or re.search(
        r"(?i)peak[ _](week|wk|time|timing|date|day)", task.target
    )
    return "peak size" if takes_values and not is_timing else None


def output_types(task: HubTask) -> Collection[str]:
    """Those that tvparam can write for this task."""
    return _OF_VALUES if kind_of(task) in ("series", "peak size") else ("pmf",)


def objection(task: HubTask) -> str | None:
    """Why tvparam cannot forecast a task from any data."""
    if kind_of(task) is None:
        return (
            f"tvparam cannot forecast the hub's target '{task.target}'. It writes quantiles or samples of the coming "
            "days or weeks and of the peak's size, and probabilities of a trend's categories and of the peak's date."
        )
    lacking = [
        name for name, each in task.outputs.items() if each.is_required and name not in output_types(task)
    ]
    if lacking:
        return f"tvparam cannot forecast the hub's target '{task.target}': it requires the output type {lacking[0]}."
    return None


def wanted_tasks(tasks: Sequence[HubTask], names: Collection[str]) -> tuple[list[HubTask], dict[str, str]]:
    """The tasks of the named targets, or else of all; and the reason for each target that cannot be forecast."""
    for name in names:
        if not any(name in task.names for task in tasks):
            raise InputError(
                f"The hub has no target '{name}'. {suggest(name, [task.target for task in tasks])}"
            )
    wanted = [task for task in tasks if not names or set(names) & set(task.names)]
    usable = sorted((task for task in wanted if not objection(task)), key=_rank)
    able = {task.target for task in usable}
    reasons = {task.target: str(objection(task)) for task in wanted if task.target not in able}
    if not usable or (names and reasons):
        possible = unique(task.target for task in tasks if not objection(task))
        others = f" It can forecast: {', '.join(possible)}." if possible else ""
        raise InputError(next(iter(reasons.values()), "The hub's tasks.json has no target.") + others)
    return usable, reasons


def series_of(task: HubTask, tasks: Sequence[HubTask]) -> HubTask:
    """The target whose data `task` is about: `wk inc flu hosp` for `peak inc flu hosp`, and for itself."""
    if kind_of(task) == "series":
        return task
    subject, is_size = Subject.of_task(task), kind_of(task) == "peak size"
    possible = [
        other
        for other in tasks
        if kind_of(other)
        and not subject.contradicts(Subject.of_task(other))
        and (not is_size or other.scale.kind == task.scale.kind)
    ]

    def distance(other: HubTask) -> tuple[int, int, int, bool]:
        shared = len(_words(task) & _words(other)) * (kind_of(other) == "series")
        return _rank(other), -subject.agreements(Subject.of_task(other)), -shared, not other.scale.is_count

    series = min(possible, key=distance)
    # The unit of a trend is that of its limits, and not that of its data.
    return (
        replace(series, about={**series.about, "target_units": ""}) if kind_of(series) == "trend" else series
    )


def _rank(task: HubTask) -> int:
    return _ORDER.index(kind_of(task) or "series")


def _words(task: HubTask) -> set[str]:
    return set(re.findall(r"[a-z\d]+", task.target.lower())) - {"rate"}
