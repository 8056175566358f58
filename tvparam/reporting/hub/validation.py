"""A model-output table against the hub's `tasks.json`, before it is written."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tvparam.reporting.hub.tasks import HubTask, OutputType
from tvparam.support.errors import InputError, suggest
from tvparam.surveillance.table import listing


def check_submission(table: pd.DataFrame, task: HubTask) -> None:
    if fault := next(_faults(table, task), None):
        raise InputError(f"The hub would refuse this submission, so nothing is written: {fault}")


def _faults(table: pd.DataFrame, task: HubTask) -> Iterator[str]:
    headers = list(task.columns)
    if table.duplicated([*headers, "output_type", "output_type_id"]).any():
        yield "it has a task twice. Check task_columns under [hubverse]."
    for header, values in task.columns.items():
        present = set(table[header].dropna().astype(str))
        if strange := present - set(map(str, values.allowed)):
            hint = suggest(min(strange), map(str, values.allowed))
            yield f"{header} may not be {listing(sorted(strange), 5)}. {hint}"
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
