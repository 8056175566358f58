"""The settings of what-if scenarios."""

from typing import Annotated

from pydantic import Field

from tvparam.support.options import OneOrMany, Options


class ScenarioOptions(Options):
    scenarios: Annotated[tuple[str, ...], OneOrMany] = Field(default=(), max_length=20)
    """Such as `beta down 30% from day 7`."""
    capacity: float | None = Field(default=None, gt=0)
    """Find the smallest cut in transmission that keeps active cases under this number."""
    capacity_from: int = Field(default=0, ge=0)
    """The day after the origin on which that cut starts."""
