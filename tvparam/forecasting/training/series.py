"""One whole series to learn from: real, augmented or simulated."""

from collections.abc import Mapping
from dataclasses import dataclass

from tvparam.data.roles import INCREASES
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.history import as_reported
from tvparam.support.arrays import Floats

STANDARD = frozenset({*INCREASES, *INCREASES.values(), "active"})
"""The columns that variants and simulated outbreaks have."""


@dataclass(frozen=True)
class TrainingSeries:
    """Columns in people. `days` dates each row, in days since 1970, by the real day that it derives from."""

    columns: Mapping[str, Floats]
    population: float
    days: Floats


def training_series(context: ForecastContext) -> TrainingSeries:
    columns = {name: as_reported(context.series, name) for name in context.series.columns}
    return TrainingSeries(columns, context.population, context.series.dates.astype(int).astype(float))


def standard_columns(cases: Floats, deaths: Floats, recovered: Floats) -> dict[str, Floats]:
    new = {"new_cases": cases, "new_deaths": deaths, "new_recovered": recovered}
    totals = {total: new[name].cumsum() for total, name in INCREASES.items()}
    return (
        new | totals | {"active": (totals["confirmed"] - totals["recovered"] - totals["deaths"]).clip(min=0)}
    )
