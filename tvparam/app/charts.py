"""The charts that can be explored, as plain data. `static/chart.js` draws them."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from tvparam.data.scale import Scale
from tvparam.dynamics.reproduction import RT
from tvparam.reporting.briefing.region import Briefing
from tvparam.reporting.html.charts import past_counts
from tvparam.reporting.html.svg import days
from tvparam.reporting.tables.forecast import each_week
from tvparam.workflows.check import CheckData
from tvparam.workflows.compare import ComparisonData
from tvparam.workflows.estimate import EstimateData
from tvparam.workflows.result_data import rows_of

_RECENT_DAYS = {"week": 182, "month": 730}
_COUNT_NAMES = {
    "I": "Infectious people",
    "confirmed": "Cumulative cases",
    "active": "Active cases",
    "new_deaths": "Deaths",
    "deaths": "Cumulative deaths",
}
_RATE_NAMES = {"beta": "β(t), the rate of transmission per day"}
_METHODS = {"constant": ("constant rates", "second"), "refined": ("time-dependent rates", "main")}


@dataclass
class Plot:
    title: str
    is_simulated: bool
    series: list[dict[str, Any]] = field(default_factory=list)
    shown_days: int | None = None
    """At first, only so many of the last days are shown."""
    reference: float | None = None
    """A level that gets a line."""

    def add(
        self, label: str, kind: Literal["line", "dots"], style: str, rows: pd.DataFrame, value: str
    ) -> "Plot":
        """The column `value` of `rows` by date, with a band if they have `lower` and `upper`."""
        if rows[value].notna().any():
            bounds = {name: _cells(rows[name]) for name in ("lower", "upper") if name in rows}
            values = {"x": days(rows["date"]).tolist(), "y": _cells(rows[value]), **bounds}
            self.series.append({"label": label, "kind": kind, "style": style, **values})
        return self


def _cells(column: "pd.Series[float]") -> list[float | None]:
    return [cell if np.isfinite(cell) else None for cell in column.astype(float).tolist()]


def cleaned_plot(check: CheckData, region: str) -> Plot:
    """The series that will be modelled, with the days of its repairs marked."""
    notes, rows = check.record.regions[region], rows_of(check.cleaned, region).dropna(axis=1, how="all")
    name = next((name for name in (_header(notes.scale), *_COUNT_NAMES) if name in rows), rows.columns[-1])
    title = _COUNT_NAMES.get(name) or f"{notes.measure_name.capitalize()} in each {notes.period}"
    repaired = np.zeros(len(rows), bool)
    for entry in notes.repairs:
        if entry.column in (name, "new_cases", "confirmed") and entry.note.code != "repair_repeated":
            starts = rows.get("period_start", rows["date"])
            repaired |= (rows["date"] >= pd.Timestamp(entry.first)) & (starts <= pd.Timestamp(entry.last))
    plot = Plot(f"{title}: {region}", check.record.simulated).add(
        "as read", "line", "main", rows[["date", name]], name
    )
    return plot.add("repaired", "dots", "second", rows.loc[repaired, ["date", name]], name)


def _header(scale: Scale) -> str:
    return "new_cases" if scale.is_count else scale.header


def forecast_plot(briefing: Briefing, *, is_simulated: bool) -> Plot | None:
    if not (ahead := briefing.outlook):
        return None
    past, source = past_counts(briefing)
    plot = Plot(ahead.name.capitalize(), is_simulated, shown_days=_RECENT_DAYS[ahead.period])
    plot.add(source, "line", "data", past[["date", "reported"]], "reported")
    plot.add("nowcast", "dots", "second", past[~past["complete"].astype(bool)], "estimate")
    if ahead.exceedance is not None and ahead.exceedance["target"].iloc[0] == ahead.targets[0]:
        plot.reference = float(ahead.exceedance["threshold"].iloc[0])
    return plot.add("forecast", "line", "main", ahead.weeks, "median")


def scenario_series(scenario: pd.DataFrame) -> list[dict[str, Any]]:
    """What a scenario adds to the `forecast_plot`."""
    bands = scenario.pivot(index=["horizon", "date"], columns="quantile", values="value")[[0.5, 0.05, 0.95]]
    rows = each_week(bands.set_axis(["median", "lower", "upper"], axis=1).dropna().reset_index())
    return Plot("", False).add("with the cut", "line", "third", rows, "median").series


def rate_plots(estimate: EstimateData, region: str) -> list[Plot]:
    """The model's rates, and then Rt. Days that the counts do not inform are left blank."""
    plots = []
    for name, rows in rows_of(estimate.rates, region).groupby("parameter", sort=False, observed=True):
        if name in ("growth_rate", "Rt_model"):
            continue
        shown = (
            rows[["estimate", "lower", "upper"]]
            .where(rows["informed"].astype(bool))
            .assign(date=rows["date"])
        )
        title = (
            "Rt, the number of people whom one case infects"
            if name == RT
            else _RATE_NAMES.get(str(name), f"The rate {name}, per day")
        )
        plot = Plot(title, estimate.record.simulated, reference=1 if name == RT else None)
        plots.append(plot.add("estimate", "line", "main", shown, "estimate"))
    return [plot for plot in plots if plot.series]


def comparison_plot(comparison: ComparisonData, region: str) -> Plot | None:
    """The model with constant and with time-dependent rates, each fitted to the reports."""
    rows = rows_of(comparison.fit, region).query("protocol == 'fit'")
    observed = list(rows.loc[rows["source"] == "observed", "series"].unique())
    # Of monthly reports, every series is reconstructed.
    names = [name for name in ("weekly_cases", "active") if name in observed] or observed
    names = names or [name for name in ("weekly_cases", "confirmed", "I") if name in set(rows["series"])]
    if not names:
        return None
    rows = rows[rows["series"] == names[0]]
    measure = comparison.record.regions[region].measure_name
    what = f"weekly {measure}" if names[0] == "weekly_cases" else _COUNT_NAMES.get(names[0], names[0]).lower()
    if names[0] == "confirmed" and not observed:
        rows, what = _by_month(rows), f"monthly {measure}"
    plot = Plot(f"Two fits to the {what}. They are not forecasts", comparison.record.simulated)
    plot.add(
        "reported" if observed else "reconstructed",
        "dots",
        "data",
        rows.drop_duplicates("date")[["date", "observed"]],
        "observed",
    )
    for method, (label, style) in _METHODS.items():
        plot.add(label, "line", style, rows.loc[rows["method"] == method, ["date", "fitted"]], "fitted")
    return plot


def _by_month(totals: pd.DataFrame) -> pd.DataFrame:
    """The rise of each method's running total from the end of one month to the next."""
    ends = totals[totals["date"].dt.is_month_end]
    rises = ends.groupby("method")[["observed", "fitted"]].diff()
    months: pd.DataFrame = ends[["date", "method"]].join(rises)
    return months.dropna(subset="observed")
