"""Occasional surveys of past infection, which count on their own dates only."""

from dataclasses import replace

import numpy as np

from tvparam.data.daily_grid import DailyGrid
from tvparam.data.roles import COUNTS
from tvparam.models import roles
from tvparam.models.model import Model


def is_survey(model: Model, column: str, reports: int, periods: int) -> bool:
    """Whether a model's own `column` counts recovered people, and has `reports` in under half of the `periods`."""
    seen = model.observables[column]
    if column in COUNTS or seen.is_flow or 2 * reports >= periods:
        return False
    return bool(seen.weights[roles.recovered(model)].any())


def without_surveys(model: Model, series: DailyGrid) -> DailyGrid:
    """The grid fills the days between reports, which for a survey would invent immunity. So surveys are left out."""
    surveys = {
        name
        for name in model.observables.keys() & series.reported.keys()
        if is_survey(model, name, int(np.isfinite(series.reported[name]).sum()), len(series.ends))
    }
    if not surveys:
        return series
    return replace(series, columns={name: v for name, v in series.columns.items() if name not in surveys})
