"""What a hub demands of a file as a file: its name, its format and the types of its columns."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from tvparam.hubs.model_output import USUAL_NAME_LENGTH, model_id_of
from tvparam.hubs.options import FileFormat, HubverseOptions
from tvparam.hubs.tasks import HubTask, as_date, config_path, read_tasks
from tvparam.notes.wording import listing
from tvparam.support.errors import InputError

# In the order in which tvparam prefers them.
_FORMATS: tuple[FileFormat, ...] = ("csv", "parquet", "arrow")
# The hubverse's types. A column with values of several types has the first of them.
_TYPES = {
    "character": pa.string(),
    "Date": pa.date32(),
    "double": pa.float64(),
    "integer": pa.int32(),
    "logical": pa.bool_(),
}


def _config(folder: Path, name: str) -> Mapping[str, Any]:
    """One of the hub's JSON files, or nothing if the folder lacks it."""
    if (path := config_path(folder, name)) is None:
        return {}
    with suppress(OSError, ValueError):
        if isinstance(content := json.loads(path.read_bytes()), dict):
            return content
    raise InputError(f"{path} is not a valid JSON file. Take it from the hub again.")


def file_format(folder: Path, task: HubTask, asked: FileFormat | None) -> FileFormat:
    """A round's own formats replace those of `admin.json`."""
    listed = task.file_formats or _config(folder, "admin.json").get("file_format") or _FORMATS
    accepted = [name for name in _FORMATS if name in listed]
    if not accepted:
        raise InputError(f"The hub takes only {listed}, and tvparam writes {listing(_FORMATS)}.")
    if asked and asked not in accepted:
        raise InputError(f"The hub takes {listing(accepted)}, and not {asked}. Leave out file_format.")
    return asked or accepted[0]


def checked_model_id(folder: Path, options: HubverseOptions, method: str, *, simulated: bool) -> str:
    """`TEAM-MODEL`, within the limits of the hub's schema for model metadata. A method's name is cut to fit."""
    rules = _config(folder, "model-metadata-schema.json").get("properties", {})
    longest = rules.get("model_abbr", {}).get("maxLength", USUAL_NAME_LENGTH)
    model_id = model_id_of(options, method, simulated=simulated, longest=longest)
    team, model = model_id.split("-")
    names = {"team_abbr": (team, "team"), "model_abbr": (model, "model"), "model_id": (model_id, "model")}
    for field, (name, key) in names.items():
        if fault := _fault_of_name(name, rules.get(field, {})):
            raise InputError(
                f"The hub would refuse the name '{name}': {fault}. Change {key} under [hubverse]."
            )
    return model_id


def _fault_of_name(name: str, rule: Mapping[str, Any]) -> str | None:
    if len(name) > rule.get("maxLength", len(name)):
        return f"it allows at most {rule['maxLength']} characters"
    if len(name) < rule.get("minLength", 0):
        return f"it requires at least {rule['minLength']} characters"
    with suppress(re.error):
        if not re.search(rule.get("pattern", ""), name):
            return f"it requires the pattern {rule['pattern']}"
    return None


def with_hub_types(table: pd.DataFrame, folder: Path) -> pd.DataFrame:
    """For Parquet and Arrow. A column has one type in the whole hub, whichever rounds and targets a file holds."""
    tasks = read_tasks(folder)
    types = {
        header: _type_of(
            value for task in tasks if header in task.columns for value in task.columns[header].allowed
        )
        for header in table.columns[:-3]
    }
    stated = _config(folder, "tasks.json").get("output_type_id_datatype")
    types["output_type"] = "character"
    types["output_type_id"] = stated if stated in _TYPES else _type_of_ids(tasks)
    types["value"] = _widest(output.value["type"] for task in tasks for output in task.outputs.values())
    return pd.DataFrame({header: _typed(table[header], _TYPES[kind]) for header, kind in types.items()})


def _typed(column: "pd.Series[Any]", kind: Any) -> "pd.Series[Any]":
    if column.dtype.kind in "if" and kind != pa.string():
        cells = pa.array(column, from_pandas=True)
    else:
        cells = pa.array([None if pd.isna(cell) else str(cell) for cell in column], pa.string())
    try:
        return pd.Series(pd.arrays.ArrowExtensionArray(cells.cast(kind)))
    except pa.ArrowInvalid:
        raise InputError(
            f"The hub's tasks.json gives {column.name} the type {kind}, which cannot hold the values that it lists. "
            "Tell the hub's maintainers."
        ) from None


def _type_of_ids(tasks: Sequence[HubTask]) -> str:
    """Ids that look like dates are text all the same."""
    outputs = [output for task in tasks for output in task.outputs.values()]
    listed = [_type_of(output.ids.allowed) for output in outputs if output.ids.allowed]
    of_samples = [output.samples["type"] for output in outputs if "type" in output.samples]
    return _widest("character" if kind == "Date" else kind for kind in [*listed, *of_samples])


def _type_of(values: Iterable[Any]) -> str:
    plain = {bool: "logical", int: "integer", float: "double"}
    return _widest(plain.get(type(value)) or ("Date" if as_date(value) else "character") for value in values)


def _widest(kinds: Iterable[str]) -> str:
    present = set(kinds)
    return next((kind for kind in _TYPES if kind in present), "character")
