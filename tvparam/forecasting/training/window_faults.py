"""What other people's data will be like, done to training windows: shorter, smaller, late, lumpy or alone."""

from dataclasses import replace

import numpy as np

from tvparam.forecasting.background import PAST_WEEKS
from tvparam.forecasting.counts.past_weeks import LAST_DAYS, MOST_UNSURE, UNNAMED, PastWeeks
from tvparam.forecasting.counts.signals import ACTIVE, DEATHS, LEAD, SIGNALS, WEEKS_AHEAD
from tvparam.forecasting.counts.summaries import highest
from tvparam.forecasting.history import HISTORY_WEEKS, on_reporting_days
from tvparam.forecasting.pool import BEFORE, NOW, complete_pool
from tvparam.forecasting.training.random_draws import log_uniform
from tvparam.forecasting.training.reporting_faults import CALENDARS
from tvparam.support.arrays import Flags, Floats, Ints
from tvparam.support.days import WEEK, YEAR

# The shares of the windows that lose each optional input.
_NO_POOL, _NO_CALENDAR, _NO_DISEASE, _NO_POPULATION = 0.25, 0.1, 0.4, 0.2
_NO_DEATHS, _NO_ACTIVE, _NO_DAYS = 0.12, 0.45, 0.1
# The share that is moved by half a year, as in the other hemisphere, and the share seen as `recent_alone`.
_OTHER_HEMISPHERE, _RECENT_ALONE = 0.1, 0.2
# The shares whose history is cut at any length, and at one between half a year and five years.
_SHORT, _SHORTENED, _HALF_YEAR = 0.18, 0.12, 30
# Weekly windows: the share whose waves are raised to a power, and the range of that; the share that is thinned, as
# in a smaller region, the range of the share of the cases that is kept, and the fewest that the last week keeps.
_RESHAPED, _POWER, _THINNED, _KEPT, _FEWEST_KEPT = 0.2, (0.55, 1.65), 0.1, (0.03, 1), 10
# Daily windows: the share with a backlog, its size in usual days, and the daily chance that sets how recent it is.
_BACKLOG, _BACKLOG_DAYS, _BACKLOG_RECENCY = 0.03, (1.5, 10), 0.3
# The share of the daily windows with reports on a few weekdays only, and of the weekly ones with monthly reports.
_SPARSE, _MONTHLY = 0.15, 0.04
# The share whose last weeks are still to be revised, and the least `unsure` of those. Their error fades by week
# back, and this part of it is common to the pool.
_REVISED, _LEAST_UNSURE, _FADING, _COMMON = 0.25, 0.02, np.array([0.2, 0.4, 1]), 0.4


def with_faults(past: PastWeeks, future: Floats, rng: np.random.Generator) -> tuple[PastWeeks, Floats]:
    """`future` is [window, signal, week]. The arrays of both are changed in place."""

    def some(share: float) -> Flags:
        return rng.random(len(past)) < share

    if np.isfinite(past.days).any():
        _add_backlogs(past, future, rng)
        _thin_reports(past.days, np.flatnonzero(some(_SPARSE)), rng)
        past.days[some(_NO_DAYS)] = np.nan
    else:
        _reshape(past, future, np.flatnonzero(some(_RESHAPED)), rng)
        _thin_cases(past, future, np.flatnonzero(some(_THINNED) & (past.lead[:, -1] > 3 * _FEWEST_KEPT)), rng)
        _by_month(
            past, np.flatnonzero(some(_MONTHLY) & np.isfinite(past.lead[:, -HISTORY_WEEKS:]).all(axis=1))
        )
    for signal, rows in ((DEATHS, some(_NO_DEATHS)), (ACTIVE, some(_NO_ACTIVE))):
        past.signal(signal)[rows] = past.days[rows, signal] = future[rows, signal] = np.nan
    unsure = some(_REVISED) * log_uniform(rng, _LEAST_UNSURE, MOST_UNSURE, len(past))
    _unrevise(past, unsure, rng)
    alone, kind = some(_RECENT_ALONE), rng.random(len(past))
    lengths = [log_uniform(rng, 2, PAST_WEEKS, len(past)), rng.uniform(_HALF_YEAR, PAST_WEEKS, len(past))]
    weeks = np.select([kind < _SHORT, kind < _SHORT + _SHORTENED], lengths, PAST_WEEKS).astype(int)
    past.pool[alone | some(_NO_POOL)] = 0
    return replace(
        past.shortened(np.where(alone, weeks.clip(max=HISTORY_WEEKS), weeks)),
        last_day=np.where(some(_NO_CALENDAR), np.nan, past.last_day + 26 * WEEK * some(_OTHER_HEMISPHERE)),
        population=np.where(some(_NO_POPULATION), np.nan, past.population),
        disease=np.where(some(_NO_DISEASE), UNNAMED, past.disease),
        unsure=unsure,
    ), future


