"""The charts of one region's briefing. Each is scaled to hold the values that the text beside it quotes."""

import numpy as np
import pandas as pd

from tvparam.reporting.briefing.region import Briefing
from tvparam.reporting.briefing.seasons import Seasons
from tvparam.reporting.html.svg import Chart, date_ticks, days
from tvparam.reporting.tables.forecast import REPORTED_RATES, per_period
from tvparam.reporting.tables.render import number
from tvparam.reporting.tables.reproduction import Trend
from tvparam.support.days import SHORTEST_MONTH, WEEK, YEAR

_RECENT_DAYS, _RT_DAYS, _HEADROOM = 16 * WEEK, 26 * WEEK, 1.06
# A band or a threshold that reaches so many times the highest count would flatten the counts on a linear scale.
_LOG_ABOVE = 6
# So many seasons get a label at their peak, if it is this far apart, across and up.
_LABELS, _LABEL_ROOM = 4, (56, 16)


def past_counts(briefing: Briefing) -> tuple[pd.DataFrame, str]:
    """The counts that lead up to the forecast, in the columns of `Estimate.incidence`; and what they are."""
    seasons, ahead = briefing.seasons, briefing.outlook
    if seasons and (not ahead or ahead.leads_with(seasons.period)):
        return seasons.table, "reported"
    if not ahead:
        return pd.DataFrame(), ""
    rows = ahead.observed[ahead.observed["target"] == ahead.targets[0]]
    rows = rows if ahead.period == "month" else rows[(rows["date"].max() - rows["date"]).dt.days % WEEK == 0]
    table = rows[["date"]].assign(
        **dict.fromkeys(("reported", "estimate", "lower", "upper"), rows["value"]), complete=True
    )
    return table, "reconstructed" if ahead.targets[0] in ahead.reconstructed else "reported"


def _one_case(briefing: Briefing) -> float:
    """The smallest value that is worth room on an axis: one person, or the like in the unit of a rate."""
    if briefing.seasons or not (ahead := briefing.outlook):
        return briefing.seasons.one_case if briefing.seasons else 1.0
    return (ahead.last["upper"] / 100 or 1.0) if ahead.targets[0] in REPORTED_RATES else 1.0


