"""Why transmission changed, and what would have happened otherwise."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from tvparam.estimation.model_rates.explanation import IMMUNITY, REMAINDER, SEASON, TOTAL
from tvparam.reporting.figures.style import BLUE, GREY, INK, count_axis, date_axis, panels, shared_legend

_TITLES = {
    TOTAL: "The model's Rt, over its value on the first day. The parts below multiply to this",
    IMMUNITY: "Immunity",
    SEASON: "The yearly pattern that the drivers do not explain",
    REMAINDER: "The remainder, which nothing that was given explains",
}
# The axis reaches at least this factor on either side of 1.
_LEAST_REACH = 1.15


def draw_contributions(contributions: pd.DataFrame) -> Figure:
    """One region's change in Rt, and under it each of its parts, all on one scale."""
    parts = dict(list(contributions.groupby("part", sort=False)))
    parts = {TOTAL: parts.pop(TOTAL), **parts}
    titles = (
        _TITLES
        if IMMUNITY in parts
        else _TITLES | {REMAINDER: "The remainder, with immunity, which is unknown"}
    )
    figure, axes = panels(
        f"{contributions['region'].iloc[0]}: what the change in Rt goes with", len(parts), height=1.25
    )
    factors = np.exp(contributions["value"])
    low, high = min(factors.min(), 1 / _LEAST_REACH), max(factors.max(), _LEAST_REACH)
    for panel, (name, rows) in zip(axes, parts.items(), strict=True):
        colour = INK if name == TOTAL else GREY if name in titles else BLUE
        panel.plot(rows["date"], np.exp(rows["value"]), color=colour)
        panel.fill_between(rows["date"], 1, np.exp(rows["value"]), color=colour, alpha=0.2, lw=0)
        panel.axhline(1, color=INK, lw=0.6)
        panel.set(yscale="log", ylim=(low / 1.05, high * 1.05), yticks=_ticks(low, high))
        panel.yaxis.set_major_formatter(FuncFormatter(lambda factor, _: f"×{factor:.2g}"))
        panel.minorticks_off()
        panel.set_title(titles.get(str(name), f"The driver {name!s}"), color=GREY)
        date_axis(panel)
    axes[-1].set_xlabel(
        "These are associations. They do not show that a driver causes the change.", color=GREY, size=9
    )
    return figure


def _ticks(low: float, high: float) -> list[float]:
    """1, each end of the axis, and the points halfway, as far as they lie far enough from 1."""
    ends = (
        float(f"{end:.2g}")
        for end in (low, low**0.5, high**0.5, high)
        if abs(np.log(end)) > np.log(high / low) / 5
    )
    return sorted({1.0, *ends})


def draw_what_if(what_if: pd.DataFrame, measure: str) -> Figure:
    """One region's expected counts as they were, and in each past scenario."""
    scenarios = list(what_if.groupby("scenario", sort=False))
    figure, axes = panels(
        f"{what_if['region'].iloc[0]}: what if the past had been different", len(scenarios), height=2.4
    )
    for panel, (name, rows) in zip(axes, scenarios, strict=True):
        dates, quantity = rows["date"], rows["quantity"].iloc[0]
        panel.fill_between(
            dates, rows["lower"], rows["upper"], color=BLUE, alpha=0.25, lw=0, label="90% band"
        )
        panel.plot(dates, rows["with_change"], color=BLUE, label="simulated with the change")
        panel.plot(dates, rows["baseline"], color=INK, label="as it was, by the model")
        panel.set(ylabel=f"{measure if quantity == 'cases' else quantity} a day")
        panel.set_title(str(name), color=GREY)
        peaks = rows[["baseline", "with_change"]].max()
        count_axis(panel, peaks.min(), peaks.max())
        date_axis(panel)
    shared_legend(figure)
    return figure
