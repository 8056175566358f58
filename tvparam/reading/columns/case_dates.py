"""The dates of a line list that cannot be right, such as a year that is mistyped or a report before the onset."""

from dataclasses import replace

import numpy as np

from tvparam.reading.columns.release_column import Releases
from tvparam.reading.options import ReadOptions
from tvparam.reading.table import Table, named_rows
from tvparam.support.arrays import Days, Flags

# A few dates are strays if they lie so many days from all the others, and so many times as far as cases usually do.
_FAR_DAYS, _FAR_TIMES = 250, 8
_FEW_ROWS, _FEW_SHARE = 3, 0.02
# If a larger share of the rows stands alone, the disease is rare and the dates are right.
_ALL_STRAYS = 0.05
# A report so soon after a lone date confirms it.
_CONFIRMING_DAYS = 120


def possible_cases(
    table: Table, header: str, days: Days, releases: Releases | None, options: ReadOptions
) -> Flags:
    """The rows to count. Those that are left out are named. `days` are NaT where the date was unreadable."""
    stray = _strays(days) & ~_asked_for(days, options)
    early = np.zeros(len(days), bool)
    if releases:
        lags = (releases.days - days) / np.timedelta64(1, "D")
        stray &= ~((lags >= 0) & (lags <= _CONFIRMING_DAYS) & (days < np.datetime64("today")))
        early = ~stray & (lags < 0) & ~_strays(releases.days)
        if early.any():
            cells = named_rows(table.frame[header][early])
            table.warn("reported_before_onset", header=header, report=releases.header, **cells)
    if stray.any():
        rest = days[~stray & ~np.isnat(days)]
        cells = named_rows(table.frame[header][stray])
        table.warn("stray_dates_left_out", header=header, first=rest.min(), last=rest.max(), **cells)
    return np.asarray(~np.isnat(days) & ~stray & ~early)


def with_every_report_date(table: Table, days: Days, releases: Releases) -> Releases:
    """A case without a usable report date is still a case. It is taken to have had the median delay."""
    lags = (releases.days - days) / np.timedelta64(1, "D")
    unknown = np.isnan(lags) | (_strays(releases.days) & ~((lags >= 0) & (lags <= _CONFIRMING_DAYS)))
    if not unknown.any() or unknown.all():
        return releases
    delay = int(np.quantile(lags[~unknown], 0.5, method="lower"))
    cells = named_rows(table.frame[releases.header][unknown].astype(object).fillna(""))
    table.warn("report_dates_assumed", header=releases.header, days=delay, **cells)
    assumed = np.maximum(np.minimum(days + delay, releases.days[~unknown].max()), days)
    return replace(releases, days=np.where(unknown, assumed, releases.days))


def _strays(days: Days) -> Flags:
    """The rows before the first and after the last group of dates that is more than a few rows."""
    distinct, rows = np.unique(days[~np.isnat(days)], return_counts=True)
    gaps = np.diff(distinct).astype(int)
    if not (gaps <= _FAR_DAYS).any():
        return np.zeros(len(days), bool)
    far = max(_FAR_DAYS, _FAR_TIMES * np.quantile(gaps[gaps <= _FAR_DAYS], 0.9))
    groups = np.append(0, np.cumsum(gaps > far))
    sizes = np.bincount(groups, rows)
    large = np.flatnonzero(sizes > max(_FEW_ROWS, _FEW_SHARE * rows.sum()))
    if not len(large):
        return np.zeros(len(days), bool)
    strays = np.isin(days, distinct[(groups < large[0]) | (groups > large[-1])])
    return np.asarray(strays & (strays.sum() <= max(_FEW_ROWS, _ALL_STRAYS * rows.sum())))


def _asked_for(days: Days, options: ReadOptions) -> Flags:
    """`--start` and `--until` keep a lone case that they name by its day."""
    named = [day for day in (options.start, options.until) if day]
    return np.asarray(np.isin(days, np.array(named, "datetime64[D]")))
