"""Whether the last reports look incomplete, where nothing says how complete they are."""

from collections.abc import Collection

import numpy as np

from tvparam.data.periods import Periods
from tvparam.data.signal import Signal
from tvparam.notes.note import Note, remark
from tvparam.nowcasting.completeness import FEW_CASES
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

# The last report must fall short of the trend by this much in the logarithm (30%), and by so many standard
# deviations of how the earlier ones missed theirs.
_SHORTFALL, _UNUSUAL = 0.35, 4
# Reports that are looked at for the usual miss.
_EARLIER, _FEWEST_EARLIER = 56, 4
_MAD_TO_SD = 1.4826
# For all regions together: the fewest that can be judged, the cases a week that each needs, and the weeks looked at.
_FEWEST_REGIONS, _FEWEST_CASES, _WEEKS, _TREND_WEEKS = 5, 20, 12, 4
# Their median has to fall by this much in the logarithm (55%), and by this much more than in the weeks before.
# The weeks before the last are taken to be incomplete too, while they pass the second, lower pair.
_JOINT_FALL, _JOINT_MISS = 0.8, 0.6
_EARLIER_FALL, _EARLIER_MISS = 0.25, 0.15


def days_cut_short(cases: Signal) -> int:
    """How many days at the end have far fewer cases than the trend before them allows."""
    if not len(cases):
        return 0
    lengths = cases.periods.lengths
    # A day is compared with the same weekday.
    step = WEEK if cases.periods.name == "day" else 1
    rates = (cases.as_counts().values / lengths * lengths[-1])[-_EARLIER - 4 * step :]
    if len(rates) < max(3 * step, 6):
        return 0
    logs = np.log(rates + 1)
    misses = _misses(logs, step)
    chance = np.sqrt(2 / (np.exp(logs[-1] - misses[-1]) + 1))
    # A handful of cases misses any trend by chance, which says nothing of how regular larger counts are.
    telling = np.minimum(rates[2 * step : -1], rates[step : -1 - step]) >= FEW_CASES
    earlier = misses[:-1][telling] if telling.sum() >= _FEWEST_EARLIER else misses[:-1]
    usual = max(_MAD_TO_SD * float(np.median(np.abs(earlier))), chance)
    # A fall back from one high report is no shortfall.
    fall = logs[-1] - min(
        logs[-1 - step], logs[-1 - 2 * step] + max(logs[-1 - step] - logs[-1 - 2 * step], 0) / 2
    )
    if misses[-1] > -max(_SHORTFALL, _UNUSUAL * usual) or (step == 1 and fall > -_SHORTFALL):
        return 0
    short = misses[-step:] < -max(usual, 0.03)
    return int(lengths[-int(np.cumprod(short[::-1]).sum()) :].sum())


def _misses(logs: Floats, step: int) -> Floats:
    """Each report's change over `step` reports, less the median such change one step before."""
    changes = logs[step:] - logs[:-step]
    medians = np.median(np.lib.stride_tricks.sliding_window_view(changes[:-1], step), axis=-1)
    # The last days are all compared with the week before them, which is complete if they are not.
    medians[-step:] = medians[-step]
    return np.asarray(changes[step:] - medians)


def cut_short_note(periods: Periods, days: int) -> Note:
    """What `days_cut_short` saw, as a part of a warning."""
    return remark("cut_short", days=days, period=periods.name, until=periods.ends[-1] - days)


def last_complete_day(regions: Collection[Signal]) -> np.datetime64 | None:
    """If the last weeks fall away in most regions at once, the day before them.

    A delay in reporting bends each series gradually, which one region alone cannot tell from a real decline.
    """
    if len(regions := [cases for cases in regions if len(cases)]) < _FEWEST_REGIONS:
        return None
    last = max(cases.periods.ends[-1] for cases in regions)
    weeks = np.array([cases.counts_over(Periods.weeks(last, _WEEKS + 1)) for cases in regions])
    changes = np.where(weeks[:, :-1] >= _FEWEST_CASES, np.diff(np.log(weeks + 1)), np.nan)
    judged = np.isfinite(changes).sum(axis=0) >= _FEWEST_REGIONS
    typical = (
        np.nanmedian(changes[:, np.cumprod(judged[::-1])[::-1] > 0], axis=0) if judged[-1] else np.zeros(0)
    )
    misses = [
        typical[week] - np.median(typical[week - _TREND_WEEKS : week])
        for week in range(_TREND_WEEKS, len(typical))
    ]
    if not misses or typical[-1] > -_JOINT_FALL or misses[-1] > -_JOINT_MISS:
        return None
    short = (np.array(misses) < -_EARLIER_MISS) & (typical[_TREND_WEEKS:] < -_EARLIER_FALL)
    return np.datetime64(last - WEEK * int(np.cumprod(short[::-1]).sum()), "D")
