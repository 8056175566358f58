"""The reports beside their nowcast, the delay distribution, and past nowcasts."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from tvparam.reporting.figures.style import BLUE, INK, ORANGE, date_axis, panels, shared_legend

_REPORTED = "#c9c9c9"


def draw_nowcasts(bands: pd.DataFrame, labels: Mapping[str, str]) -> Figure:
    """One region at one release: a panel for each target, whose axis `labels` names."""
    title = f"{bands['region'].iloc[0]}: nowcast as of {bands['as_of'].iloc[0].date()}"
    figure, axes = panels(title, len(labels), height=2.8)
    for panel, (target, label) in zip(axes, labels.items(), strict=True):
        rows = bands[bands["target"] == target]
        dates, days = rows["date"], np.nan_to_num(rows["date"].diff().dt.days.median(), nan=1)
        panel.bar(dates, rows["reported"], 0.8 * days, color=_REPORTED, label="reported so far")
        _with_band(panel, rows, "nowcast of the final count, with its 90% band")
        panel.set(ylim=(0, None), ylabel=label)
        date_axis(panel)
    shared_legend(figure)
    return figure


def draw_past_nowcasts(latest: pd.DataFrame, label: str) -> Figure:
    """One region's latest period at each release, beside the count that came."""
    figure, (panel,) = panels(f"{latest['region'].iloc[0]}: the latest count at each release", 1, height=3.2)
    _with_band(panel, latest, "nowcast, with its 90% band")
    panel.plot(latest["date"], latest["reported"], "x", color=INK, markersize=4, label="reported at the time")
    panel.plot(
        latest["date"], latest["final"], "D", color=ORANGE, markersize=3, zorder=4, label="final count"
    )
    panel.set(ylim=(0, None), ylabel=label)
    date_axis(panel)
    shared_legend(figure)
    return figure


def draw_delays(delays: pd.DataFrame, together: int) -> Figure:
    """One region's share that is in at each age, and what is added from one age to the next.

    For the latter, so many ages are taken `together`: the days of a week, which differ by their weekday.
    """
    title = f"{delays['region'].iloc[0]}: reporting delay, as of {delays['as_of'].iloc[0].date()}"
    figure, (added, total) = panels(title, 1, 2, height=2.8)
    groups = delays.groupby(np.arange(len(delays)) // together)
    days, shares = groups["days"].mean().to_numpy(), groups["share"].last().to_numpy()
    step = np.median(np.diff(days)) if len(days) > 1 else 7
    added.bar(np.append(days, days[-1] + step), np.diff([0, *shares, 1]), 0.8 * step, color=BLUE)
    added.set_title("Share of the final count that is added" + " each week" * (together > 1))
    total.plot(
        [*delays["days"], delays["days"].iloc[-1] + step / together],
        [*delays["share"], 1],
        "o-",
        color=BLUE,
        markersize=3,
    )
    total.set(title="Share of the final count that is in", ylim=(0, max(1.0, delays["share"].max()) * 1.04))
    for panel in (added, total):
        panel.set_xlabel("days after the date of the count")
        panel.xaxis.set_major_locator(MaxNLocator(8, integer=True))
        panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    return figure


def _with_band(panel: Axes, rows: pd.DataFrame, label: str) -> None:
    reach = [rows["median"] - rows["lower"], rows["upper"] - rows["median"]]
    panel.errorbar(
        rows["date"], rows["median"], reach, fmt="o", color=BLUE, markersize=3, linewidth=1, label=label
    )
