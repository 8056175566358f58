"""The settings of what-if scenarios."""

from typing import Any

from pydantic import Field, field_validator

from tvparam.support.options import Options


class ScenarioOptions(Options):
    scenarios: tuple[str, ...] = Field(default=(), max_length=20)
    """Such as `beta down 30% from day 7`."""
    capacity: float | None = Field(default=None, gt=0)
    """Find the smallest cut in transmission that keeps active cases under this number."""
    capacity_from: int = Field(default=0, ge=0)
    """The day after the origin on which that cut starts."""

    @field_validator("scenarios", mode="before")
    @classmethod
    def _one_or_many_scenarios(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str) else value
