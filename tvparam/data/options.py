"""Which days are used, and how their counts are repaired."""

from datetime import date

from pydantic import Field

from tvparam.support.options import Options


class DayRange(Options):
    start: date | None = None
    until: date | None = None


class RepairOptions(DayRange):
    """Which days are used, and what happens when their counts cannot be right."""

    strict: bool = False
    infectious_days: float = Field(default=14.0, ge=1, le=365)
