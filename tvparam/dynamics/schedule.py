"""Parameters that change from a given day."""

from collections.abc import Sequence

import numpy as np

from tvparam.dynamics.options import Change
from tvparam.models.model import Model
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError


def scheduled_rates(model: Model, changes: Sequence[Change], days: int) -> dict[str, Floats]:
    """[day] for each parameter that changes. One that follows another does so until its own change."""
    for change in changes:
        _check(model, change, days)
    rates: dict[str, Floats] = {}
    for change in sorted(changes, key=lambda c: (model.parameters[c.parameter].follows is not None, c.day)):
        before = model.values(rates)[change.parameter]
        rates[change.parameter] = np.where(np.arange(days) < change.day, before, change.value)
    return rates


def _check(model: Model, change: Change, days: int) -> None:
    model.parameter(change.parameter)
    model.with_values({change.parameter: change.value})
    if change.day >= days:
        raise InputError(
            f"{change.parameter} changes on day {change.day}, but the run ends on day {days}. Raise --days."
        )
