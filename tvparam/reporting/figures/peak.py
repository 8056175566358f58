"""One region's present season: its reports, some possible paths, and the chance of the peak in each week."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from tvparam.forecasting.seasons.outlook import SHOWN_PATHS
from tvparam.reporting.briefing.peak import PeakOutlook
from tvparam.reporting.figures.style import BLUE, INK, RED, WINE, count_axis, date_axis, panels, shared_legend
from tvparam.reporting.tables.forecast import per_period


def draw_peak(peak: PeakOutlook) -> Figure:
    title = f"{peak.row['region']}: the peak of the {peak.row['season']} season"
    figure, (counts, chances) = panels(title, 2, height=2.3)
    _draw_paths(counts, peak)
    chances.bar(peak.weeks["date"], peak.weeks["chance_of_peak"], width=5, color=WINE)
    chances.set(ylabel="chance of the peak", xlim=(peak.row["first_day"], peak.row["last_day"]))
    chances.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    date_axis(chances, ticks=13)
    shared_legend(figure)
    return figure


def _draw_paths(panel: Axes, peak: PeakOutlook) -> None:
    reported, ahead = peak.weeks[peak.weeks["is_reported"]], peak.ahead
    panel.plot(reported["date"], reported["median"], ".-", color=INK, lw=2, label="so far")
    band = ahead["date"], ahead["lower"], ahead["upper"]
    panel.fill_between(*band, color=BLUE, alpha=0.15, lw=0, label="90% band of each week")
    for path in SHOWN_PATHS:
        panel.plot(ahead["date"], ahead[path], color=BLUE, lw=0.8, alpha=0.7, label="possible paths")
    (size, low, high), (week, early, late) = peak.band("peak_size"), peak.band("peak_week")
    panel.plot([early, late], [size, size], [week, week], [low, high], color=WINE)
    panel.plot([week], [size], "o", color=WINE, label="peak, with its 90% bands")
    if peak.threshold is not None:
        panel.axhline(peak.threshold, color=RED, ls="--", lw=1, label="threshold")
    panel.set(ylim=(0, None), ylabel=per_period(peak.measure, "week", peak.scale))
    count_axis(panel, 0, 0)
