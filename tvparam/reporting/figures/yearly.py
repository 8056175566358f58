"""A transmission rate over the course of the year, where school terms and seasons show."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tvparam.reporting.figures.style import BLUE, GREY, panels, shared_legend, symbol

# The figure is drawn for a rate that is informed on so many days.
FEWEST_DAYS = 365
_MONTH_STARTS = pd.date_range("2001-01-01", periods=12, freq="MS")


def draw_yearly(rates: pd.DataFrame) -> Figure:
    """One region's informed days of one rate. Each year has a thin line, and their geometric mean a thick one."""
    name, dates = rates["parameter"].iloc[0], rates["date"].dt
    by_year = rates.assign(year=dates.year, day=dates.day_of_year).pivot_table("estimate", "day", "year")
    by_year = by_year.reindex(range(1, 366))
    figure, (panel,) = panels(f"{rates['region'].iloc[0]}: transmission through the year", 1, height=3.2)
    lines = panel.plot(by_year, color=GREY, lw=0.6, alpha=0.5)
    lines[0].set_label("the estimate in each year")
    panel.plot(np.exp(np.log(by_year).mean(axis=1)), color=BLUE, lw=2.5, label="the mean of the years")
    panel.set_xticks(_MONTH_STARTS.day_of_year, _MONTH_STARTS.strftime("%b"))
    panel.set(xlim=(1, 365), ylabel=f"{symbol(name)}, per day")
    panel.set_title("Days with too few cases are left out", color=GREY)
    shared_legend(figure)
    return figure
