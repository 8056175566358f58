"""What `lstm` and `boosted` see: a vector for each of the last ten weeks, and one that sums up all the rest.

Each feature is scaled to a typical size of about 1, and is zero where it is unknown. Saved weights depend on them.
"""

from dataclasses import dataclass

import numpy as np

from tvparam.data.periods import weekly_totals, without_negatives
from tvparam.forecasting.counts import summaries
from tvparam.forecasting.counts.past_weeks import DISEASE_INPUTS, PastWeeks
from tvparam.forecasting.counts.signals import ACTIVE, DEATHS, LEAD
from tvparam.forecasting.counts.summaries import YEARS_BACK, highest, likeness, mean, roughness
from tvparam.forecasting.history import HISTORY_WEEKS
from tvparam.forecasting.pool import BEFORE, NOW, REPORTING, RISING
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK, YEAR

WEEKLY_FEATURES, SUMMARY_FEATURES = 17, 163
# Before a logarithm is taken, two cases are added; to the lead signal, also this share of its highest week in
# three years. Chance in the quiet season then does not pass for growth.
_FEW, _SHARE_OF_PEAK, _PEAK_WEEKS = 2, 0.005, 156
_LARGEST = 5
# The exact length of a history and size of a pool would tell the network which training file it is looking at.
_MOST_WEEKS, _MOST_REGIONS = 26, 4
# The weeks around 25 December that each have an input of their own.
_HOLIDAY_WEEKS = np.arange(-6, 5)


@dataclass(frozen=True, eq=False)
class Features:
    weekly: Floats
    """[series, HISTORY_WEEKS, WEEKLY_FEATURES]."""
    summary: Floats
    """[series, SUMMARY_FEATURES]."""
    offset: Floats
    anchor: Floats
    """Both [series, signal]. What is forecast is the change: log(count + offset) - anchor."""

    def changes(self, counts: Floats) -> Floats:
        """[series, signal, week] from counts of that shape."""
        return np.asarray(np.log(counts + self.offset[..., None]) - self.anchor[..., None])

    def counts(self, changes: Floats) -> Floats:
        """[series, signal, week, quantile] from changes of that shape."""
        return np.asarray(
            (np.exp(changes + self.anchor[..., None, None]) - self.offset[..., None, None]).clip(min=0)
        )


@np.errstate(all="ignore")
def features_of(past: PastWeeks) -> Features:
    """Each series' features depend on its own row of `past` alone."""
    offset, logs = _logs(past.lead)
    plain = np.log(past.lead[:, -past.others.shape[-1] :] + _FEW)
    deaths, active = np.log(past.others + _FEW).transpose(1, 0, 2)
    pool = pooled_series(past.pool)
    pool_offset, pool_logs = _logs(pool)
    same_weeks = logs[:, -1 - YEARS_BACK[:, None] + np.arange(-HISTORY_WEEKS, 1)]
    weekly = [
        *_course(logs),
        _growth(plain),
        mean(_growth(same_weeks), axis=1),
        *_course(pool_logs),
        past.pool[:, RISING] / past.pool[:, REPORTING],
        *_course(deaths),
        np.arcsinh(deaths - plain + 4),
        *_course(active),
        np.arcsinh(active - plain),
    ]
    summary = [
        *_sizes(past, np.log(offset) - logs[:, -1]),
        *roughness(past.lead).values(),
        *summaries.level(past.lead, logs, offset),
        *summaries.seasons(logs),
        *summaries.level(pool, pool_logs, pool_offset),
        *summaries.seasons(pool_logs),
        *_against_pool(logs, pool, pool_logs, past.pool[:, REPORTING, -1]),
        *_calendar(past.last_day),
        past.disease[:, None] == np.arange(len(DISEASE_INPUTS)),
        *_last_days(past.days[:, LEAD], flow=True),
        *_last_days(past.days[:, DEATHS, -2 * WEEK - 1 :], flow=True),
        *_last_days(past.days[:, ACTIVE, -2 * WEEK - 1 :], flow=False),
        np.isfinite(past.days[:, LEAD, -1]),
        *(roughness(past.signal(DEATHS))[name] for name in ("bends of ten weeks", "bends against chance")),
        roughness(past.signal(ACTIVE))["bends of ten weeks"],
    ]
    # Deaths are few and noisy, so their changes are taken from the mean of two weeks.
    anchor = np.column_stack([logs[:, -1], np.log(mean(past.signal(DEATHS)[:, -2:]) + _FEW), active[:, -1]])
    return Features(
        _finite(np.stack([values[:, -HISTORY_WEEKS:] for values in weekly], axis=-1)),
        _finite(np.column_stack(summary)),
        np.column_stack([offset, np.full((len(past), 2), _FEW)]),
        anchor,
    )


