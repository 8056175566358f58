"""A hub's `tasks.json`, in any version of the hubverse's schema from 2 on."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from tvparam.data.scale import Scale
from tvparam.hubs.units import scale_of_units
from tvparam.notes.note import unique
from tvparam.support.errors import InputError


@dataclass(frozen=True)
class Values:
    """What a column has to hold, and what it may hold."""

    required: tuple[Any, ...] = ()
    optional: tuple[Any, ...] = ()

    @classmethod
    def of(cls, entry: Mapping[str, Any] | None) -> "Values":
        listed = ((entry or {}).get(kind) or () for kind in ("required", "optional"))
        return cls(*(tuple(value for value in values if value != "NA") for values in listed))

    @property
    def allowed(self) -> tuple[Any, ...]:
        return self.required + self.optional

    @property
    def are_dates(self) -> bool:
        return bool(self.allowed) and all(map(as_date, self.allowed))


@dataclass(frozen=True)
class OutputType:
    ids: Values
    is_required: bool
    value: Mapping[str, Any]
    """`type`, and perhaps `minimum` and `maximum`."""
    samples: Mapping[str, Any]
    """For sample paths: how many, and the form of their ids."""

    @classmethod
    def of(cls, entry: Mapping[str, Any]) -> "OutputType":
        ids, samples = entry.get("output_type_id") or {}, entry.get("output_type_id_params") or {}
        # Before version 4, a type was required if any of its ids was.
        required = entry.get("is_required", samples.get("is_required", bool(ids.get("required"))))
        return cls(Values.of(ids), bool(required), entry["value"], samples)


@dataclass(frozen=True, eq=False)
class HubTask:
    """What the hub asks for one target, in one group of rounds."""

    target: str
    keys: Mapping[str, str]
    """The columns that name the target, and their values."""
    about: Mapping[str, Any]
    columns: Mapping[str, Values]
    """Every task column of the round. One that this target does not use has no values."""
    outputs: Mapping[str, OutputType]
    round_column: str | None
    rounds: Mapping[date, str]
    """Each round's date, and its name in a file's name."""
    file_formats: Sequence[str] = ()
    """Those of these rounds, if they differ from the rest of the hub."""

    @property
    def names(self) -> tuple[str, ...]:
        """The target's id, and what its columns call it."""
        return unique([self.target, *self.keys.values()])

    @property
    def scale(self) -> Scale:
        """Whether the target is a count, a rate or a proportion."""
        return scale_of_units(str(self.about.get("target_units", "")))

    @property
    def is_required(self) -> bool:
        """Whether a file without this task is refused: every column in use, and an output type, require values."""
        used = (
            values for name, values in self.columns.items() if values.allowed and name != self.round_column
        )
        return all(values.required for values in used) and any(
            each.is_required for each in self.outputs.values()
        )


def config_path(folder: Path, name: str) -> Path | None:
    """`folder` is the hub's repository, or its `hub-config`."""
    return next((place for place in (folder / "hub-config" / name, folder / name) if place.is_file()), None)


def read_tasks(folder: Path) -> list[HubTask]:
    path = config_path(folder, "tasks.json")
    if path is None:
        raise InputError(
            f"{folder} has no hub-config/tasks.json. Give --hub the folder of the hub's repository."
        )
    try:
        return [task for entry in json.loads(path.read_bytes())["rounds"] for task in _of_rounds(entry)]
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is not a hubverse tasks.json ({type(error).__name__}: {error}). Take it from the hub again."
        ) from None


def _of_rounds(entry: Mapping[str, Any]) -> list[HubTask]:
    headers = dict.fromkeys(name for task in entry["model_tasks"] for name in task["task_ids"])
    tasks = []
    for task in entry["model_tasks"]:
        columns = {name: Values.of(task["task_ids"].get(name)) for name in headers}
        column = entry["round_id"] if entry["round_id_from_variable"] else None
        if column:
            rounds = {day: name for name in columns[column].allowed if (day := as_date(name))}
        else:  # The round has a name, and a column with one date may give its day.
            column = next(
                (name for name in ("origin_date", "reference_date", "forecast_date") if name in columns), None
            )
            days = columns[column].allowed if column else [entry["round_id"]]
            rounds = {day: re.sub(r"[^\w-]", "_", entry["round_id"]) for day in map(as_date, days) if day}
        outputs = {name: OutputType.of(each) for name, each in task["output_type"].items()}
        tasks += [
            HubTask(
                about["target_id"],
                _keys(about),
                about,
                columns,
                outputs,
                column,
                rounds,
                entry.get("file_format", ()),
            )
            for about in task["target_metadata"]
        ]
    return tasks


def _keys(about: Mapping[str, Any]) -> dict[str, str]:
    """Some hubs put each value in a list."""
    given = about.get("target_keys") or {}
    return {name: value[0] if isinstance(value, list) else value for name, value in given.items()}


def as_text(value: object) -> str:
    """A value as the hubverse writes it. A whole number has no decimal point."""
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def as_date(text: object) -> date | None:
    with suppress(ValueError):
        return date.fromisoformat(str(text))
    return None
