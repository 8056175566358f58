"""How forecasts become a hub's model-output file."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PositiveFloat, field_validator, model_validator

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


class TrendRule(Options):
    """How a hub sorts the change since a baseline week into categories."""

    limits: dict[int, Annotated[tuple[PositiveFloat, ...], Field(min_length=1)]] = Field(min_length=1)
    """For each horizon, the sizes of a change from which it is in the next category away from the middle one."""
    categories: tuple[str, ...] = ("large_decrease", "decrease", "stable", "increase", "large_increase")
    """From the largest fall to the largest rise."""
    per: PositiveFloat | None = None
    """The limits are per so many people. Without it, they are in the unit of the data."""
    least_change: float = Field(default=0, ge=0)
    """A smaller change, in the unit of the data, is always in the middle category."""
    baseline_horizon: int = Field(default=-1, ge=-60, le=60)

    @model_validator(mode="after")
    def _limits_fit_the_categories(self) -> Self:
        for limits in self.limits.values():
            if 2 * len(limits) + 1 != len(self.categories) or list(limits) != sorted(set(limits)):
                raise ValueError(
                    "Give each horizon rising limits: one for three categories, and two for five"
                )
        return self


class HubverseOptions(Options):
    """With `hub`, its `tasks.json` says most of this. Without, set these to match it."""

    hub: Path | None = None
    """The folder that holds `hub-config/tasks.json`."""
    target: str | tuple[str, ...] | None = None
    """One or several of the hub's targets. By default, all that the data allow."""
    round: date | None = None
    horizon_zero_offset: int | None = Field(default=None, ge=-60, le=60)
    """Days from a round's date to the last day of its horizon 0, where the hub does not say."""
    samples: bool | None = None
    """Whether sample paths are written, where the hub does not require them. By default, unless a target is named."""
    trends: dict[str, TrendRule] = {}
    """For a trend target, the limits of its categories. FluSight's are built in."""
    season: tuple[date, date] | None = None
    """The last days of the first and of the last week in which a peak counts, where the hub lists no such weeks."""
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

    @property
    def targets(self) -> tuple[str, ...]:
        """Those that are named."""
        return (self.target,) if isinstance(self.target, str) else self.target or ()

    @property
    def wants_samples(self) -> bool:
        return not self.targets if self.samples is None else self.samples

    @field_validator("target")
    @classmethod
    def _one_stands_alone(cls, value: Any) -> Any:
        return value[0] if isinstance(value, tuple) and len(value) == 1 else value

    @field_validator("season")
    @classmethod
    def _whole_weeks(cls, value: tuple[date, date] | None) -> tuple[date, date] | None:
        if value and (value[0] >= value[1] or value[0].weekday() != value[1].weekday()):
            raise ValueError("Give the last day of the season's first week, and then that of its last week")
        return value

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
