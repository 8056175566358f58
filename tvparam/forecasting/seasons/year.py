"""Whether a series has seasons, and when its season begins and ends."""

from dataclasses import dataclass

import numpy as np

from tvparam.forecasting.counts.past_weeks import disease_input
from tvparam.forecasting.counts.summaries import highest, likeness, mean
from tvparam.forecasting.seasons.features import SeasonHistory
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

_YEAR_WEEKS, _MONTHS = 52, 12
# Before a logarithm is taken, a case is added, and this share of the highest week.
_SHARE_OF_PEAK = 0.01
# Years are compared after smoothing over so many weeks, so that a season which comes a month early still counts.
_SMOOTHED_WEEKS, _YEARS = 13, 5
# The evidence for seasons is the Fisher z of the correlation of each year with the others, times the root of the
# number of years. About one in ten simulated series without seasons has the first value. The second is enough for a
# disease that is known for its seasons.
_EVIDENCE, _EVIDENCE_IF_SEASONAL = 1.1, 0.3
# Two waves may fall a year apart by chance, so with fewer weeks than these the evidence must be this strong.
_SHORT_WEEKS, _EVIDENCE_IF_SHORT = 150, 2.0
# So many weeks must have a week of another year to be compared with.
_FEWEST_COMPARED = 26
FEWEST_DAYS = (_YEAR_WEEKS + _FEWEST_COMPARED // 2 - 1) * WEEK
"""Reports that span fewer days cannot show seasons."""
# The usual highest month must be so many times the lowest.
_LEAST_SWING = 1.5
_SEASONAL_DISEASES = [disease_input(name) for name in ("influenza", "rsv", "dengue")]
# A series with less than so many cases in its highest week has too few for a peak.
_FEWEST_AT_PEAK = 10


@dataclass(frozen=True)
class Season:
    """The year from one trough to the next."""

    first: np.datetime64
    last: np.datetime64

    @classmethod
    def around(cls, day: np.datetime64, first_month: int) -> "Season":
        """The season that holds `day`, if seasons begin with that month. January is 0."""
        month = day.astype("datetime64[M]")
        start = month - (month.astype(int) - first_month) % _MONTHS
        return cls(start.astype("datetime64[D]"), (start + _MONTHS).astype("datetime64[D]") - 1)

    @property
    def name(self) -> str:
        first, last = str(self.first)[:4], str(self.last)[:4]
        return first if first == last else f"{first}-{last[2:]}"


@np.errstate(all="ignore")
def has_seasons(history: SeasonHistory) -> list[bool]:
    """For each series, whether it rises and falls with the year. It takes well over a year of reports to tell."""
    is_short = np.isfinite(history.own[:, :-_SHORT_WEEKS]).sum(axis=1) == 0
    is_named = np.isin(history.disease, _SEASONAL_DISEASES)
    needed = np.select([is_named, is_short], [_EVIDENCE_IF_SEASONAL, _EVIDENCE_IF_SHORT], _EVIDENCE)
    swing = np.exp(np.ptp(_usual_year(history.own, history.last_day), axis=1))
    enough = highest(history.own) >= _FEWEST_AT_PEAK
    return [bool(each) for each in (_evidence(history.own) >= needed) & (swing >= _LEAST_SWING) & enough]


@np.errstate(all="ignore")
def present_seasons(history: SeasonHistory) -> list[Season]:
    """For each series, the season of the week after its last report.

    A season begins with the month in which the counts are usually lowest. A region takes that month from the
    file's other regions too, unless its year runs against theirs, as in the other hemisphere.
    """
    own, others = (_usual_year(counts, history.last_day) for counts in (history.own, history.others))
    agree = (own * others).sum(axis=1, keepdims=True) > 0
    year = own + 3 * others * agree
    # Smoothing over half a year finds the middle of a flat trough.
    smooth = sum(np.roll(year, shift, axis=1) * (4 - abs(shift)) for shift in range(-3, 4))
    days = (history.last_day + WEEK).astype(int).astype("datetime64[D]")
    return [
        Season.around(day, int(month)) for day, month in zip(days, np.argmin(smooth, axis=1), strict=True)
    ]


def _evidence(counts: Floats) -> Floats:
    logs = np.log(counts + 1 + _SHARE_OF_PEAK * highest(counts)[:, None])
    waves = _running_mean(logs, _SMOOTHED_WEEKS) - _running_mean(logs, _YEAR_WEEKS + 1)
    own = waves[:, -_YEARS * _YEAR_WEEKS :]
    others = mean(np.array([np.roll(own, years * _YEAR_WEEKS, axis=1) for years in range(1, _YEARS)]), axis=0)
    compared = np.isfinite(own * others).sum(axis=1)
    evidence = np.arctanh(likeness(own, others, 0).clip(-0.99, 0.99)) * np.sqrt(compared / _YEAR_WEEKS)
    return np.where(compared >= _FEWEST_COMPARED, evidence, 0)


def _running_mean(values: Floats, weeks: int) -> Floats:
    """Of the known values in so many weeks around each known one."""
    padded = np.pad(values, ((0, 0), (weeks // 2, weeks // 2)), constant_values=np.nan)
    return np.asarray(mean(np.lib.stride_tricks.sliding_window_view(padded, weeks, axis=1)) + 0 * values)


def _usual_year(counts: Floats, last_day: Floats) -> Floats:
    """[series, month] about zero: log counts against the year around them, so that one vast season does not decide."""
    relative = np.log((counts + 1) / (_running_mean(counts, _YEAR_WEEKS + 1) + 1))
    days = last_day[:, None].astype(int) + WEEK * np.arange(1 - counts.shape[1], 1)
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(int) % _MONTHS
    usual = mean(np.where(months[:, None] == np.arange(_MONTHS)[:, None], relative[:, None], np.nan))
    # A month in which nothing is ever reported is out of season.
    usual = np.where(np.isnan(usual), -highest(-usual)[:, None], usual)
    return np.asarray(np.nan_to_num(usual - usual.mean(axis=1, keepdims=True)))
