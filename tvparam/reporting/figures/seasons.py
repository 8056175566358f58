"""One region's seasons, laid over each other."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from tvparam.reporting.briefing.seasons import Seasons
from tvparam.reporting.figures.style import INK, ORANGE, count_axis, panels, shared_legend
from tvparam.reporting.tables.forecast import per_period
from tvparam.support.days import YEAR


def draw_seasons(seasons: Seasons) -> Figure:
    """The older a season, the paler its line."""
    table, (*earlier, (name, present)) = seasons.known, seasons.by_season.items()
    figure, (panel,) = panels(f"{table['region'].iloc[0]}: this season against earlier ones", 1, height=3.2)
    shades = colormaps["viridis_r"](np.linspace(0.08, 0.75, len(earlier)))
    for (season, counts), shade in zip(earlier, shades, strict=True):
        panel.plot(_with_gaps(counts, seasons.days), color=shade, lw=1.2, label=season)
    panel.plot(_with_gaps(present, seasons.days), ".-", color=INK, lw=2.5, label=name)
    if len(late := table[~table["complete"] & (table["season"] == name)]):
        panel.vlines(late["day"], late["lower"], late["upper"], color=ORANGE)
        panel.plot(
            present.iloc[-len(late) :],
            "o",
            color=ORANGE,
            markerfacecolor="white",
            markersize=5,
            label="nowcast, with its 90% band",
        )
    start = seasons.latest["date"] - pd.Timedelta(days=seasons.latest["day"])
    months = pd.date_range(start, periods=12, freq="MS")
    panel.set_xticks((months - start).days, months.strftime("%b"))
    panel.set(
        xlim=(0, YEAR), ylim=(0, None), ylabel=per_period(seasons.measure, seasons.period, seasons.scale)
    )
    count_axis(panel, 0, 0)
    shared_legend(figure)
    return figure


def _with_gaps(counts: "pd.Series[float]", days: float) -> "pd.Series[float]":
    """A blank before each report that follows a gap, so that the line breaks there."""
    after_gap = counts.index[1:][np.diff(counts.index) > 1.5 * days]
    return counts.reindex(counts.index.union(after_gap - 1))
