"""How wide the bands should be in this file, from the errors that the same forecast made in its last weeks.

The forecast is made again from each of those weeks, from the counts as they are known at the origin. Each error is
measured in the forecast's own standard deviations. Errors that were larger than the bands promised widen today's
bands, and smaller ones narrow them.
"""

import zlib
from collections.abc import Callable, Sequence

import numpy as np

from tvparam.data.snapshot import PublishedRegion
from tvparam.forecasting.counts.hedging import SCORED_WEEKS
from tvparam.forecasting.counts.past_weeks import PastWeeks, joined
from tvparam.forecasting.counts.signals import LEAD, SIGNALS, WEEKS_AHEAD
from tvparam.forecasting.counts.summaries import highest
from tvparam.forecasting.forecaster import KnownData
from tvparam.forecasting.history import HISTORY_WEEKS
from tvparam.forecasting.targets import MEDIAN, NORMAL_QUANTILES
from tvparam.forecasting.training.panels import Panel, panels_of_cases
from tvparam.support.arrays import Flags, Floats, Ints

NO_STRETCH = np.ones((len(SIGNALS), WEEKS_AHEAD))
# The forecast is made again from so many past weeks, in at most so many regions of a file.
_WEEKS = 12
_MOST_REGIONS = 16
# An error counts half as much after so many weeks.
_HALF_LIFE = 4
# Larger errors count as so many standard deviations, so that a fault in the reports cannot decide the width.
_LARGEST_ERROR = 2.0
# The mean size of an error that is cut in this way, if the bands are right.
_EXPECTED_ERROR = 0.781
# That mean changes less than the true width does. This power makes up for it.
_POWER = 1.4
# Regions err together, so a week counts as one observation at most. With so many regions, it counts as half of one.
_REGIONS_FOR_HALF = 3
# The belief that the bands are right counts as so many weeks.
_PRIOR_WEEKS = 2.0
# The limits of the factor. A few calm weeks do not rule out a turn, and a turn that has passed need not recur.
_NARROWEST = 0.75
_WIDEST = 1.5
# A horizon's own errors have this share, and those of all four horizons the rest.
_OWN_HORIZON = 0.3
# A forecast has half the weight when its median is so many cases, plus this share of the series' highest week.
_FEW_CASES = 10
_SHARE_OF_PEAK = 0.05

Forecast = Callable[[PastWeeks], Floats]


def stretches_at(known: KnownData, forecast: Forecast, *, pool: bool) -> dict[str, Floats]:
    """For each wanted region, the factors [signal, week] on the distance of its log quantiles from their median."""
    stretches: dict[str, Floats] = {}
    for names, members in known.families(pool=pool):
        sample = [known.backgrounds.completed(reports) for reports in _sample(members)]
        panels = panels_of_cases(sample, known.repair, known.backgrounds.disease)
        stretches |= dict.fromkeys(names, stretch_of(panels, forecast))
    return stretches


def stretch_of(panels: Sequence[Panel], forecast: Forecast) -> Floats:
    """[signal, week]. The weeks after the fourth take the factor of the fourth."""
    if not panels:
        return NO_STRETCH
    windows, outcomes, ages = zip(*map(_last_windows, panels), strict=True)
    if not len(past := joined(windows)):
        return NO_STRETCH
    logs = forecast(past)[:, :, :SCORED_WEEKS]
    errors = _normal_scores(np.log1p(np.concatenate(outcomes)[..., :SCORED_WEEKS]), logs)
    weights = _size_weights(past, logs) * _week_weights(np.concatenate(ages), np.isfinite(errors))
    sizes = np.nan_to_num(np.abs(errors)).clip(max=_LARGEST_ERROR) / _EXPECTED_ERROR
    total, weeks = (_across_horizons(values.sum(axis=0)) for values in (weights * sizes, weights))
    factors = ((total + _PRIOR_WEEKS) / (weeks + _PRIOR_WEEKS)) ** _POWER
    factors = factors.clip(_NARROWEST, _WIDEST)
    return np.pad(factors, ((0, 0), (0, WEEKS_AHEAD - SCORED_WEEKS)), mode="edge")


def _sample(members: Sequence[PublishedRegion]) -> list[PublishedRegion]:
    """The choice depends on the names alone, and so not on the order of the rows or on the seed."""
    usable = [reports for reports in members if len(reports.cases) and reports.period != "month"]
    return sorted(usable, key=lambda reports: zlib.crc32(reports.region.encode()))[:_MOST_REGIONS]


def _last_windows(panel: Panel) -> tuple[PastWeeks, Floats, Ints]:
    """The windows that end in the last weeks, the counts that followed them, and how many weeks ago each ends.

    Windows from the first weeks of a file are left out: those forecasts knew less than today's does.
    """
    lead, week = panel.weekly[:, LEAD], panel.steps_a_week
    ages = np.arange(1, min(_WEEKS, lead.shape[1] // week - HISTORY_WEEKS) + 1)
    ends = lead.shape[1] - 1 - week * ages
    rows, places = np.nonzero(np.isfinite(lead[:, ends] + lead[:, ends - week]))
    return *panel.cut(rows, ends[places]), ages[places]


def _normal_scores(outcomes: Floats, quantiles: Floats) -> Floats:
    """Where each outcome lies among its `quantiles` [..., quantile], as a quantile of the standard normal."""
    below = ((quantiles < outcomes[..., None]).sum(axis=-1) - 1).clip(0, len(NORMAL_QUANTILES) - 2)
    low, high = (np.take_along_axis(quantiles, below[..., None] + step, axis=-1)[..., 0] for step in (0, 1))
    part = (outcomes - low) / (high - low).clip(min=1e-6)
    return np.asarray(NORMAL_QUANTILES[below] + part * np.diff(NORMAL_QUANTILES)[below])


def _size_weights(past: PastWeeks, logs: Floats) -> Floats:
    """[window, signal, week]. A few cases, or the quiet part of a season, say little about the bands that matter."""
    peaks = np.column_stack([highest(past.signal(signal)) for signal in SIGNALS])[..., None]
    medians = np.expm1(logs[..., MEDIAN])
    return np.asarray(np.nan_to_num(medians / (medians + _FEW_CASES + _SHARE_OF_PEAK * peaks)))


def _week_weights(ages: Ints, is_known: Flags) -> Floats:
    """[window, signal, week], by the age of the outcome, and by how many regions share its week."""
    regions = np.zeros((_WEEKS + 1, *is_known.shape[1:]))
    np.add.at(regions, ages, is_known)
    since_outcome = ages[:, None, None] - np.arange(1, SCORED_WEEKS + 1)
    return np.asarray(is_known * 0.5 ** (since_outcome / _HALF_LIFE) / (regions[ages] + _REGIONS_FOR_HALF))


def _across_horizons(sums: Floats) -> Floats:
    return np.asarray(_OWN_HORIZON * sums + (1 - _OWN_HORIZON) * sums.mean(axis=-1, keepdims=True))
