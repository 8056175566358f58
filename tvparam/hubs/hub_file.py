"""The rows of all targets as one round's file, with what is left out of it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

import pandas as pd

from tvparam.hubs.file_rules import checked_model_id, file_format, with_hub_types
from tvparam.hubs.model_output import output_path
from tvparam.hubs.options import HubverseOptions
from tvparam.hubs.rounds import Round
from tvparam.hubs.tasks import HubTask, read_tasks
from tvparam.hubs.validation import check_submission
from tvparam.notes.note import Note, unique, warning
from tvparam.support.errors import InputError


@dataclass(frozen=True)
class HubFile:
    path: str
    table: pd.DataFrame
    left_out: pd.DataFrame
    """location, region, reason, target. The target is blank where the reason holds for all targets in the file."""
    targets_left_out: pd.DataFrame
    """target, output_type, reason. The output type is blank where the whole target is left out."""
    notes: list[Note]


@dataclass
class HubRows:
    """What has been gathered for one round so far."""

    rounds: list[Round] = field(default_factory=list)
    """Those of the targets that have rows."""
    parts: list[tuple[HubTask, pd.DataFrame]] = field(default_factory=list)
    locations_left_out: list[tuple[str, str, str, str]] = field(default_factory=list)
    targets_left_out: list[tuple[str, str, str]] = field(default_factory=list)

    def add(self, other: "HubRows") -> None:
        for name, items in vars(other).items():
            getattr(self, name).extend(items)

    def leave_out(self, targets: Iterable[str], reason: object) -> None:
        self.targets_left_out += [(target, "", str(reason)) for target in unique(targets)]

    def require(self, options: HubverseOptions, written: Collection[object]) -> None:
        """Stop if nothing is `written`, or if a target that the user has named is left out."""
        reasons = [reason for _, output_type, reason in self.targets_left_out if not output_type]
        if reasons and (options.targets or not written):
            raise InputError(reasons[0])

    def as_file(self, options: HubverseOptions, method: str, *, simulated: bool) -> HubFile:
        """The table is checked against the hub's rules."""
        self.require(options, self.parts)
        folder, first = cast(Path, options.hub), self.rounds[0]
        table = _with_own_path_ids(pd.concat([rows for _, rows in self.parts], ignore_index=True))
        check_submission(table, *unique(task for task, _ in self.parts))
        ending = file_format(folder, first.tasks[0], options.file_format)
        model_id = checked_model_id(folder, options, method, simulated=simulated)
        required = {
            task.target for task in read_tasks(folder) if first.day in task.rounds and task.is_required
        }
        lacking = sorted(required - {each.target for each in self.rounds})
        return HubFile(
            output_path(model_id, first.name, ending),
            table if ending == "csv" else with_hub_types(table, folder),
            self._locations_left_out(),
            pd.DataFrame(self.targets_left_out, columns=["target", "output_type", "reason"]),
            [warning("hub_requires_more", targets=lacking)] if lacking else [],
        )

    def _locations_left_out(self) -> pd.DataFrame:
        table = pd.DataFrame(self.locations_left_out, columns=["location", "region", "reason", "target"])
        targets = table.groupby(["location", "region", "reason"])["target"].transform("size")
        table.loc[targets == len(self.rounds), "target"] = ""
        return table.drop_duplicates(ignore_index=True)


def _with_own_path_ids(table: pd.DataFrame) -> pd.DataFrame:
    """Number the sample paths through the whole file. Rows that share an id would be taken for one joint draw."""
    is_path = table["output_type"] == "sample"
    numbers = pd.factorize(table.loc[is_path, "output_type_id"])[0] + 1
    table.loc[is_path, "output_type_id"] = numbers.astype(str).tolist()
    return table
