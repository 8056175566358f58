"""A model-output table against the hub's `tasks.json`, before it is written."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from tvparam.hubs.tasks import HubTask, OutputType
from tvparam.notes.wording import listing
from tvparam.support.arrays import Flags
from tvparam.support.errors import InputError, suggest


def check_submission(table: pd.DataFrame, *tasks: HubTask) -> None:
    if fault := next(_faults(table, tasks), None):
        raise InputError(f"The hub would refuse this submission, so nothing is written: {fault}")


def belongs_to(table: pd.DataFrame, task: HubTask, headers: Iterable[str]) -> Flags:
    """Whether each row has one of the task's output types, and one of its values in each of these columns."""
    belongs = table["output_type"].isin(list(task.outputs))
    for header in headers:
        allowed = list(map(str, task.columns[header].allowed))
        belongs &= table[header].astype(str).isin(allowed) if allowed else table[header].isna()
    return belongs.to_numpy()


def _faults(table: pd.DataFrame, tasks: Sequence[HubTask]) -> Iterator[str]:
    headers = list(tasks[0].columns)
    if table.duplicated([*headers, "output_type", "output_type_id"]).any():
        yield "it has a task twice. Check task_columns under [hubverse]."
    for header in headers:
        allowed = [str(value) for task in tasks for value in task.columns[header].allowed]
        if strange := set(table[header].dropna().astype(str)) - set(allowed):
            yield f"{header} may not be {listing(sorted(strange), 5)}. {suggest(min(strange), allowed)}"
    own = [belongs_to(table, task, headers) for task in tasks]
    if not np.any(own, axis=0).all():
        yield "some of its rows are none of the hub's tasks."
    for task, rows in zip(tasks, own, strict=True):
        yield from _of_task(table[rows], task)


def _of_task(table: pd.DataFrame, task: HubTask) -> Iterator[str]:
    headers = list(task.columns)
    for header, values in sorted(task.columns.items(), key=lambda column: column[0] in task.keys):
        present = set(table[header].dropna().astype(str))
        # A file holds one round.
        if header != task.round_column and (lacking := set(map(str, values.required)) - present):
            yield f"{header} has to include {listing(sorted(lacking), 5)}, which got no forecast. Add the data."
    for kind, output in task.outputs.items():
        rows = table[table["output_type"] == kind]
        if len(rows):
            yield from _of_output(rows, headers, kind, output)
        elif output.is_required:
            yield f"it requires the output type {kind}."


def _of_output(rows: pd.DataFrame, headers: list[str], kind: str, output: OutputType) -> Iterator[str]:
    values, tasks = rows["value"], rows.groupby(headers, dropna=False)
    if not values.between(output.value.get("minimum", -np.inf), output.value.get("maximum", np.inf)).all():
        yield f"a value of the type {kind} is undefined or out of range."
    if output.value["type"] == "integer" and (values % 1).any():
        yield f"the values of the type {kind} have to be whole."
    if kind == "quantile":
        required, allowed = (set(map(float, ids)) for ids in (output.ids.required, output.ids.allowed))
        for _, one in tasks:
            levels = one["output_type_id"].astype(float)
            if not required <= set(levels) <= allowed:
                yield "its quantile levels are not the hub's."
            if not one["value"].iloc[levels.argsort()].is_monotonic_increasing:
                yield "its quantiles fall."
    if kind == "sample":
        rules = output.samples
        if not tasks.size().between(rules["min_samples_per_task"], rules["max_samples_per_task"]).all():
            yield "it has too few or too many sample paths."
        if rows["output_type_id"].str.len().max() > rules.get("max_length", np.inf):
            yield "the ids of its sample paths are too long."
