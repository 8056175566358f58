"""What the paths say of the present season, as the rows of tables."""

from typing import Any

import numpy as np
import pandas as pd

from tvparam.data.paths import Paths
from tvparam.forecasting.seasons.paths import SeasonPaths
from tvparam.forecasting.seasons.peaks import first_above, last_above, peak_size, peak_week, total

BAND = np.array([0.5, 0.05, 0.95])
SHOWN_PATHS = tuple(f"path_{number}" for number in range(1, 7))
"""The columns of `weeks_table` that each hold one path."""


def peak_columns(weeks: Paths) -> dict[str, Any]:
    """The median and the 90% band of the peak's week and size."""
    return _with_band("peak_week", peak_week(weeks).quantiles(BAND)) | _with_band(
        "peak_size", peak_size(weeks, BAND)
    )


def outlook_row(paths: SeasonPaths, threshold: float | None) -> dict[str, Any]:
    """The weeks above the `threshold` are those of the paths that exceed it at all."""
    weeks, season = paths.present, paths.season
    row = {
        "season": season.name,
        "first_day": season.first,
        "last_day": season.last,
        "last_report": paths.last_report,
        "weeks_unreported": int(np.isnan(weeks.draws[0]).sum()),
        "chance_passed": round(peak_week(weeks).chance_by(paths.last_report), 4),
        **peak_columns(weeks),
        **_with_band("total", total(weeks, BAND)),
    }
    if threshold is None:
        return row
    first, last = first_above(weeks, threshold), last_above(weeks, threshold)
    return row | {
        "threshold": threshold,
        "chance_above": round(float(first.chances.sum()), 4),
        "chance_above_later": round(float(last.chances.sum()) - last.chance_by(paths.last_report), 4),
        **_with_band("first_above", first.quantiles(BAND)),
        **_with_band("last_above", last.quantiles(BAND)),
    }


def weeks_table(paths: SeasonPaths) -> pd.DataFrame:
    """Each week of the season. The paths that it shows are evenly spaced in the size of their season."""
    weeks = paths.present
    ranked = np.nansum(weeks.draws, axis=1).argsort(kind="stable")
    shown = ranked[((np.arange(len(SHOWN_PATHS)) + 0.5) * len(ranked) / len(SHOWN_PATHS)).astype(int)]
    return pd.DataFrame(
        {
            "date": weeks.periods.ends,
            "is_reported": weeks.periods.ends <= paths.last_report,
            **dict(zip(("median", "lower", "upper"), weeks.quantiles(BAND).T, strict=True)),
            "chance_of_peak": peak_week(weeks).chances.round(4),
            **dict(zip(SHOWN_PATHS, weeks.draws[shown], strict=True)),
        }
    )


def _with_band(name: str, values: np.ndarray) -> dict[str, Any]:
    return dict(zip((name, f"{name}_lower", f"{name}_upper"), values, strict=True))
