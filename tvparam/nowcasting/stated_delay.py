"""A region's nowcast from the reporting delay that the user gives, for data without releases."""

import numpy as np

from tvparam.data.periods import Periods
from tvparam.data.signal import Signal
from tvparam.data.triangle import Triangle
from tvparam.notes.note import Note, remark, warning
from tvparam.nowcasting.ages import AgedCounts, Calendar
from tvparam.nowcasting.completeness import FEW_CASES, SEEN
from tvparam.nowcasting.draws import T_SCORES, Copula, usual_correlation
from tvparam.nowcasting.final_counts import RegionNowcast
from tvparam.nowcasting.trend import expected_counts
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK
from tvparam.support.delays import Delay

# Even a well-known delay varies from day to day: the log of a share is unsure by this part of itself.
_VARIATION = 0.1
# A period of which less than this share is missing is complete.
_NEGLIGIBLE = 1e-4
# The logarithm of the cases to come stays within so many standard deviations.
_FARTHEST = 4
# Completed counts that are so many times the highest of the weeks before contradict their shares.
_TOO_HIGH = 3


def shares_by_delay(delay: Delay, today: np.datetime64, periods: Periods) -> tuple[Floats, Floats]:
    """[period] twice: the share that is in by `today`, and the standard deviation of its logarithm.

    A week or a month has the mean of its days.
    """
    usual, quick, slow = (delay.daily(shift=shift).cumsum() for shift in (0, -1, 1))
    size = max(len(usual), len(slow)) + 1
    logs = np.log([np.append(share, np.ones(size))[:size].clip(1e-4) for share in (usual, quick, slow)])
    sd = np.hypot((logs[1] - logs[2]) / 2, _VARIATION * logs[0])
    within = np.arange(periods.lengths.sum()) - periods.repeat(periods.lengths.cumsum() - periods.lengths)
    ages = (today - periods.repeat(periods.starts) - within).astype(int).clip(0, size - 1)
    share, sd = (periods.total(values[ages]) / periods.lengths for values in (np.exp(logs[0]), sd))
    return share, sd


def from_delay(region: str, cases: Signal, delay: Delay, today: np.datetime64, *, seed: int) -> RegionNowcast:
    """The cases to come are uncertain by chance, by the share that is missing, and by the trend."""
    cases, source = cases[cases.values >= 0], remark("by_reporting_delay", delay=str(delay), today=today)
    calendar = Calendar.of(cases.periods, cases.periods.ends[-1])
    (share, sd), ages = shares_by_delay(delay, today, cases.periods), calendar.ages(cases.periods.ends)
    notes = _contradiction(cases, share, source)
    late = share < 1 - _NEGLIGIBLE
    ages, share, sd = ages[late], share[late], sd[late]
    counts = AgedCounts.of([Triangle.of([(today, cases)])], calendar, int(ages.max(initial=0)) + 1)
    every_share, variance = np.ones_like(counts.reported), np.zeros_like(counts.reported)
    every_share[..., ages], variance[..., ages] = share, sd**2
    expected, doubt, _ = (
        part[0, 0, ages]
        for part in expected_counts(counts.reported, every_share, variance, daily=calendar.is_daily)
    )
    reported = cases[late].as_counts().values
    quantiles = reported[:, None] + _still_to_come(expected - reported, expected, share, sd, doubt)
    return RegionNowcast(
        region=region,
        cases=cases[late],
        ages=ages,
        quantiles=quantiles,
        share=share,
        copula=Copula(usual_correlation(counts.ages), seed),
        source=source,
        notes=notes,
    )


def _still_to_come(coming: Floats, expected: Floats, share: Floats, sd: Floats, doubt: Floats) -> Floats:
    """[period, level]. The square root of a count scatters evenly, also where the count is small."""
    coming = np.maximum(coming, (1 - share) * np.minimum(expected, FEW_CASES) / 2)
    of_report = expected * (1 - share) / share + (sd * expected) ** 2
    of_trend = coming + doubt * expected**2 + expected * (1 - share) ** 2
    variance = np.where(doubt > 0, np.minimum(of_report, of_trend), of_report)
    scores = (T_SCORES / np.sqrt(2)).clip(-_FARTHEST, _FARTHEST)
    roots = np.sqrt(coming)[:, None] + np.sqrt(variance / (4 * coming + 0.1))[:, None] * scores
    return np.asarray(roots.clip(min=0) ** 2)


def _contradiction(cases: Signal, share: Floats, source: Note) -> tuple[Note, ...]:
    """A warning, if the periods that should be incomplete already have too many cases."""
    counts, lengths, late = cases.as_counts().values, cases.periods.lengths, share < SEEN
    if late.all() or not late.any():
        return ()
    highest_day = cases.periods[~late].spread(counts[~late])[-4 * WEEK :].max()
    if counts[late].sum() <= _TOO_HIGH * highest_day * (share * lengths)[late].sum() + FEW_CASES:
        return ()
    return (warning("more_complete_than_assumed", days=lengths[late].sum(), source=source),)