def _add_backlogs(past: PastWeeks, future: Floats, rng: np.random.Generator) -> None:
    """Old cases or deaths on one of the last days. The cases stay active for about two weeks."""
    for signal in (LEAD, DEATHS):
        weekly = past.signal(signal)
        rows = np.flatnonzero(rng.random(len(past)) < _BACKLOG)
        extra = (weekly[rows, -1] / WEEK * log_uniform(rng, *_BACKLOG_DAYS, len(rows))).round()
        ago = rng.geometric(_BACKLOG_RECENCY, len(rows)).clip(max=WEEK)
        past.days[rows, signal, -ago] += extra
        weekly[rows, -1] += extra
        if signal == LEAD:
            past.days[rows, ACTIVE] += extra[:, None] * (np.arange(-LAST_DAYS, 0) >= -ago[:, None])
            past.signal(ACTIVE)[rows, -1] += extra
            future[rows, ACTIVE] += extra[:, None] * np.exp(-np.arange(1, WEEKS_AHEAD + 1) / 2)


def _thin_reports(days: Floats, rows: Ints, rng: np.random.Generator) -> None:
    """Reports on one, two or five days of the week, of which the last day is one."""
    reporting = CALENDARS[rng.integers(0, len(CALENDARS), len(rows))][:, np.arange(LAST_DAYS) % WEEK]
    for signal in SIGNALS:
        values = days[rows, signal]
        sparse = on_reporting_days(np.nan_to_num(values), reporting, flow=signal != ACTIVE)
        days[rows, signal] = np.where(np.isnan(values), np.nan, sparse)


def _reshape(past: PastWeeks, future: Floats, rows: Ints, rng: np.random.Generator) -> None:
    """Steeper or flatter waves under the same peak."""
    power, peak = log_uniform(rng, *_POWER, len(rows))[:, None], highest(past.lead[rows])[:, None] + 1
    for counts in (past.lead, future[:, LEAD]):
        counts[rows] = peak * (counts[rows] / peak) ** power
    now, before = past.pool[rows, NOW], past.pool[rows, BEFORE]
    past.pool[rows, BEFORE] = now * (before / now.clip(min=1)) ** power


def _thin_cases(past: PastWeeks, future: Floats, rows: Ints, rng: np.random.Generator) -> None:
    kept = np.maximum(log_uniform(rng, *_KEPT, len(rows)), _FEWEST_KEPT / past.lead[rows, -1])[:, None]
    for counts in (past.lead, future[:, LEAD]):
        thinned = rng.binomial(np.nan_to_num(counts[rows]).round().astype(int), kept)
        counts[rows] = np.where(np.isnan(counts[rows]), np.nan, thinned)


def _by_month(past: PastWeeks, rows: Ints) -> None:
    """Each month's count shared evenly among its weeks, as repair does with monthly reports."""
    month = YEAR / WEEK / 12
    edges, weeks = PAST_WEEKS - month * np.arange(PAST_WEEKS // month + 1)[:, None], np.arange(PAST_WEEKS)
    overlap = (np.minimum(edges, weeks + 1) - np.maximum(edges - month, weeks)).clip(min=0)
    sharing = overlap.T @ overlap / month
    unknown = np.isnan(past.lead[rows]) @ sharing > 0
    shared = np.where(unknown, np.nan, np.nan_to_num(past.lead[rows]) @ sharing)
    past.lead[rows], past.pool[rows] = shared, past.pool[rows] @ sharing


def _unrevise(past: PastWeeks, unsure: Floats, rng: np.random.Generator) -> None:
    """Errors in the last three weeks that a later release would correct. They have heavy tails."""
    common = (_COMMON * unsure * rng.standard_normal(len(past)))[:, None] * _FADING
    own = ((1 - _COMMON / 2) * unsure * rng.standard_t(4, len(past)).clip(-5, 5))[:, None] * _FADING
    factors = np.exp(common + own)
    past.lead[:, -len(_FADING) :] *= factors
    past.days[:, LEAD, 1:] *= np.repeat(factors, WEEK, axis=1)
    complete_pool(past.pool, np.exp(common))