def counts_chart(briefing: Briefing) -> Chart | None:
    """The last weeks as bars, those that are incomplete with their nowcast, and the forecast."""
    (past, source), ahead, seasons = past_counts(briefing), briefing.outlook, briefing.seasons
    if not ahead and not seasons:
        return None
    period = ahead.period if ahead else seasons.period if seasons else "week"
    one_case = _one_case(briefing)
    step = seasons.days if seasons and not ahead else WEEK if period == "week" else SHORTEST_MONTH
    past = past.tail(_RECENT_DAYS // WEEK)
    weeks = ahead.weeks if ahead else pd.DataFrame(columns=["date", "median", "lower", "upper"])
    over = (
        ahead.exceedance
        if ahead and ahead.exceedance is not None
        else pd.DataFrame(columns=["target", "threshold"])
    )
    levels = over.loc[over["target"] == (ahead and ahead.targets[0]), "threshold"].to_numpy(float)[:1]
    x, later = days(past["date"]), days(weeks["date"])
    values = np.concatenate(
        [past[["reported", "upper"]].to_numpy(float).ravel(), weeks["median"].to_numpy(float)]
    )
    top = max(np.nanmax(values), *weeks["upper"], *levels, 1e-9) if np.nanmax(values) or ahead else 1
    is_log = bool(top > _LOG_ABOVE * max(np.nanmax(values), 10 * one_case))
    low = max(0.6 * min(np.nanmin(values), *weeks["lower"], *levels), 0.5 * one_case) if is_log else 0
    name = (
        ahead.name if ahead else per_period(seasons.measure, seasons.period, seasons.scale) if seasons else ""
    )
    span = (min([*x, *later]) - step / 2, max([*x, *later]) + step / 2)
    chart = Chart(
        name.capitalize() + ", on a log scale" * is_log,
        span,
        (low, max(top, not top % 1) * _HEADROOM ** (1 + 2 * is_log)),
        is_log,
    )
    chart.label_axes(date_ticks(*span))
    complete, late = past["complete"].to_numpy(bool), past[~past["complete"].astype(bool)].dropna()
    for style, shown, label in (("settled", complete, source), ("incomplete", ~complete, "reported so far")):
        if is_log:  # A bar's length would mean nothing there.
            chart.dots(style, x[shown], past["reported"][shown], label=label)
        else:
            chart.bars(style, x[shown], past["reported"][shown], 0.8 * step, label=label)
    chart.whiskers("whisker", days(late["date"]), late["lower"], late["upper"])
    chart.dots("nowcast", days(late["date"]), late["estimate"], label="nowcast")
    # A band needs two dates, so a single month or week gets a bar.
    edges, rows = (
        (later, weeks) if len(weeks) != 1 else (later + np.array([-0.4, 0.4]) * step, weeks.iloc[[0, 0]])
    )
    chart.band("band", edges, rows["lower"], rows["upper"], label="90% band")
    chart.whiskers("faint", later, weeks["lower"], weeks["upper"])
    chart.line("median", later, weeks["median"], label="forecast")
    chart.dots("forecast", later, weeks["median"])
    for level in levels:
        chart.line("threshold", span, [level, level], label=f"threshold, {number(level)}")
    return chart


def sparkline(briefing: Briefing) -> Chart | None:
    """Half a year of counts, and the forecast's median."""
    past, ahead = past_counts(briefing)[0].dropna().tail(_RT_DAYS // WEEK), briefing.outlook
    if len(past) < 2:
        return None
    x, counts = days(past["date"]), past["estimate"].to_numpy(float)
    later, median = (
        np.append(x[-1], days(ahead.weeks["date"]) if ahead else []),
        np.append(counts[-1], ahead.weeks["median"] if ahead else []),
    )
    chart = Chart(
        "Recent counts and the forecast",
        (x[0], later[-1]),
        (0, max(*counts, *median, _one_case(briefing))),
        size=(104, 32),
        frame=(2, 3, 102, 30),
    )
    chart.line("recent", x, counts)
    chart.line("median", later, median)
    return chart


def _all_counts(seasons: Seasons) -> Chart:
    x, complete = days(seasons.table["date"]), seasons.table["complete"].to_numpy(bool)
    span, counts = (x[0] - seasons.days / 2, x[-1] + seasons.days / 2), seasons.table["reported"]
    chart = Chart(
        f"{per_period(seasons.measure, seasons.period, seasons.scale).capitalize()}, from the start",
        span,
        (0, _HEADROOM * max(*counts, seasons.one_case)),
    )
    chart.label_axes(date_ticks(*span))
    chart.bars("settled", x[complete], counts[complete], 0.8 * seasons.days, label="reported")
    chart.bars("incomplete", x[~complete], counts[~complete], 0.8 * seasons.days, label="reported so far")
    return chart


def seasons_chart(seasons: Seasons) -> Chart:
    """Every season over the same year; or, of the only one, all its counts."""
    *earlier, (name, present) = seasons.by_season.items()
    if not earlier:
        return _all_counts(seasons)
    top = max(
        max(counts.max() for counts in seasons.by_season.values()), seasons.latest["upper"], seasons.one_case
    )
    chart = Chart(
        f"{per_period(seasons.measure, seasons.period, seasons.scale).capitalize()}, in each season",
        (0, YEAR + 1),
        (0, 1.1 * top),
    )
    start = seasons.latest["date"] - pd.Timedelta(days=seasons.latest["day"])
    chart.label_axes(
        ((month - start).days, f"{month:%b}") for month in pd.date_range(start, periods=6, freq="2MS")
    )
    for season, counts in earlier:
        style, label = ("previous", season) if season == earlier[-1][0] else ("earlier", "before that")
        chart.line(style, counts.index, counts, label=label, gap=1.5 * seasons.days)
    chart.line("present", present.index, present, label=name, gap=1.5 * seasons.days)
    if seasons.latest["complete"]:
        chart.dots("now", present.index[-1:], present.iloc[-1:])
    else:
        late = seasons.known[~seasons.known["complete"] & (seasons.known["season"] == name)]
        chart.dots(
            "nowcast",
            late["day"],
            present.iloc[-len(late) :],
            label="nowcast",
        )
    chart.legend = dict(reversed(chart.legend.items()))
    taken: list[tuple[float, float]] = []
    for season, counts in sorted(earlier, key=lambda pair: -pair[1].max())[:_LABELS]:
        x, y = (
            float(chart.x(counts.idxmax()).clip(chart.frame[0] + 28, chart.frame[2] - 12)),
            float(chart.y(counts.max())) - 4,
        )
        if counts.max() > top / 8 and all(
            abs(x - a) > _LABEL_ROOM[0] or abs(y - b) > _LABEL_ROOM[1] for a, b in taken
        ):
            taken.append((x, y))
            chart.text("peak", x, y, season)
    return chart


def rt_chart(rt: pd.DataFrame, trend: Trend) -> Chart | None:
    """The days that the counts inform; and dashed, those after the quoted one, whose cases are still to come."""
    rt = rt[rt["date"] > rt["date"].max() - pd.Timedelta(days=_RT_DAYS)]
    firm, span = rt[rt["informed"]], days(rt["date"].iloc[[0, -1]])
    if firm.empty:
        return None
    later = rt[(rt["date"] >= trend.rt.date) & trend.rt.informed]
    quoted = [trend.rt.upper] * trend.rt.informed
    top = _HEADROOM * max(
        min(firm["upper"].max(), 2 * firm["estimate"].median() + 1), *quoted, *later["estimate"], 1.2
    )
    chart = Chart(
        "Rt by day of infection",
        (span[0], span[1] + 2),
        (min(*firm["lower"], *later["lower"], 0.85) / _HEADROOM, top),
    )
    chart.label_axes(date_ticks(*span))
    for _, rows in firm.groupby((firm["date"].diff().dt.days > 1).cumsum()):
        chart.band("band", days(rows["date"]), rows["lower"], rows["upper"], label="90% band")
    chart.line("median", days(firm["date"]), firm["estimate"], label="estimate", gap=2)
    if len(later) > 1:
        chart.band("weak-band", days(later["date"]), later["lower"], later["upper"])
        chart.line("weak", days(later["date"]), later["estimate"], label="mostly not yet reported")
    chart.line("one", chart.across, [1, 1])
    chart.dots("now", days(later["date"][:1]), later["estimate"][:1], label="the value quoted")
    return chart
