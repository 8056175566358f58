"""A forecast of counts beyond its eight weeks, for a series that has seasons."""

from collections.abc import Mapping, Sequence

import numpy as np

from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.counts.joint_paths import continued
from tvparam.forecasting.counts.past_weeks import PastWeeks, past_weeks
from tvparam.forecasting.counts.signals import CASES, lead_column
from tvparam.forecasting.neural.season_ensemble import shipped_seasons
from tvparam.forecasting.seasons.features import GIVEN_WEEKS, SeasonHistory
from tvparam.forecasting.seasons.year import has_seasons
from tvparam.support.arrays import Floats


def with_seasons(contexts: Sequence[ForecastContext]) -> list[bool]:
    """For each context, whether it has cases by day or by week, and those have seasons."""
    return [
        context.series.period != "month"
        and lead_column(context.observed_model) == CASES
        and has_seasons(SeasonHistory.of(past_weeks([context])))[0]
        for context in contexts
    ]


def through_the_season(
    drifting: Mapping[str, Floats], past: PastWeeks, seasonal: Sequence[bool], keys: Sequence[Sequence[int]]
) -> dict[str, Floats]:
    """The paths [series, path, week] of each column, with the season in place of drift in the `seasonal` series.

    The deaths and the active cases change in the same proportion as the cases, a week later.
    """
    weekly, rows = {name: values.copy() for name, values in drifting.items()}, np.flatnonzero(seasonal)
    if not len(rows):
        return weekly
    drift, keys = drifting[CASES][rows], [keys[row] for row in rows.tolist()]
    cases = shipped_seasons().continued(SeasonHistory.of(past.take(rows)), drift, keys)
    if drift.shape[-1] > cases.shape[-1]:
        cases = continued(cases, drift.shape[-1], keys)
    weekly[CASES][rows] = cases = cases[..., : drift.shape[-1]]
    factor = ((cases + 1) / (drift + 1))[..., GIVEN_WEEKS:-1]
    for name in weekly.keys() - {CASES}:
        weekly[name][rows, :, GIVEN_WEEKS + 1 :] *= factor
    return weekly
