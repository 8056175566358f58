"""What the network of seasons sees of a series. Saved weights depend on every number here.

Each feature has a typical size of about 1, and is zero where it is unknown.
"""

from dataclasses import dataclass

import numpy as np

from tvparam.forecasting.counts.past_weeks import PastWeeks, disease_input
from tvparam.forecasting.counts.summaries import YEARS_BACK, highest, level, likeness, mean, roughness
from tvparam.forecasting.pool import NOW, REPORTING
from tvparam.support.arrays import Floats, Ints
from tvparam.support.days import WEEK, YEAR

GIVEN_WEEKS = 4
"""A path takes its first weeks from the forecast of counts, and the network goes on from them."""
PATH_WEEKS = 52
"""The length of a path, so that it reaches the end of the season from any week."""
MARGIN = 8
"""The usual year has so many more weeks at each end, since a path may run that much earlier or later."""
HOLIDAY_WEEKS = np.arange(-1, 4)
"""The weeks around 25 December in which contacts and reporting may differ."""
SUMMARY_FEATURES = 115

# The diseases of which several countries' seasons were learnt.
_DISEASES = np.array([disease_input(name) for name in ("influenza", "rsv", "dengue")])
# Before a logarithm is taken, two cases are added, and this share of the highest week of three years.
_FEW, _SHARE_OF_PEAK, _PEAK_WEEKS = 2, 0.02, 156
_YEAR_WEEKS, _LARGEST = 52, 5


@dataclass(frozen=True, eq=False)
class SeasonHistory:
    """The first axis is the series, time runs up to its last report, and NaN is unknown."""

    own: Floats
    """[series, PAST_WEEKS] of counts."""
    others: Floats
    """[series, PAST_WEEKS]: the counts of a typical other region of the file."""
    last_day: Floats
    """Counted from 1970-01-01."""
    disease: Ints

    @classmethod
    def of(cls, past: PastWeeks) -> "SeasonHistory":
        return cls(past.lead, typical_region(past.pool), past.last_day, past.disease)


@dataclass(frozen=True, eq=False)
class SeasonFeatures:
    """Counts are taken as log(count + offset) - anchor, which is zero in the last reported week."""

    summary: Floats
    """[series, SUMMARY_FEATURES]."""
    usual: Floats
    """[series, PATH_WEEKS + 2 MARGIN]: the mean of the same weeks of earlier years."""
    holidays: Floats
    """[series, PATH_WEEKS]: the weeks from 25 December to each week of a path."""
    offset: Floats
    anchor: Floats

    def logs(self, counts: Floats) -> Floats:
        """[series, path, week] from counts of that shape."""
        return np.asarray(np.log(counts + self.offset[:, None, None]) - self.anchor[:, None, None])

    def counts(self, logs: Floats) -> Floats:
        return np.asarray(
            (np.exp(logs + self.anchor[:, None, None]) - self.offset[:, None, None]).clip(min=0)
        )


@np.errstate(all="ignore")
def typical_region(terms: Floats) -> Floats:
    """[..., week] of counts, from a pool's `terms` [..., term, week]."""
    regions = terms[..., REPORTING, :]
    return np.where(regions > 0.5, (terms[..., NOW, :] / regions) ** 2 - 1, np.nan).clip(min=0)


