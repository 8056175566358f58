"""Figures of forecasts, of scenarios, and of how past forecasts fared."""

from collections.abc import Collection

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tvparam.forecasting.targets import period_of
from tvparam.reporting.figures.rates import rate_label
from tvparam.reporting.figures.style import (
    GREEN,
    GREY,
    INDIGO,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    count_axis,
    date_axis,
    line,
    panels,
    shared_legend,
)
from tvparam.reporting.tables.forecast import REPORTED_RATES, TARGET_NAMES, headline_targets, target_name
from tvparam.support.days import WEEK

_BANDS = {"90% band": (0.05, 0.95, 0.14), "50% band": (0.25, 0.75, 0.3)}
_SCENARIO_COLOURS = (RED, GREEN, ORANGE, PURPLE, SKY, INDIGO)
_DAYS_SHOWN = 56
# Before a monthly forecast, the reports of so many days are shown.
_DAYS_SHOWN_OF_MONTHS = 550
_OF_CASES = ("new_cases", "weekly_cases", "monthly_cases", "confirmed", "active", *REPORTED_RATES)


def draw_forecast(
    forecasts: pd.DataFrame,
    observed: pd.DataFrame,
    reconstructed: Collection[str],
    incomplete_from: pd.Timestamp | None = None,
    scenarios: pd.DataFrame | None = None,
) -> Figure:
    """One region's fan chart. With `scenarios`, their medians and 90% bands are drawn over it."""
    targets, origin = headline_targets(forecasts), forecasts["origin"].iloc[0]
    columns = 2 if len(targets) in (2, 4) else min(len(targets), 3)
    what = "forecast" if scenarios is None else "what the model says would follow"
    title = f"{forecasts['region'].iloc[0]}: {what} from {origin.date()}"
    figure, axes = panels(title, -(-len(targets) // columns), columns, height=2.6, sharex=False)
    shown = _DAYS_SHOWN_OF_MONTHS if period_of(targets[0]) == "month" else _DAYS_SHOWN
    for panel, target in zip(axes, targets, strict=False):
        past = observed[
            (observed["target"] == target) & (observed["date"] > origin - pd.Timedelta(days=shown))
        ]
        if len(past):
            colour, label = (GREY, "reconstructed") if target in reconstructed else (INK, "reported")
            late = (past["date"] >= (incomplete_from or pd.Timestamp.max)) & (target in _OF_CASES)
            panel.plot(
                past["date"][~late], past["value"][~late], ".", color=colour, markersize=4, label=label
            )
            if late.any():
                panel.plot(
                    past["date"][late],
                    past["value"][late],
                    "o",
                    color=ORANGE,
                    markerfacecolor="white",
                    markersize=4,
                    label="reported so far",
                )
        _draw_methods(panel, forecasts[forecasts["target"] == target], alone=scenarios is None)
        if scenarios is not None:
            _draw_scenarios(panel, scenarios[scenarios["target"] == target])
        if past.empty and forecasts["date"].nunique() == 1:  # The axis of a single date would span years.
            panel.set_xlim(origin, origin + 2 * (forecasts["date"].iloc[0] - origin))
        _label(panel, target, forecasts, " (reconstructed)" * (target in reconstructed))
    for panel in axes[len(targets) :]:
        panel.remove()
    shared_legend(figure, columns=5 if scenarios is None else 3)
    return figure


def _quantiles(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.pivot(index="date", columns="quantile", values="value")


def _draw_methods(panel: Axes, rows: pd.DataFrame, *, alone: bool) -> None:
    """The first method gets the fan, and the others their medians."""
    for index, (method, own) in enumerate(rows.groupby("method", sort=False, observed=True)):
        wide, style = _quantiles(own), line(str(method), "median")
        weekly = len(wide) <= own["horizon"].max() // WEEK + 1
        panel.plot(wide.index, wide[0.5], **style, marker="." if weekly else "")
        for label in (("50% band", "90% band") if alone else ("90% band",)) * (index == 0):
            low, high, alpha = _BANDS[label]
            look = {"color": style["color"], "alpha": alpha, "label": label}
            if len(wide) > 1:
                panel.fill_between(wide.index, wide[low], wide[high], lw=0, **look)
            else:  # A band needs two dates, so a single month or week gets a bar.
                panel.vlines(wide.index, wide[low], wide[high], lw=9, **look)


def _draw_scenarios(panel: Axes, rows: pd.DataFrame) -> None:
    for index, (name, own) in enumerate(rows.groupby("scenario", sort=False)):
        wide, colour = _quantiles(own), _SCENARIO_COLOURS[index % len(_SCENARIO_COLOURS)]
        panel.plot(wide.index, wide[0.5], color=colour, marker="." * (len(wide) == 1), label=f"{name!s:.44}")
        panel.plot(
            wide.index, wide[[0.05, 0.95]], color=colour, lw=0.7, linestyle=":", marker="_" * (len(wide) == 1)
        )


def _label(panel: Axes, target: str, table: pd.DataFrame, note: str = "") -> None:
    is_rate = target in ("Rt", "Rt_model") or rate_label(target) != target
    panel.set_title((target_name(target, table) if target in TARGET_NAMES else rate_label(target)) + note)
    if target in ("Rt", "Rt_model"):
        panel.axhline(1, color=INK, lw=0.8)
    if not is_rate and target not in REPORTED_RATES:
        count_axis(panel, *panel.dataLim.intervaly)
    if panel.get_yscale() == "linear":
        panel.set_ylim(bottom=0)
    date_axis(panel, ticks=5)


def draw_past_forecasts(forecasts: pd.DataFrame, observed: pd.DataFrame) -> Figure:
    """One region's reports, and the first method's forecasts from origins that do not overlap."""
    method, targets = str(forecasts["method"].iloc[0]), headline_targets(forecasts)
    rows, style = forecasts[forecasts["method"] == method], line(method, "median")
    reach = pd.Timedelta(days=int(rows["horizon"].max()))
    origins: list[pd.Timestamp] = []
    for origin, last in rows.groupby("origin")["date"].max()[::-1].reset_index().to_numpy():
        if not origins or last <= origins[-1]:
            origins.append(origin)
    figure, axes = panels(
        f"{rows['region'].iloc[0]}: past forecasts against what was then reported", len(targets)
    )
    for panel, target in zip(axes, targets, strict=True):
        truth = observed[observed["target"] == target].set_index("date")["value"]
        panel.plot(
            truth[origins[-1] - reach : origins[0] + reach], ".", color=INK, markersize=3, label="reported"
        )
        for origin, own in rows[(rows["target"] == target) & rows["origin"].isin(origins)].groupby("origin"):
            wide = _quantiles(own)
            if origin in truth.index:
                wide = pd.concat([pd.DataFrame(truth[origin], index=[origin], columns=wide.columns), wide])
            panel.plot(wide.index, wide[0.5], **style)
            panel.fill_between(
                wide.index, wide[0.05], wide[0.95], color=style["color"], alpha=0.2, lw=0, label="90% band"
            )
        _label(panel, target, forecasts)
    shared_legend(figure)
    return figure


def draw_scores(scores: pd.DataFrame, title: str) -> Figure:
    """Relative WIS above and the coverage of the 90% band below, by horizon, for each target and method."""
    targets = headline_targets(scores)
    figure, axes = panels(title, 2, len(targets), height=2.2)
    for top, bottom, target in zip(axes, axes[len(targets) :], targets, strict=False):
        for method, rows in scores[scores["target"] == target].groupby("method", observed=True):
            top.plot(rows["horizon"], rows["relative_wis"], marker="o", markersize=4, **line(str(method)))
            bottom.plot(rows["horizon"], rows["coverage_90"], marker="o", markersize=4, **line(str(method)))
        top.set(title=target_name(target, scores), ylim=(0, 1.05 * max(top.get_ylim()[1], 1)))
        bottom.axhline(0.9, color=INK, lw=0.8, label="aim")
        bottom.set(
            xlabel="days ahead",
            ylim=(0, 1.05),
            xticks=sorted(scores["horizon"].unique())[:: 1 + scores["horizon"].nunique() // 8],
        )
    axes[0].set_ylabel("relative WIS (lower is better)")
    axes[len(targets)].set_ylabel("share within the 90% band")
    shared_legend(figure)
    return figure
