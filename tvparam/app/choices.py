"""What the page lets a user choose, and the same choices as a config file.

No choice is a path or an address, so the browser cannot make the server open one.
"""

import tomllib
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from tvparam.app.labels import ENCODINGS, FIELDS
from tvparam.reading.options import ReadOptions
from tvparam.support.errors import InputError
from tvparam.workflows.settings import FORMAT

CONFIG_NAME = "tvparam.toml"
COMMAND = f"tvparam run --config {CONFIG_NAME}"
Text = Annotated[str, Field(max_length=500, coerce_numbers_to_str=True)]


def _share(typed: Any) -> Any:
    """A share may be typed with a decimal comma, or in percent."""
    if not isinstance(typed, str):
        return typed
    try:
        return float(typed.replace(",", ".").removesuffix("%")) / (100 if typed.endswith("%") else 1)
    except ValueError:
        raise ValueError("Write a number such as 0.1, or 10%") from None


def _people(typed: Any) -> Any:
    """As `--population` reads it, but never as a file."""
    people = ReadOptions.parse({"population": typed}, where=FIELDS["population"]).population
    if not isinstance(people, float | None):
        raise ValueError("Write the number of people, such as 250000")
    return people


Share = Annotated[float | None, BeforeValidator(_share)]


class Choices(BaseModel):
    """Each field is the config key of that name, but for `horizon`, which is a key of the table `forecast`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    columns: dict[Text, Text] = {}
    where: list[Text] = []
    sheet: Text | None = None
    encoding: Text | None = None
    date_format: Text | None = None
    decimal: Literal[".", ","] | None = None
    weeks: Literal["mmwr", "iso"] | None = None
    dates: Literal["start", "end"] | None = None
    missing: Literal["zero", "fill"] | None = None
    revisions: Literal["add", "replace"] | None = None
    line_list: bool | None = None
    start: date | None = None
    until: date | None = None
    as_of: date | None = None

    disease: Text | None = None
    region: list[Text] = []
    threshold: Text | None = None
    population: Annotated[float | None, BeforeValidator(_people)] = Field(default=None, gt=0)
    reporting_fraction: Share = Field(default=None, gt=0, le=1)
    immune: Share = Field(default=None, ge=0, lt=1)
    generation_time: Text | None = None
    drivers: list[Text] = []
    """Columns of the data."""
    horizon: int | None = Field(default=None, ge=1, le=366)

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """With `changes` on top. None puts a choice back to its default.

        `columns` and `where` are given by role and by header, and their other entries stay.
        """
        values = self.model_dump() | dict(changes)
        if isinstance(columns := changes.get("columns"), Mapping):
            values["columns"] = _with_columns(self.columns, columns)
        if isinstance(rows := changes.get("where"), Mapping):
            kept = [rule for rule in self.where if rule.partition("=")[0] not in rows]
            values["where"] = [
                *kept,
                *(f"{header}={cell}" for header, cell in rows.items() if cell is not None),
            ]
        try:
            choices = self.model_validate(
                {name: value for name, value in values.items() if value is not None}
            )
        except ValidationError as error:
            fault = error.errors()[0]
            name = str(fault["loc"][0])
            cause = fault["msg"].removeprefix("Value error, ").rpartition(": ")[2].rstrip(".")
            raise InputError(f"{FIELDS.get(name, name)}: {cause}.") from None
        if choices.encoding and choices.encoding not in ENCODINGS:
            raise InputError(f"{FIELDS['encoding']}: choose one from the list.")
        return choices

    def settings(self, files: Mapping[str, str]) -> dict[str, Any]:
        """The keys of a config. `files` are the uploaded `drivers` and `population`, which win over the other kind."""
        values = self.model_dump(exclude_defaults=True)
        if "drivers" in values:
            values["drivers"] = ",".join(self.drivers)
        table = {"forecast": {"horizon": values.pop("horizon")}} if "horizon" in values else {}
        return {**values, **files, **table}

    @property
    def for_reading(self) -> dict[str, Any]:
        """Those that decide what is read from the files."""
        return self.model_dump(include=ReadOptions.model_fields.keys() - {"region"})

    def as_config(self, data: list[str], files: Mapping[str, str]) -> str:
        """A config that repeats the run, when it lies in one folder with the files of these names."""
        heading = f"# To repeat the run, put this file in one folder with the data, and type:\n# {COMMAND}\n"
        return heading + tomli_w.dumps({"format": FORMAT, "data": data, **self.settings(files)})


def _with_columns(columns: Mapping[str, str], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A column has one role, so a new role takes its old one away."""
    kept = {role: header for role, header in columns.items() if not header or header not in changes.values()}
    return {role: header for role, header in (kept | dict(changes)).items() if header is not None}


def choices_in(config: bytes) -> tuple[Choices, dict[str, Any]]:
    """The choices that a saved config holds, and its other settings. Its paths are never opened."""
    try:
        values = tomllib.loads(config.decode("utf-8-sig"))
    except (UnicodeError, tomllib.TOMLDecodeError):
        raise InputError(
            f"That is not a file of saved choices. Choose the file {CONFIG_NAME} of an earlier run."
        ) from None
    for name in ("format", "data"):
        values.pop(name, None)
    if isinstance(table := values.get("forecast"), dict) and table.keys() == {"horizon"}:
        values["horizon"] = values.pop("forecast")["horizon"]
    for name in ("region", "where", "drivers"):
        if isinstance(text := values.get(name), str):
            values[name] = text.split(",") if name == "drivers" else [text]
    usable = {
        name: value
        for name, value in values.items()
        if name in Choices.model_fields and not (name == "population" and isinstance(value, str))
    }
    return Choices().changed(usable), {name: value for name, value in values.items() if name not in usable}
