"""Figures of the daily rates, and of the network that learns them."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tvparam.dynamics.reproduction import GROWTH_RATE, RT, RT_MODEL
from tvparam.estimation.model_rates.region import INFECTIONS, R0, SUSCEPTIBLE
from tvparam.reporting.figures.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    date_axis,
    line,
    panels,
    shared_legend,
    symbol,
)
from tvparam.reporting.tables.comparison import PROTOCOL_TITLES
from tvparam.support.days import WEEK

# The characters in one line of a caption.
_CAPTION_WIDTH = 115


def draw_estimates(
    rates: pd.DataFrame,
    compartments: pd.DataFrame,
    headline: pd.DataFrame,
    period: str,
    generation_time: str,
    caption: str = "",
) -> Figure:
    """One region's Rt, growth rate and daily rates with their bands. A week or month gets one raw point.

    The `caption` stands over the model's first rate.
    """
    groups = sorted(rates.groupby("parameter", sort=False), key=lambda pair: pair[0] not in (RT, GROWTH_RATE))
    rebuilt = compartments.loc[compartments["source"] == "reconstructed", "series"].unique()
    figure, axes = panels(
        f"{rates['region'].iloc[0]}: {'daily rates' if period == 'day' else f'rates by {period}'}",
        len(groups),
        height=1.7,
    )
    titles = {
        RT: f"By day of infection, for a generation time of {generation_time}",
        GROWTH_RATE: "By the date of the counts",
        RT_MODEL: "The model's own number, from the time in its infected compartments. Quote Rt instead",
        R0: "The reproduction number if nobody were immune",
        SUSCEPTIBLE: "The share of the population that is susceptible, reconstructed by the model",
        INFECTIONS: "All infections of a day, whether reported or not, reconstructed by the model",
    }
    counted = (
        "all infections, reported or not," if INFECTIONS in set(rates["parameter"]) else "the reported cases"
    )
    titles |= dict.fromkeys(("fatality", "fatality_ratio"), f"The share of {counted} that end in death")
    caption = caption or f"Reconstructed, not observed: {', '.join(rebuilt)}" * bool(len(rebuilt))
    for first in [str(name) for name, _ in groups if name not in titles][:1]:
        titles[first] = textwrap.fill(caption, _CAPTION_WIDTH)
    for panel, (name, rows) in zip(axes, groups, strict=True):
        # What is quoted has to be in view: the headline with its band, and each rate's last estimate.
        quoted = headline[(headline["parameter"] == name) & headline["informed"]]
        _draw_band(
            panel,
            str(name),
            rows,
            period,
            np.abs([*quoted["lower"], *quoted["upper"], rows["estimate"].iloc[-1]]).max(),
        )
        panel.set_title(titles.get(str(name), ""), color=GREY)
    shared_legend(figure)
    return figure


def _draw_band(panel: Axes, name: str, rows: pd.DataFrame, period: str, in_view: float) -> None:
    days = rows.set_index("date").asfreq("D")  # Blank in a long gap, where the lines then break.
    informed = days["informed"].eq(True)
    raw = _by_period(days["raw"].where(informed) if name in (RT, GROWTH_RATE) else days["raw"], period)
    if len(raw):
        panel.plot(
            raw, ".", color=GREY, markersize=3, label="raw" if period == "day" else f"raw, mean of a {period}"
        )
    firm = days.where(informed, axis=0)
    panel.fill_between(
        days.index, firm["lower"], firm["upper"], color=BLUE, alpha=0.25, lw=0, label="90% band"
    )
    panel.plot(firm["estimate"], color=BLUE, label="estimate")
    if not rows["informed"].all():
        # One more day on either side joins these to the others.
        weak = days.where(informed.rolling(3, center=True, min_periods=1).min() == 0, axis=0)
        panel.fill_between(days.index, weak["lower"], weak["upper"], color=ORANGE, alpha=0.2, lw=0)
        panel.plot(weak["estimate"], color=ORANGE, ls="--", lw=1, label="few cases, or not yet reported")
    if name == GROWTH_RATE:
        reach = 1.3 * max(
            in_view / 1.2, rows["estimate"].abs().max(), rows[["lower", "upper"]].abs().stack().quantile(0.9)
        )
        panel.axhline(0, color=INK, lw=0.8)
        panel.set(ylim=(-reach, reach), ylabel="growth rate, per day")
        date_axis(panel)
    else:
        # Without raw values, every informed estimate is in view.
        peak = 0 if len(raw) else np.nan_to_num(firm["estimate"].max())
        _rate_axis(panel, name, raw, rows["upper"], max(in_view, peak))


def draw_nowcast(nowcast: pd.DataFrame, label: str) -> Figure:
    """One region's incomplete counts, and what they are expected to come to."""
    figure, (panel,) = panels(f"{nowcast['region'].iloc[0]}: nowcast", 1, height=2.8)
    dates, estimate = nowcast["date"], nowcast["estimate"]
    reach = [estimate - nowcast["lower"], nowcast["upper"] - estimate]
    panel.errorbar(
        dates, estimate, reach, fmt="o", color=BLUE, capsize=3, label="final count, with its 90% band"
    )
    panel.plot(dates, nowcast["reported"], "x", color=INK, zorder=3, label="reported so far")
    panel.set(ylim=(0, None), ylabel=label)
    date_axis(panel)
    shared_legend(figure)
    return figure


