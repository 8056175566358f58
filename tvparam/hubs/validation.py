"""A model-output table against the hub's `tasks.json`, before it is written."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from tvparam.hubs.tasks import HubTask, OutputType, as_text
from tvparam.notes.wording import listing
from tvparam.support.arrays import Flags
from tvparam.support.errors import InputError, suggest

# The hubverse lets the probabilities of a task differ from a sum of 1 by about this much.
_TOLERANCE = 1e-8


def check_submission(table: pd.DataFrame, *tasks: HubTask) -> None:
    if fault := next(_faults(table, tasks), None):
        raise InputError(f"The hub would refuse this submission, so nothing is written: {fault}")


def belongs_to(table: pd.DataFrame, task: HubTask, headers: Iterable[str]) -> Flags:
    """Whether each row has one of the task's output types, and one of its values in each of these columns."""
    belongs = table["output_type"].isin(list(task.outputs)).to_numpy()
    for header in headers:
        codes, cells = pd.factorize(table[header])
        allowed = set(map(as_text, task.columns[header].allowed))
        # The code of a blank cell is -1. It is right where the task does not use the column.
        belongs = belongs & np.array([*(as_text(cell) in allowed for cell in cells), not allowed])[codes]
    return belongs


def _present(column: "pd.Series[str]") -> set[str]:
    return set(map(as_text, column.dropna().unique()))


def _faults(table: pd.DataFrame, tasks: Sequence[HubTask]) -> Iterator[str]:
    headers = list(tasks[0].columns)
    if set(table.columns) != {*headers, "output_type", "output_type_id", "value"}:
        yield "its columns are not the hub's."
    if table.duplicated([*headers, "output_type", "output_type_id"]).any():
        yield "it has a task twice. Check task_columns under [hubverse]."
    for header in headers:
        allowed = [as_text(value) for task in tasks for value in task.columns[header].allowed]
        if strange := _present(table[header]) - set(allowed):
            yield f"{header} may not be {listing(sorted(strange), 5)}. {suggest(min(strange), allowed)}"
    if tasks[0].round_column and table[tasks[0].round_column].nunique() > 1:
        yield "it holds several rounds."
    own = [belongs_to(table, task, headers) for task in tasks]
    if not np.any(own, axis=0).all():
        yield "some of its rows are none of the hub's tasks."
    for task, rows in zip(tasks, own, strict=True):
        yield from _of_task(table[rows], task)


def _of_task(table: pd.DataFrame, task: HubTask) -> Iterator[str]:
    for header, values in sorted(task.columns.items(), key=lambda column: column[0] in task.keys):
        lacking = set(map(as_text, values.required)) - _present(table[header])
        if lacking and header != task.round_column:  # A file holds one round.
            yield f"{header} has to include {listing(sorted(lacking), 5)}, which got no forecast. Add the data."
    yield from _of_combinations(table, task)
    for kind, output in task.outputs.items():
        rows = table[table["output_type"] == kind]
        if len(rows):
            yield from _of_values(rows, kind, output)
            yield from _of_samples(rows, task) if kind == "sample" else _of_ids(rows, task, kind)
        elif output.is_required:
            yield f"it requires the output type {kind}."


def _of_combinations(table: pd.DataFrame, task: HubTask) -> Iterator[str]:
    """A required value has to go with every combination of the other columns. A date follows from its horizon."""
    free = [
        name for name, values in task.columns.items() if name != task.round_column and not values.are_dates
    ]
    combinations = table[[*free, "output_type"]].drop_duplicates()
    for header in free:
        required = set(map(as_text, task.columns[header].required))
        others = [name for name in combinations.columns if name != header]
        for key, part in combinations.groupby(others, dropna=False) if required else ():
            if lacking := required - _present(part[header]):
                yield f"{listing(map(str, key))} lacks the {header} {listing(sorted(lacking), 5)}."


def _of_values(rows: pd.DataFrame, kind: str, output: OutputType) -> Iterator[str]:
    values = rows["value"]
    if not values.between(output.value.get("minimum", -np.inf), output.value.get("maximum", np.inf)).all():
        yield f"a value of the type {kind} is undefined or out of range."
    if output.value["type"] == "integer" and (values % 1).any():
        yield f"the values of the type {kind} have to be whole."


def _of_ids(rows: pd.DataFrame, task: HubTask, kind: str) -> Iterator[str]:
    """The hub compares ids as text, so the level 1 may not be written 1.0."""
    if not (ids := task.outputs[kind].ids).allowed:
        return
    written = rows["output_type_id"].map({id_: as_text(id_) for id_ in rows["output_type_id"].unique()})
    tasks = rows.groupby(list(task.columns), dropna=False).ngroup()
    required = written.isin(list(map(as_text, ids.required))).groupby(tasks).sum()
    if not written.isin(list(map(as_text, ids.allowed))).all() or (required < len(ids.required)).any():
        yield f"its {'quantile levels' if kind == 'quantile' else 'categories'} are not the hub's."
    if kind == "quantile":
        order = np.argsort(written.astype(float).to_numpy(), kind="stable")
        if (rows["value"].iloc[order].groupby(tasks.to_numpy()[order]).diff() < 0).any():
            yield "its quantiles fall."
    if kind == "pmf" and ((rows["value"].groupby(tasks).sum() - 1).abs() > _TOLERANCE).any():
        yield "its probabilities do not add up to 1."


def _of_samples(rows: pd.DataFrame, task: HubTask) -> Iterator[str]:
    """A path stays within one compound task, and every path covers the same combinations of the other columns."""
    rules, headers, ids = task.outputs["sample"].samples, list(task.columns), rows["output_type_id"]
    counts = rows.groupby(headers, dropna=False).size()
    if not counts.between(rules["min_samples_per_task"], rules["max_samples_per_task"]).all():
        yield "it has too few or too many sample paths."
    if max(map(len, _present(ids))) > rules.get("max_length", np.inf):
        yield "the ids of its sample paths are too long."
    if rules.get("type") == "integer" and not all(map(str.isdigit, _present(ids))):
        yield "the ids of its sample paths have to be whole numbers."
    compound = rules.get("compound_taskid_set")
    if compound and (joint := [header for header in headers if header not in compound]):
        covered = rows.groupby(joint, dropna=False).ngroups
        if (
            rows.drop_duplicates([*joint, "output_type_id"]).groupby("output_type_id").size() < covered
        ).any():
            yield f"each of its sample paths has to cover the same {listing(joint)}."
