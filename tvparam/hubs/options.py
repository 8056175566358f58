"""How forecasts become a hub's model-output file."""

from datetime import date
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from tvparam.support.options import Options

TaskContent = Literal["origin", "target", "horizon", "region", "date"]
FileFormat = Literal["csv", "parquet", "arrow"]
_DEFAULT: dict[str, TaskContent] = {
    "origin_date": "origin",
    "target": "target",
    "horizon": "horizon",
    "location": "region",
    "target_end_date": "date",
}


class HubverseOptions(Options):
    """With `hub`, its `tasks.json` says most of this. Without, set these to match it."""

    hub: Path | None = None
    """The folder that holds `hub-config/tasks.json`."""
    target: str | None = None
    """The hub's target. By default its only one that takes quantiles at horizons."""
    round: date | None = None
    horizon_zero_offset: int | None = Field(default=None, ge=-60, le=60)
    """Days from a round's date to the last day of its horizon 0, where the hub does not say."""
    samples: bool = False
    """Whether sample paths are written, where the hub takes but does not require them."""
    team: str = Field(default="tvparam", pattern=r"^[A-Za-z0-9_]+$")
    model: str | None = Field(default=None, pattern=r"^[A-Za-z0-9_]+$")
    """By default, the method's name."""
    file_format: FileFormat | None = None
    """By default, the first of CSV, Parquet and Arrow that the hub takes."""
    target_rows: dict[str, str] = {}
    """For a hub's target, what the data's own column of targets calls it."""
    task_columns: dict[str, TaskContent] = Field(default=_DEFAULT, min_length=1)
    """Each task column's header, and what it holds."""
    fixed_columns: dict[str, str] = {}
    """Task columns with one value, such as `age_group = "all"`."""
    target_names: dict[str, str] = {}
    """The hub's name for each target to submit. By default, all under their own names."""
    location_names: dict[str, str] = {}
    horizon_unit: Literal["days", "weeks"] = "days"
    origin_offset: int = Field(default=0, ge=-60, le=60)
    """Days from the last day seen to the hub's origin or reference date, from which horizons count."""

    @model_validator(mode="after")
    def _headers_are_distinct(self) -> Self:
        headers = [
            *self.task_columns,
            *self.fixed_columns,
            "model_id",
            "output_type",
            "output_type_id",
            "value",
        ]
        if len(set(headers)) < len(headers):
            raise ValueError("A task column is named twice, or like one of the hubverse's own columns")
        return self
