"""A series that starts in mid-epidemic: the people who were infected before its first day."""

from dataclasses import replace

import numpy as np

from tvparam.data.daily_grid import DailyGrid
from tvparam.data.repairs import active_cases
from tvparam.data.repairs.pipeline import increase
from tvparam.estimation.identifiability import ObservedModel
from tvparam.estimation.states.reconstruction import reconstruct
from tvparam.estimation.states.rules import transient
from tvparam.notes.note import remark
from tvparam.support.days import WEEK

# The daily growth rate before the first day is that of the first reports, within these bounds.
_GROWTH = (-0.04, 0.4)
# With fewer cases than this in its first week, a series is taken to begin with its outbreak.
_FEWEST = 7
_ROOM_DAYS = 400


def first_growth(series: DailyGrid) -> float:
    """The daily growth rate between the first two weeks, or the first two months."""
    span = max(WEEK, int(series.spans[0]))
    cases = series.columns.get("new_cases", np.zeros(0))
    if len(cases) < 2 * span:
        return 0.0
    first, second = (cases[days].sum() + _FEWEST for days in (slice(span), slice(span, 2 * span)))
    return float(np.clip(np.log(second / first) / span, *_GROWTH))


def with_earlier_cases(
    observed_model: ObservedModel, series: DailyGrid, population: float, *, infectious_days: float
) -> DailyGrid:
    """`series` with a total that counts the earlier cases who are still infected on the first day.

    A total that starts from nothing while cases are already coming in leaves no room for those who infect them,
    and would make transmission seem many times too high for a week or two.
    """
    columns, model = series.columns, observed_model.model
    if (
        "confirmed" not in observed_model.columns
        or "new_cases" not in columns
        or not _starts_from_nothing(series)
    ):
        return series
    growth = first_growth(series)
    level = columns["new_cases"][:WEEK].mean() * np.exp(-growth * (WEEK // 2))
    infected_levels = [
        name
        for name in observed_model.columns
        if name != "confirmed"
        and not (seen := model.observables[name]).is_flow
        and seen.weights[model.infected].any()
    ]
    if any(name not in series.assumed for name in infected_levels):
        return series
    if infected_levels:
        needed = level / max(1 / infectious_days + growth, 0.5 / infectious_days)
    else:
        roomy = {name: values[: 2 * WEEK] for name, values in columns.items()}
        roomy["confirmed"] = roomy["confirmed"] + _ROOM_DAYS * level
        first = reconstruct(observed_model, roomy, population, growth=growth)[0] * model.people_per_unit(
            population
        )
        needed = first @ (model.observables["confirmed"].weights * transient(model))
    earlier = round(min(needed - columns["confirmed"][0], population - columns["confirmed"][-1]))
    if earlier <= 0:
        return series
    columns = {**columns, "confirmed": columns["confirmed"] + earlier}
    if infected_levels:
        columns |= active_cases.assume(columns, infectious_days)
        columns["new_recovered"] = increase(columns["recovered"])
    rule = remark("earlier_cases", cases=earlier)
    return replace(series, columns=columns, assumed={**series.assumed, "confirmed": rule})


def _starts_from_nothing(series: DailyGrid) -> bool:
    if "confirmed" in series.assumed or any(entry.kind == "leading_zeros" for entry in series.repairs):
        return False
    first_week = series.columns["new_cases"][:WEEK]
    return bool(first_week.sum() >= _FEWEST and series.columns["confirmed"][0] <= first_week.max())
