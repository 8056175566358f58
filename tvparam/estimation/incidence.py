"""The counts of each week or month, with their nowcast, and the seasons that they fall in."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tvparam.data.paths import Paths
from tvparam.data.periods import Periods
from tvparam.data.repaired import RepairedRegion
from tvparam.data.scale import Scale
from tvparam.data.signal import Signal
from tvparam.nowcasting.final_counts import BAND, RegionNowcast
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK, YEAR

_YEAR, _MONTHS = int(YEAR), 12


def incidence(
    segments: Sequence[RepairedRegion],
    published: Signal,
    nowcast: RegionNowcast | None,
    cut_on: pd.Timestamp | None,
) -> pd.DataFrame:
    """date, reported, estimate, lower, upper, complete. Days are taken together as weeks that end on the last day.

    The values are the repaired ones, but a period that was filled in has no row. The `segments` are completed by
    the `nowcast`, and a band comes from its paths. A period after `cut_on` looked incomplete, and without a nowcast
    has no estimate.
    """
    latest = segments[-1]
    parts = [
        _reported(segment.cases, published, latest.periods) for segment in segments if len(segment.cases)
    ]
    if not sum(map(len, parts)):
        return pd.DataFrame()
    table: pd.DataFrame = pd.concat(parts).rename_axis("date").reset_index(name="reported")
    late = table["date"] > (cut_on or table["date"].max())
    nowcast = nowcast if nowcast and len(nowcast.cases) else None
    table = table.assign(
        **dict.fromkeys(BAND, table["reported"].mask(late & (nowcast is None))), complete=~late
    )
    if nowcast:
        _add_nowcast(table, nowcast, latest)
    return table if table["estimate"].notna().any() else pd.DataFrame()


def _add_nowcast(table: pd.DataFrame, nowcast: RegionNowcast, latest: RepairedRegion) -> None:
    """Give the rows of completed counts their band, and take what the nowcast added out of `reported`."""
    ends, scale = table["date"].to_numpy("datetime64[D]"), latest.scale
    rows = ends >= max(nowcast.cases.periods.ends[0], latest.first_day)
    periods = Periods.ending_on(ends[rows], "week")
    if latest.periods.lengths[-1] > WEEK:
        periods = latest.periods[np.isin(latest.periods.ends, periods.ends)]
    counts = scale.as_counts(table.loc[rows, "reported"].to_numpy(), periods.lengths)
    draws, reported = (
        scale.from_counts((counts + change).clip(min=0), periods.lengths)
        for change in (nowcast.deviations(periods), -nowcast.added(periods))
    )
    table.loc[rows, "reported"] = scale.tidied(reported)
    table.loc[rows, list(BAND)] = Paths(periods, draws, scale).quantiles(np.array([*BAND.values()]))
    if len(nowcast.unsettled):
        table.loc[ends >= nowcast.unsettled.ends[0], "complete"] = False


def _reported(cases: Signal, published: Signal, latest: Periods) -> "pd.Series[float]":
    """The repaired `cases` of each week or month in which something was `published`."""
    own = periods = cases.periods
    # A segment's first period may begin before its first case, so a period is known by its last day.
    known = np.isfinite(published.over(Periods.ending_on(own.ends, "day"))) * 1.0
    if latest.lengths[-1] <= WEEK:
        periods = Periods.weeks(latest.ends[-1], int((latest.ends[-1] - own.ends[0]).astype(int)) // WEEK + 1)
        known = own.totals_over(known * (own.lengths <= WEEK), periods)
    return pd.Series(cases.scale.tidied(cases.over(periods)), periods.ends)[known > 0]


def with_seasons(tables: Mapping[str, pd.DataFrame], scales: Mapping[str, Scale]) -> dict[str, pd.DataFrame]:
    """Each region's `incidence`, with its `season` and the `day` of that season.

    A season begins with the month in which the counts are usually lowest. The regions share that month, but for one
    whose year runs against the others', as in the other hemisphere. Counts of less than a year are one season.
    """
    years = {region: _usual_year(table, scales[region]) for region, table in tables.items()}
    known = [year for year in years.values() if year is not None]
    common, labelled = np.mean(known, axis=0) if known else np.zeros(_MONTHS), {}
    for region, table in tables.items():
        dates, own = pd.DatetimeIndex(table["date"]), years[region]
        if own is None:
            labelled[region] = table.assign(season=f"from {dates[0].date()}", day=(dates - dates[0]).days)
            continue
        month = int((common if own @ (common - common.mean()) >= 0 else own).argmin()) + 1
        labelled[region] = in_seasons_from(table, month)
    return labelled


def in_seasons_from(table: pd.DataFrame, month: int) -> pd.DataFrame:
    """`table` with the `season` and the `day` of each date, if seasons begin with that month. January is 1."""
    dates = pd.DatetimeIndex(table["date"])
    first_years = dates.year - (dates.month < month)
    starts = ((first_years.to_numpy() - 1970) * _MONTHS + month - 1).astype("datetime64[M]")
    names = [str(year) if month == 1 else f"{year}-{(year + 1) % 100:02}" for year in first_years]
    return table.assign(season=names, day=(dates.to_numpy("datetime64[D]") - starts).astype(int))


def _usual_year(table: pd.DataFrame, scale: Scale) -> Floats | None:
    """[month]: the counts over those of the year around them, so that one vast season does not decide."""
    counts = table.set_index("date")["reported"] * scale.cases_per_unit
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
