"""Each compartment's data against each method. A figure shows one protocol."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tvparam.reporting.figures.style import GREY, INK, count_axis, date_axis, line, panels, shared_legend
from tvparam.reporting.tables.comparison import PROTOCOL_TITLES, shown_series


def draw_protocol(fit: pd.DataFrame, protocol: str, origin: pd.Timestamp) -> Figure:
    """One region's series under one protocol."""
    repeats = "active" in set(fit["series"].unique()) and _repeats_another(fit, "active")
    names = [name for name in shown_series(fit["series"]) if not (name == "active" and repeats)]
    columns = 4 if len(names) in (7, 8) else 2 if len(names) == 4 else min(3, len(names))
    title = f"{fit['region'].iloc[0]}: {PROTOCOL_TITLES[protocol]}"
    figure, axes = panels(title, -(-len(names) // columns), columns, height=2.3, width=10.5, sharex=False)
    for panel, name in zip(axes, names, strict=False):
        rows = fit[fit["series"] == name]
        data = rows.drop_duplicates("date")
        if protocol == "forecast":
            data = data[data["date"] > origin - (data["date"].max() - origin)]
        _draw_series(panel, name, data, rows[rows["protocol"] == protocol])
        if protocol != "fit":
            panel.axvline(origin, color=INK, lw=0.8, label="end of training")  # type: ignore[arg-type]
    for panel in axes[len(names) :]:
        panel.remove()
    figure.supylabel("people", size=9)
    shared_legend(figure, columns=4 if protocol == "forecast" else 6)
    return figure


def _repeats_another(fit: pd.DataFrame, name: str) -> bool:
    return bool(fit.pivot_table("observed", "series", "date", sort=False).round(3).duplicated()[name])


def _draw_series(panel: Axes, name: str, data: pd.DataFrame, runs: pd.DataFrame) -> None:
    source = data["source"].iloc[0] if len(data) else "observed"
    colour = INK if source == "observed" else GREY
    panel.plot(
        data["date"].to_numpy(), data["observed"].to_numpy(), ".", color=colour, markersize=3.5, label=source
    )
    dates, fitted, methods = (runs[column].to_numpy() for column in ("date", "fitted", "method"))
    for method in dict.fromkeys(methods):
        panel.plot(dates[methods == method], fitted[methods == method], lw=1.3, **line(str(method)))
    low, high = data["observed"].min(), data["observed"].max()
    count_axis(panel, min(low, runs["fitted"].min()), max(high, runs["fitted"].max()))
    if panel.get_yscale() != "linear":  # A runaway method leaves the frame, and does not flatten the data.
        bottom, top = panel.get_ylim()
        panel.set_ylim(max(bottom, low / 30) if low >= 30 else bottom, min(top, 30 * max(high, 1)))
    panel.set_title(f"{name} ({source})")
    date_axis(panel, ticks=5)
