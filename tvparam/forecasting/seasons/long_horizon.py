"""A forecast of counts beyond four weeks, for a series that has seasons."""

import zlib
from collections.abc import Mapping, Sequence

import numpy as np

from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.counts.joint_paths import continued
from tvparam.forecasting.counts.past_weeks import PastWeeks, past_weeks
from tvparam.forecasting.counts.signals import CASES, lead_column
from tvparam.forecasting.neural.season_ensemble import shipped_seasons
from tvparam.forecasting.seasons.features import GIVEN_WEEKS, SeasonHistory
from tvparam.forecasting.seasons.year import has_seasons
from tvparam.support import limits
from tvparam.support.arrays import Floats

_YEAR_WEEKS = 52
# The reported ratio of the deaths to the cases is worth so many deaths of the coming weeks.
_USUAL_WORTH = 20
# The standard deviation of a week's change in the logarithm of that ratio.
_RATIO_DRIFT = 0.08


def with_seasons(contexts: Sequence[ForecastContext]) -> list[bool]:
    """For each context, whether it has cases by day or by week, and those have seasons."""
    return [
        context.series.period != "month"
        and lead_column(context.observed_model) == CASES
        and has_seasons(SeasonHistory.of(past_weeks([context])))[0]
        for context in contexts
    ]


def through_the_season(
    drifting: Mapping[str, Floats],
    reported: Mapping[str, Floats],
    past: PastWeeks,
    seasonal: Sequence[bool],
    keys: Sequence[Sequence[int]],
) -> dict[str, Floats]:
    """The paths [series, path, week] of each column, with the season in place of drift in the `seasonal` series.

    `reported` [series, week] are the columns' past weeks.
    """
    weekly, rows = {name: values.copy() for name, values in drifting.items()}, np.flatnonzero(seasonal)
    if not len(rows):
        return weekly
    drift, keys = drifting[CASES][rows], [keys[row] for row in rows.tolist()]
    cases = shipped_seasons().continued(SeasonHistory.of(past.take(rows)), drift, keys)
    if drift.shape[-1] > cases.shape[-1]:
        cases = continued(cases, drift.shape[-1], keys)
    weekly[CASES][rows] = cases[..., : drift.shape[-1]]
    for name in sorted(weekly.keys() - {CASES}):
        for row, key in zip(rows.tolist(), keys, strict=True):
            rng = np.random.default_rng([*key, zlib.crc32(name.encode())])
            paths, before = (
                (weekly[CASES][row], weekly[name][row]),
                (reported[CASES][row], reported[name][row]),
            )
            weekly[name][row, :, GIVEN_WEEKS:] = _following_cases(paths, before, rng)
    return weekly


def _following_cases(
    paths: tuple[Floats, Floats], reported: tuple[Floats, Floats], rng: np.random.Generator
) -> Floats:
    """[path, week] of a count such as the deaths, after the given weeks. Each pair is the cases and that count.

    The count is a ratio times the cases of the week and the week before. The ratio is that of the path's given weeks,
    drawn towards that of the reported weeks, and it drifts.
    """
    weeks = min(_YEAR_WEEKS, *map(len, reported))
    (cases, counts), year = paths, np.array([values[-weeks:] for values in reported])
    year_cases, year_counts = year[:, np.isfinite(year).all(axis=0)].sum(axis=1)
    usual = (year_counts + 0.5) / (year_cases + 1)
    lagged = (cases[:, 1:] + cases[:, :-1]) / 2
    given, later = lagged[:, : GIVEN_WEEKS - 1].sum(axis=1), lagged[:, GIVEN_WEEKS - 1 :]
    ratio = (counts[:, 1:GIVEN_WEEKS].sum(axis=1) + _USUAL_WORTH) / (given + _USUAL_WORTH / usual)
    drift = np.exp(_RATIO_DRIFT * rng.standard_normal(later.shape).cumsum(axis=1))
    return np.asarray(rng.poisson(np.minimum(ratio[:, None] * drift * later, limits.COUNT)), float)