@np.errstate(all="ignore")
def season_features(history: SeasonHistory) -> SeasonFeatures:
    """Each series' features depend on its own row of `history` alone."""
    offset, anchor, logs = _logs(history.own)
    others = _logs(history.others)[-1]
    years, others_years = _earlier_years(logs), _earlier_years(others)
    usual, monthly = mean(years, axis=1), logs[:, 4:] - logs[:, :-4]
    angles = 2 * np.pi * history.last_day[:, None] / YEAR * [1, 2, 3]
    summary = [
        np.arcsinh(2 * logs[:, -7:-1]),
        np.arcsinh(_means(logs[:, -25:-7], 3)),
        np.arcsinh(3 * others[:, -5:-1]),
        np.arcsinh(_means(others[:, -14:-5], 3)),
        np.arcsinh(_means(usual[:, :-MARGIN], 3)),
        np.arcsinh(_means(years[:, 0, MARGIN:-MARGIN], 4)),
        np.arcsinh(_means(mean(others_years, axis=1)[:, :-MARGIN], 4)),
        np.arcsinh(_means(years[:, 1, MARGIN:-MARGIN], 13)),
        np.sqrt(mean(mean((years - usual[:, None]) ** 2, axis=1))),
        np.sqrt(np.isfinite(years).sum(axis=1).mean(axis=1)),
        np.isfinite(usual[:, MARGIN:-MARGIN:13]),
        np.isfinite(logs[:, [-4, -12, -24]]),
        np.isfinite(others[:, -1]),
        2 * likeness(monthly[:, _YEAR_WEEKS:], monthly[:, :-_YEAR_WEEKS], 20),
        2 * likeness(monthly[:, 2 * _YEAR_WEEKS :], monthly[:, : -2 * _YEAR_WEEKS], 20),
        *level(history.own, logs + anchor[:, None], offset),
        *_against_earlier_peaks(others),
        *(roughness(history.own)[name] for name in ("bends of ten weeks", "bends of the year")),
        roughness(history.own)["bends against chance"],
        2 / np.sqrt(np.exp(anchor)),
        np.log(offset) - anchor + 2,
        np.sin(angles),
        np.cos(angles),
        np.isfinite(history.last_day),
        2.0 * (history.disease[:, None] == _DISEASES),
    ]
    days = history.last_day[:, None] + WEEK * np.arange(1, PATH_WEEKS + 1)
    holidays = (((days + WEEK) / YEAR + 0.5) % 1 - 0.5) * YEAR / WEEK
    return SeasonFeatures(
        np.nan_to_num(np.column_stack(summary)).clip(-_LARGEST, _LARGEST),
        _smoothed(usual),
        np.nan_to_num(holidays, nan=_YEAR_WEEKS / 2),
        offset,
        anchor,
    )


def _logs(counts: Floats) -> tuple[Floats, Floats, Floats]:
    """The offset, the anchor, and the counts as logs. The anchor is the last week that is known."""
    offset = _FEW + _SHARE_OF_PEAK * np.nan_to_num(highest(counts[:, -_PEAK_WEEKS:]))
    logs = np.log(counts + offset[:, None])
    anchor = logs[np.arange(len(logs)), -1 - np.isfinite(logs)[:, ::-1].argmax(axis=1)]
    return offset, anchor, logs - anchor[:, None]


def _earlier_years(logs: Floats) -> Floats:
    """[series, year, week]: the weeks of a path and of its margins, in each earlier year."""
    weeks = np.arange(1 - MARGIN, PATH_WEEKS + MARGIN + 1) - 1 - YEARS_BACK[:, None]
    return np.where(weeks < 0, logs[:, weeks.clip(max=-1)], np.nan)


def _against_earlier_peaks(logs: Floats) -> list[Floats]:
    half = _YEAR_WEEKS // 2
    peaks = highest(logs[:, -4 * _YEAR_WEEKS - half : -half].reshape(len(logs), -1, _YEAR_WEEKS))
    return [np.arcsinh(values) for values in (mean(peaks), highest(peaks), highest(logs[:, -half:]))]


def _means(values: Floats, weeks: int) -> Floats:
    """The mean of every so many weeks."""
    return mean(values.reshape(len(values), -1, weeks))


def _smoothed(usual: Floats) -> Floats:
    """Over three weeks. A week that no year reported has the lowest value, as out of season."""
    padded = np.pad(usual, ((0, 0), (1, 1)), mode="edge")
    smooth = mean(np.stack([padded[:, :-2], usual, usual, padded[:, 2:]]), axis=0)
    return np.asarray(np.nan_to_num(np.where(np.isnan(smooth), -highest(-smooth)[:, None], smooth)))
