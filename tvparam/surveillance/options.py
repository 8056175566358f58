"""How files are read and repaired."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, field_validator

from tvparam.support.options import Options


class ReadOptions(Options):
    """What the reader cannot, or should not, work out from the file."""

    columns: dict[str, str] = Field(default_factory=dict)
    sheet: str | None = None
    date_format: str | None = None
    population: Annotated[float, Field(gt=0)] | Path | None = Field(default=None, union_mode="left_to_right")
    region: tuple[str, ...] = ()

    @field_validator("region", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return () if value is None else (value,) if isinstance(value, str) else value


class RepairOptions(Options):
    """Which days are used, and what happens when their counts cannot be right."""

    start: date | None = None
    until: date | None = None
    strict: bool = False
    infectious_days: float = Field(default=14.0, ge=1, le=365)
