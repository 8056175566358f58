"""A forecast of counts beyond four weeks, for a series that has seasons."""

import zlib
from collections.abc import Mapping, Sequence

import numpy as np

from tvparam.data.roles import PER_PERIOD_COUNTS
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.counts.joint_paths import continued
from tvparam.forecasting.counts.past_weeks import PastWeeks, past_weeks
from tvparam.forecasting.counts.signals import CASES, lead_column
from tvparam.forecasting.neural.season_ensemble import shipped_seasons
from tvparam.forecasting.seasons.features import GIVEN_WEEKS, SeasonHistory
from tvparam.forecasting.seasons.year import has_seasons
from tvparam.support import limits
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK, YEAR

# The usual ratio of the deaths to the cases is worth so many deaths of a path's fourth week.
_USUAL_WORTH = 5
# This share of a path's gap to the usual ratio lasts from one week to the next.
_LASTING = 0.7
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
    contexts: Sequence[ForecastContext],
    past: PastWeeks,
    keys: Sequence[Sequence[int]],
) -> dict[str, Floats]:
    """The paths [series, path, week] of each column, with the season in place of drift where a series has seasons."""
    weekly, rows = (
        {name: values.copy() for name, values in drifting.items()},
        np.flatnonzero(with_seasons(contexts)),
    )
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
            usual = _usual_ratio(contexts[row], name)
            weekly[name][row, :, GIVEN_WEEKS:] = _following_cases(
                weekly[CASES][row], weekly[name][row], usual, rng
            )
    return weekly


def _usual_ratio(context: ForecastContext, name: str) -> float:
    """A week's deaths, or the active cases, over a week's cases, in the last year of the reports."""
    counts, cases = (context.series.columns[column][-int(YEAR) :] for column in (name, CASES))
    days = 1 if name in PER_PERIOD_COUNTS else WEEK
    return float((counts.sum() + 0.5) / (days * cases.sum() + 1))


def _following_cases(cases: Floats, counts: Floats, usual: float, rng: np.random.Generator) -> Floats:
    """[path, week] of `counts` such as the deaths, after the given weeks.

    They are a ratio times the cases of the week and the week before. The ratio starts from that of the path's last
    given week, returns towards the `usual` one, and drifts.
    """
    lagged = (cases[:, GIVEN_WEEKS - 1 :] + cases[:, GIVEN_WEEKS - 2 : -1]) / 2
    start = (counts[:, GIVEN_WEEKS - 1] + _USUAL_WORTH) / (usual * lagged[:, 0] + _USUAL_WORTH)
    later = lagged[:, 1:]
    drift = _RATIO_DRIFT * rng.standard_normal(later.shape).cumsum(axis=1)
    ratio = usual * np.exp(drift) * start[:, None] ** (_LASTING ** np.arange(1, later.shape[1] + 1))
    return np.asarray(rng.poisson(np.minimum(ratio * later, limits.COUNT)), float)