def _by_period(daily: "pd.Series[float]", period: str) -> "pd.Series[float]":
    """The mean of each week or month, on its middle day. The rates end the day before the last report."""
    days = pd.DatetimeIndex(daily.index)
    numbers = {"week": ((days - days[-1]).days - 2) // WEEK, "month": days.year * 12 + days.month}.get(period)
    if numbers is None:
        return daily.dropna()
    groups = pd.DataFrame({"date": days, "value": daily.to_numpy()}).groupby(np.asarray(numbers)).mean()
    return groups.set_index("date")["value"].dropna()


def draw_predictions(curves: pd.DataFrame, protocol: str, origin: pd.Timestamp) -> Figure:
    """One region's raw and smoothed rates, and those that one protocol's methods predict."""
    groups = list(curves.groupby("parameter", sort=False))
    figure, axes = panels(f"{curves['region'].iloc[0]}: {PROTOCOL_TITLES[protocol]}", len(groups), height=1.7)
    for panel, (name, rows) in zip(axes, groups, strict=True):
        raw, smooth = (rows[rows["method"] == method] for method in ("raw", "smoothed"))
        predicted = rows[rows["protocol"] == protocol]
        panel.plot(raw["date"], raw["value"], ".", color=GREY, markersize=3, label="raw")
        panel.plot(smooth["date"], smooth["value"], lw=2.5, **line("smoothed"))
        for method, curve in predicted.groupby("method", sort=False):
            panel.plot(curve["date"], curve["value"], lw=1.2, **line(str(method)))
        panel.axvline(origin, color=INK, lw=0.8, label="end of training")  # type: ignore[arg-type]
        _rate_axis(panel, str(name), raw["value"], pd.concat([smooth, predicted])["value"])
    shared_legend(figure)
    return figure


def draw_losses(losses: pd.DataFrame) -> Figure:
    """The loss of `lstm-local` by epoch, and that of its tuning through the simulator."""
    tuned = "simulator" in set(losses["stage"])
    figure, axes = panels(
        f"{losses['region'].iloc[0]}: LSTM training", 1, 1 + tuned, height=2.8, width=8, sharex=False
    )
    for stage, rows in losses.groupby("stage", sort=False):
        panel = axes[int(stage == "simulator")]
        label = {"test": "test days (never trained on)", "training": "training days"}.get(str(stage))
        panel.plot(rows["epoch"], rows["loss"], color=ORANGE if stage == "test" else BLUE, label=label)
        kind = (
            "mean log error of the compartments"
            if stage == "simulator"
            else "mean squared error, scaled rates"
        )
        panel.set(xlabel="epoch", ylabel=kind)
    for panel in axes:
        panel.set_ylim(bottom=0)
    shared_legend(figure)
    return figure


def rate_label(name: str) -> str:
    """Rates with Greek names are per day by convention. Others, such as a fatality ratio, may not be."""
    return name if symbol(name) == name else f"{symbol(name)}(t), per day"


def _rate_axis(
    panel: Axes, name: str, raw: "pd.Series[float]", curves: "pd.Series[float]", in_view: float = 0
) -> None:
    """Scale to the curves and most raw values, and say how many raw values are out of view.

    A share that drifts, such as that of the symptomatic cases, has no raw values.
    """
    heights = [raw.quantile(0.9), min(curves.max(), 3 * curves.quantile(0.9))]
    top = 1.15 * float(np.nan_to_num(heights).max()) or 1
    if name in (RT, RT_MODEL):
        top = min(max(top, 1.3), max(5, 2 * curves.median()))
        panel.axhline(1, color=INK, lw=0.8)
    top = max(top, 1.05 * in_view)
    hidden = int(((raw > top) | (raw < 0)).sum())
    if hidden:
        panel.set_title(
            f"{hidden} raw value{'s' * (hidden > 1)} out of view", loc="right", color=GREY, size=7, pad=2
        )
    panel.set(ylim=(0, top), ylabel=rate_label(name))
    panel.yaxis.set_major_formatter("{x:.6g}")
    date_axis(panel)
