"""From published reports to consecutive days of usable counts."""

from dataclasses import replace

import numpy as np

from tvparam.support.errors import InputError
from tvparam.surveillance.options import RepairOptions
from tvparam.surveillance.series import INCREASES, Reports, Series


def repair(reports: Reports, options: RepairOptions, *, until: np.datetime64 | None = None) -> Series:
    """Repair one region, seeing nothing after `until`."""
    keep = np.ones(len(reports.dates), bool)
    for limit in (until, options.until):
        if limit is not None:
            keep &= reports.dates <= np.datetime64(limit, "D")
    if options.start:
        keep &= reports.dates >= np.datetime64(options.start, "D")
    if keep.sum() < 2:
        raise InputError(f"{reports.region} has fewer than 2 days of data.")
    given = reports.dates[keep]
    dates = np.arange(given[0], given[-1] + 1)
    days = np.arange(len(dates))
    reported, columns = {}, {}
    for name, values in reports.columns.items():
        raw = np.full(len(dates), np.nan)
        raw[(given - given[0]).astype(int)] = values[keep]
        if (known := ~np.isnan(raw)).any():
            reported[name] = raw
            columns[name] = np.interp(days, days[known], raw[known]).clip(0)
    for total, new in INCREASES.items():
        if total not in columns and new in columns:
            reported[total] = columns[total] = columns[new].cumsum()
        if total in columns:
            columns[total] = np.minimum.accumulate(columns[total][::-1])[::-1]
            columns[new] = np.diff(columns[total], prepend=columns[total][0])
            reported.setdefault(new, np.diff(reported[total], prepend=np.nan))
    if "active" not in columns and "confirmed" in columns and "recovered" in columns:
        for table in (reported, columns):
            table["active"] = table["confirmed"] - table["recovered"] - table.get("deaths", 0.0)
        columns["active"] = columns["active"].clip(0)
    return Series(reports.region, reports.population, dates, columns, reported, simulated=reports.simulated)


def assume_recovery(series: Series, days: float) -> Series:
    """Add `recovered` and `active` from an assumed infectious period."""
    columns = dict(series.columns)
    active = np.convolve(columns["new_cases"], (1 - 1 / days) ** np.arange(200))[: len(series.dates)]
    recovered = np.maximum.accumulate((columns["confirmed"] - active - columns.get("deaths", 0.0)).clip(0))
    added = {
        "active": active,
        "recovered": recovered,
        "new_recovered": np.diff(recovered, prepend=recovered[0]),
    }
    blank = {name: np.full(len(active), np.nan) for name in added}
    assumed = dict.fromkeys(added, f"Cases are assumed to stay active for {days:g} days on average.")
    return replace(series, columns=columns | added, reported={**blank, **series.reported}, assumed=assumed)
