"""The dates of a line list that cannot be right, such as a year that is mistyped or a report before the onset."""

from dataclasses import replace

import numpy as np

from tvparam.reading.columns.release_column import Releases
from tvparam.reading.options import ReadOptions
from tvparam.reading.table import Table, named_rows
from tvparam.reading.values.dates import Dates, swap_day_and_month
from tvparam.support.arrays import Days, Flags, Floats

# A few dates are strays if they lie so many days from all the others, and so many times as far as cases usually do.
_FAR_DAYS, _FAR_TIMES = 250, 8
# So many days are enough where there is another sign of a slip: a very long delay, or day and month swapped.
_SUSPECT_DAYS = 45
# A group of dates is a few if it has at most so many different ones. If a larger share of all the rows stands
# alone, the disease is rare and the dates are right.
_FEW_DATES, _ALL_STRAYS = 3, 0.05
# A report, or a day that the user names, confirms a lone date that is so near.
_CONFIRMING_DAYS = 120
# A contact may be tested and reported so many days before the symptoms begin.
_BEFORE_ONSET = 14


def possible_cases(
    table: Table, header: str, dates: Dates, releases: Releases | None, options: ReadOptions
) -> Flags:
    """The rows to count. Those that are left out are named. `dates` are NaT where the date was unreadable."""
    days = dates.days
    stray = (_strays(days, _FAR_DAYS) | _swapped(days)) & ~_asked_for(days, options)
    early = np.zeros(len(days), bool)
    if releases:
        lags = _lags(dates, releases)
        stray &= ~(_confirms(lags) & (days <= np.datetime64("today")))
        early = ~stray & (lags < -_BEFORE_ONSET) & ~_strays(releases.days, _FAR_DAYS)
        if early.any():
            cells = named_rows(table.frame[header][early])
            table.warn("reported_before_onset", header=header, report=releases.header, **cells)
    if stray.any():
        rest = days[~stray & ~np.isnat(days)]
        cells = named_rows(table.frame[header][stray])
        table.warn("stray_dates_left_out", header=header, first=rest.min(), last=rest.max(), **cells)
    return np.asarray(~np.isnat(days) & ~stray & ~early)


def with_every_report_date(table: Table, dates: Dates, releases: Releases) -> Releases:
    """A case without a usable report date is still a case. It is taken to have had the median delay."""
    lags = _lags(dates, releases)
    unknown = np.isnan(lags) | (_strays(releases.days, _SUSPECT_DAYS) & ~_confirms(lags))
    if not unknown.any() or unknown.all():
        return releases
    delay = int(np.quantile((releases.days - dates.days)[~unknown].astype(int), 0.5, method="lower"))
    cells = named_rows(table.frame[releases.header][unknown].astype(object).fillna(""))
    table.warn("report_dates_assumed", header=releases.header, days=max(delay, 0), **cells)
    assumed = np.minimum(dates.days + delay, releases.days[~unknown].max())
    return replace(releases, days=np.where(unknown, assumed, releases.days))


def _lags(dates: Dates, releases: Releases) -> Floats:
    return np.asarray((releases.days - dates.first_days) / np.timedelta64(1, "D"))


def _confirms(lags: Floats) -> Flags:
    return (lags >= -_BEFORE_ONSET) & (lags <= _CONFIRMING_DAYS)


def _strays(days: Days, far: int) -> Flags:
    """The rows that lie `far` before the first, or after the last, group of more than a few dates."""
    distinct, rows = np.unique(days[~np.isnat(days)], return_counts=True)
    gaps = np.diff(distinct).astype(int)
    if not (gaps <= far).any():
        return np.zeros(len(days), bool)
    groups = np.append(0, np.cumsum(gaps > max(far, _FAR_TIMES * np.quantile(gaps[gaps <= far], 0.9))))
    is_future = np.bincount(groups, distinct <= np.datetime64("today")) == 0
    is_large = (np.bincount(groups) > _FEW_DATES) & (
        is_future == is_future[np.bincount(groups, rows).argmax()]
    )
    if not len(large := np.flatnonzero(is_large)):
        return np.zeros(len(days), bool)
    strays = np.isin(days, distinct[(groups < large[0]) | (groups > large[-1])])
    return np.asarray(strays & (strays.sum() <= max(_FEW_DATES, _ALL_STRAYS * rows.sum())))


def _swapped(days: Days) -> Flags:
    """The lone dates that lie among the others once their day and month are swapped."""
    lone = _strays(days, _SUSPECT_DAYS)
    rest, swapped = days[~lone & ~np.isnat(days)], swap_day_and_month(days[lone])
    lone[lone] = (swapped >= rest.min()) & (swapped <= rest.max())
    return lone


def _asked_for(days: Days, options: ReadOptions) -> Flags:
    named = np.array([day for day in (options.start, options.until) if day], "datetime64[D]")
    return np.asarray((np.abs(days[:, None] - named) <= np.timedelta64(_CONFIRMING_DAYS, "D")).any(axis=1))