def _finite(values: Floats) -> Floats:
    return np.asarray(np.nan_to_num(values).clip(-_LARGEST, _LARGEST))


def offset_of(counts: Floats) -> Floats:
    return np.asarray(_FEW + _SHARE_OF_PEAK * np.nan_to_num(highest(counts[:, -_PEAK_WEEKS:])))


def _logs(counts: Floats) -> tuple[Floats, Floats]:
    offset = offset_of(counts)
    return offset, np.log(counts + offset[:, None])


def _growth(logs: Floats) -> Floats:
    return np.asarray(np.arcsinh(3 * np.diff(logs[..., -HISTORY_WEEKS - 1 :], axis=-1)))


def _course(logs: Floats) -> list[Floats]:
    """Each week against the last, its growth, and whether it is known."""
    shown = logs[:, -HISTORY_WEEKS:]
    return [np.arcsinh(shown - shown[:, -1:]), _growth(logs), np.isfinite(shown).astype(logs.dtype)]


def _sizes(past: PastWeeks, offset_against_last: Floats) -> list[Floats]:
    last, half_year = past.lead[:, -1], np.nansum(past.lead[:, -_MOST_WEEKS:], axis=1)
    features = {
        "size": (np.log(last + _FEW) - 5) / 3,
        "the part of chance": 2 / np.sqrt(last + 1),
        "the part of the offset": offset_against_last + 2,
        "weeks of history": np.log(np.isfinite(past.lead).sum(axis=1).clip(max=_MOST_WEEKS)) / 2 - 1.5,
        "the coming revision": 10 * past.unsure,
        "daily cases per thousand": np.sqrt(1000 * last / WEEK / past.population).clip(max=3),
        "half a year's cases per ten": np.sqrt(10 * half_year / past.population).clip(max=3),
        "deaths": (np.log(past.signal(DEATHS)[:, -1] + _FEW) - 3) / 3,
        "active cases": (np.log(past.signal(ACTIVE)[:, -1] + _FEW) - 6) / 3,
    }
    return list(features.values())


def pooled_series(terms: Floats) -> Floats:
    """The count of a typical other region: the last week's, carried back by each week's common change."""
    known = terms[:, REPORTING] > 0.5
    logs = np.where(known, 2 * np.log(terms[:, NOW] / terms[:, BEFORE]), 0).cumsum(axis=1)
    last = np.where(known[:, -1], terms[:, NOW, -1] / terms[:, REPORTING, -1], np.nan) ** 2
    known[:, :-1] |= known[:, 1:].copy()
    return np.where(known, np.exp(logs - logs[:, -1:]) * last[:, None], np.nan)


def _against_pool(logs: Floats, pool: Floats, pool_logs: Floats, regions: Floats) -> list[Floats]:
    own, others = (values[:, -104:] - values[:, -106:-2] for values in (logs, pool_logs))
    gap, rough = logs - pool_logs, roughness(pool)
    features = {
        "the pool's bends": rough["bends of ten weeks"],
        "the pool's changes": rough["changes of ten weeks"],
        "its size": np.log1p(regions.clip(max=_MOST_REGIONS)) / 2,
        "likeness over two years": 2 * likeness(own, others, 5),
        "likeness of late": 2 * likeness(own[:, -16:], others[:, -16:], 3),
        "the gap against this season's": np.arcsinh(gap[:, -1] - mean(gap[:, -_MOST_WEEKS:])),
        "the gap against its usual": np.arcsinh(gap[:, -1] - mean(gap)),
    }
    return list(features.values())


def _calendar(day: Floats) -> list[Floats]:
    """Two harmonics of the year, and the weeks around its turn, when contacts and reporting often change."""
    year = ((day + WEEK) / YEAR + 0.5) % 1 - 0.5  # From 25 December.
    angles = 2 * np.pi * year[:, None] * [1, 2]
    holidays = 2 * (1 - np.abs(year[:, None] * YEAR / WEEK - _HOLIDAY_WEEKS)).clip(min=0)
    return [np.sin(angles), np.cos(angles), holidays, np.isfinite(day).astype(day.dtype)]


def _last_days(days: Floats, *, flow: bool) -> list[Floats]:
    """Each day's growth, and how lumpy the last week's reports are."""
    few = _FEW / WEEK
    logs = np.log((without_negatives(weekly_totals(days)) / WEEK if flow else days)[:, WEEK:] + few)
    week, ordered = logs[:, -1:], np.sort(days[:, -WEEK:], axis=1)
    lowest_highest_last = np.column_stack([ordered[:, 0], ordered[:, -1], days[:, -1]])
    return [
        np.arcsinh(15 * np.diff(logs, axis=1)) / 1.5,
        np.sqrt((lowest_highest_last + few) / np.exp(week)) - 1,
        np.arcsinh(np.log(ordered[:, WEEK // 2, None] + few) - week),
    ]
