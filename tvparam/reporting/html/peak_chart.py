"""The briefing's chart of the present season: its reports, some possible paths, and its peak."""

from tvparam.forecasting.seasons.outlook import SHOWN_PATHS
from tvparam.reporting.briefing.peak import PeakOutlook
from tvparam.reporting.html.svg import Chart, date_ticks, days
from tvparam.reporting.tables.forecast import per_period
from tvparam.reporting.tables.render import number
from tvparam.support.days import WEEK

_HEADROOM = 1.06


def peak_chart(peak: PeakOutlook) -> Chart:
    weeks, levels = peak.weeks, [] if peak.threshold is None else [peak.threshold]
    reported, ahead = weeks[weeks["is_reported"]].dropna(subset="median"), peak.ahead
    x, span = days(ahead["date"]), (float(days(peak.row["first_day"])), float(days(peak.row["last_day"])))
    (size, low, high), (week, early, late) = peak.band("peak_size"), days(peak.band("peak_week"))
    top = max(high, ahead[list(SHOWN_PATHS)].max().max(), 1 / peak.scale.cases_per_unit)
    name = per_period(peak.measure, "week", peak.scale).capitalize()
    chart = Chart(f"{name}, to the end of the season", span, (0, _HEADROOM * top))
    chart.label_axes(date_ticks(*span))
    chart.line("present", days(reported["date"]), reported["median"], label="so far", gap=1.5 * WEEK)
    chart.band("band", x, ahead["lower"], ahead["upper"], label="90% band of each week")
    for path in SHOWN_PATHS:
        chart.line("possible", x, ahead[path], label="possible paths")
    for level in (level for level in levels if level <= top):
        chart.line("threshold", span, [level, level], label=f"threshold, {number(level)}")
    chart.line("summit", [early, late], [size, size])
    chart.whiskers("summit", [week], [low], [high])
    chart.dots("summit", [week], [size], label="peak, with its 90% bands")
    return chart
