"""How files are read."""

import re
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from tvparam.data.options import DayRange
from tvparam.support.options import OneOrMany

Calendar = Literal["mmwr", "iso"]
NameOrNumber = Annotated[str, Field(coerce_numbers_to_str=True)]


class ReadOptions(DayRange):
    """What the reader cannot, or should not, work out from the file."""

    columns: dict[str, str] = Field(default_factory=dict)
    sheet: NameOrNumber | None = None
    date_format: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    population: float | str | Path | None = None
    region: Annotated[tuple[NameOrNumber, ...], OneOrMany] = ()
    where: Annotated[tuple[str, ...], OneOrMany] = ()
    """Conditions on rows, as HEADER=VALUE or HEADER!=VALUE."""
    weeks: Calendar | None = None
    dates: Literal["start", "end"] | None = None
    """Whether a date is the first or the last day of its week or month."""
    missing: Literal["zero", "fill"] | None = None
    as_of: date | None = None
    revisions: Literal["add", "replace"] | None = None
    """Whether a date's later rows add late reports to it, or replace its value."""
    line_list: bool | None = None
    per: float | None = Field(default=None, gt=0)
    """The base of the column with the role `rate`, such as 100000."""

    @field_validator("where", mode="before")
    @classmethod
    def _conditions(cls, value: Any) -> Any:
        if not isinstance(value, Mapping):
            return value
        listed = {
            header: cells if isinstance(cells, list | tuple) else [cells] for header, cells in value.items()
        }
        return [f"{header}={cell}" for header, cells in listed.items() for cell in cells]

    @field_validator("weeks", mode="before")
    @classmethod
    def _in_any_case(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value

    @field_validator("population", mode="before")
    @classmethod
    def _number_or_file(cls, value: Any) -> Any:
        if isinstance(value, str) and re.fullmatch(r"\d{1,3}(([,_ ]\d{2,3})+|(\.\d{3}){2,})", value):
            value = re.sub(r"\D", "", value)
        elif isinstance(value, str) and re.fullmatch(r"\d{1,3}\.\d{3}", value):
            raise ValueError("That may be thousands or a fraction. Write it in people, without the point")
        try:
            number = float(value)
        except (TypeError, ValueError):
            return value
        if isinstance(value, bool) or not 0 < number < float("inf"):
            raise ValueError("Give a number above zero, or a file with a population for each region")
        return number
