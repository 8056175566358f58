"""How files are read and repaired."""

import re
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from tvparam.support.options import OneOrMany, Options

NameOrNumber = Annotated[str, Field(coerce_numbers_to_str=True)]


class ReadOptions(Options):
    """What the reader cannot, or should not, work out from the file."""

    columns: dict[str, str] = Field(default_factory=dict)
    sheet: NameOrNumber | None = None
    date_format: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    population: float | str | Path | None = None
    region: Annotated[tuple[NameOrNumber, ...], OneOrMany] = ()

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


class RepairOptions(Options):
    """Which days are used, and what happens when their counts cannot be right."""

    start: date | None = None
    until: date | None = None
    strict: bool = False
    infectious_days: float = Field(default=14.0, ge=1, le=365)
