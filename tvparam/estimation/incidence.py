"""The counts of each week or month, with their nowcast, and the seasons that they fall in."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tvparam.data.daily_grid import DailyGrid
from tvparam.data.published import DailyCounts, seven_day_sums
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK, YEAR

BAND = ("estimate", "lower", "upper")
_YEAR, _MONTHS = int(YEAR), 12


def incidence(
    segments: Sequence[DailyGrid], published: DailyCounts, nowcast: pd.DataFrame, cut_on: pd.Timestamp | None
) -> pd.DataFrame:
    """date, reported, estimate, lower, upper, complete. Daily counts are summed over weeks that end on the last day.

    The counts are the repaired ones, but a period that was filled in has no row. The bounds of a week of days are
    the sums of the days' bounds. A period after `cut_on` looked incomplete, and without a nowcast has no estimate.
    """
    by_week, last = segments[-1].spans[-1] <= WEEK, segments[-1].dates[-1]
    parts = []
    for series in (series for series in segments if "new_cases" in series.columns):
        known = np.isfinite(published.until(int(series.dates[-1].astype(int)), len(series.dates)))
        if by_week:
            known &= np.repeat(series.spans, series.spans) <= WEEK
            kept = ((last - series.dates).astype(int) % WEEK == 0) & (seven_day_sums(known * 1.0) > 0)
            counts = pd.Series(seven_day_sums(series.columns["new_cases"]), series.dates)[kept]
        else:
            counts = pd.Series(series.by_period("new_cases"), series.dates[series.ends])[known[series.ends]]
        parts.append(counts.round(3))
    if not sum(map(len, parts)):
        return pd.DataFrame()
    table: pd.DataFrame = pd.concat(parts).rename_axis("date").reset_index(name="reported")
    late = table["date"] > (cut_on or table["date"].max())
    table = table.assign(**dict.fromkeys(BAND, table["reported"].mask(late & nowcast.empty)), complete=~late)
    for row in nowcast.to_dict("records"):
        if (index := int(table["date"].searchsorted(row["date"]))) < len(table):
            table.loc[index, list(BAND)] += np.array([row[name] - row["reported"] for name in BAND])
            table.loc[index, "complete"] = False
    return table if table["estimate"].notna().any() else pd.DataFrame()


def with_seasons(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Each region's `incidence`, with its `season` and the `day` of that season.

    A season begins with the month in which the counts are usually lowest. The regions share that month, but for one
    whose year runs against the others', as in the other hemisphere. Counts of less than a year are one season.
    """
    years = {region: _usual_year(table) for region, table in tables.items()}
    known = [year for year in years.values() if year is not None]
    common, found = np.mean(known, axis=0) if known else np.zeros(_MONTHS), {}
    for region, table in tables.items():
        dates, own = pd.DatetimeIndex(table["date"]), years[region]
        if own is None:
            found[region] = table.assign(season=f"from {dates[0].date()}", day=(dates - dates[0]).days)
            continue
        month = int((common if own @ (common - common.mean()) >= 0 else own).argmin()) + 1
        first_years = dates.year - (dates.month < month)
        starts = ((first_years.to_numpy() - 1970) * _MONTHS + month - 1).astype("datetime64[M]")
        names = [str(year) if month == 1 else f"{year}-{(year + 1) % 100:02}" for year in first_years]
        found[region] = table.assign(season=names, day=(dates.to_numpy("datetime64[D]") - starts).astype(int))
    return found


def _usual_year(table: pd.DataFrame) -> Floats | None:
    """[month]: the counts over those of the year around them, so that one vast season does not decide."""
    counts = table.set_index("date")["reported"]
    if (table["date"].iloc[-1] - table["date"].iloc[0]).days < _YEAR:
        return None
    relative = (counts + 1) / (counts.rolling(f"{_YEAR}D", center=True).mean() + 1)
    months = np.log(relative).groupby(table["date"].dt.month.to_numpy()).mean().reindex(range(1, _MONTHS + 1))
    # A month in which nothing is ever reported is out of season.
    usual = months.fillna(months.min()).to_numpy()
    # Smoothing over half a year finds the middle of a flat trough.
    return np.asarray(
        np.average([np.roll(usual, shift) for shift in range(-3, 4)], axis=0, weights=[1, 2, 3, 4, 3, 2, 1])
    )
