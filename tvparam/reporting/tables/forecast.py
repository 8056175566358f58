"""Forecasts and scenarios as tables for people."""

from collections.abc import Mapping, Sequence

import pandas as pd

from tvparam.data.scale import Scale
from tvparam.forecasting.targets import period_of
from tvparam.notes.note import unique
from tvparam.reporting.tables.render import Section
from tvparam.reporting.tables.rounding import digits, rounded, with_band
from tvparam.support.days import WEEK

TARGET_NAMES = {
    "monthly_cases": "monthly cases",
    "monthly_deaths": "monthly deaths",
    "monthly_rate": "monthly rate",
    "weekly_rate": "weekly rate",
    "daily_rate": "daily rate",
    "weekly_cases": "weekly cases",
    "weekly_deaths": "weekly deaths",
    "active": "active cases",
    "Rt": "Rt",
    "new_cases": "daily cases",
    "new_deaths": "daily deaths",
}
NOT_CAUSAL = "These are consequences of the model, not causal estimates of what a measure would do."
AS_REPORTED = (
    "Values are forecast as they will be reported. `tvparam backtest` shows how such forecasts fared here."
)
_HEADLINES = (
    "monthly_cases",
    "monthly_rate",
    "weekly_cases",
    "weekly_rate",
    "monthly_deaths",
    "weekly_deaths",
    "active",
    "Rt",
)
_MOST_PANELS = 6
# The targets that are a reported rate or proportion, in the unit of the file.
REPORTED_RATES = ("daily_rate", "weekly_rate", "monthly_rate")


def target_name(target: str, table: pd.DataFrame) -> str:
    """A target for people. Admissions, visits, percentages and the like go by their own name, which `table` has."""
    name = TARGET_NAMES.get(target, target)
    measures = table["measure"].unique() if "measure" in table else []
    if len(measures) == 1 and target in (
        "monthly_cases",
        "weekly_cases",
        "new_cases",
        "cases",
        *REPORTED_RATES,
    ):
        return name.replace("rate" if target in REPORTED_RATES else "cases", measures[0])
    return name


def per_period(measure: str, period: str, scale: Scale) -> str:
    """Such as `cases a week`, or `percentage, by week`."""
    return f"{measure} a {period}" if scale.is_count else f"{measure}, by {period}"


def daily_flows(table: pd.DataFrame) -> list[str]:
    """The targets that are one day's events."""
    totals = (
        name.partition("_")[2] for name in table["target"].unique() if period_of(name) in ("week", "month")
    )
    return ["new_cases", "new_deaths", "daily_rate", *totals]


def on_reported_periods(
    forecasts: pd.DataFrame, reports: Mapping[str, tuple[str, pd.Timestamp | None]]
) -> pd.DataFrame:
    """For the regions that do not report daily, only their whole weeks or months, and no shorter period's events.

    `reports` has the period and the last reported day of each such region.
    """
    if not reports:
        return forecasts
    regions, targets, dates = forecasts["region"].astype("category"), forecasts["target"], forecasts["date"]
    last = pd.to_datetime(regions.astype(str).map({region: day for region, (_, day) in reports.items()}))
    periods = {
        period: [name for name in targets.unique() if period_of(name) == period]
        for period in ("week", "month")
    }
    monthly = regions.isin([region for region, (period, _) in reports.items() if period == "month"])
    monthly &= regions.isin(regions[targets.isin(periods["month"])].unique())
    whole = ((dates - last).dt.days % WEEK == 0) | targets.isin(periods["month"])
    whole = whole.mask(monthly, dates.dt.is_month_end & ~targets.isin(periods["week"]))
    shown = last.isna() | (whole & ~targets.isin(daily_flows(forecasts)))
    # A horizon under a week leaves nothing whole, and is then shown as it is.
    rows: pd.DataFrame = forecasts[shown | ~shown.groupby(regions, observed=True).transform("any")]
    return rows


def each_week(bands: pd.DataFrame) -> pd.DataFrame:
    """The rows at the end of each week ahead, and at the horizon."""
    horizons = bands["horizon"]
    if horizons.nunique() <= horizons.max() // WEEK + 1:
        return bands
    weekly: pd.DataFrame = bands[(horizons % WEEK == 0) | (horizons == horizons.max())]
    return weekly


def headline_targets(table: pd.DataFrame) -> list[str]:
    """Every target if there are few. Otherwise the weekly counts, active cases and Rt."""
    targets = list(table["target"].unique())
    if "Rt" in targets and len(targets) > 2:
        targets = [name for name in targets if name != "Rt_model"]
    headlines = [name for name in _HEADLINES if name in targets]
    if len(targets) <= 4 or len(headlines) < 2:
        return [*headlines, *(name for name in targets if name not in headlines)][:_MOST_PANELS]
    return headlines


def rates_among(bands: pd.DataFrame) -> list[str]:
    """The targets that are not in whole people."""
    fractions = (bands[["median", "lower", "upper"]] % 1 != 0).any(axis=1)
    return list(bands.loc[fractions | bands["target"].isin(REPORTED_RATES), "target"].unique())


def outlook(bands: pd.DataFrame, targets: Sequence[str]) -> pd.DataFrame:
    """One region's median and 90% band at the end of each coming week, with a column for each target."""
    rows, rates = each_week(bands[bands["target"].isin(targets)]), rates_among(bands)
    cells: dict[tuple[str, pd.Timestamp], dict[str, str]] = {}
    for row in rows.to_dict("records"):
        band = with_band(row["median"], row["lower"], row["upper"], whole=row["target"] not in rates)
        cells.setdefault((row["method"], row["date"]), {})[row["target"]] = band
    table = pd.DataFrame([{"method": method, "date": date, **own} for (method, date), own in cells.items()])
    table = table.reindex(columns=["method", "date", *targets]).fillna("")
    table = table.rename(columns={target: target_name(target, bands) for target in targets})
    return table if table["method"].nunique() > 1 else table.drop(columns="method")


def shown_targets(bands: pd.DataFrame) -> list[str]:
    """Those that `forecast_section` shows: of several regions, the first of each."""
    if bands["region"].nunique() == 1:
        return headline_targets(bands)
    pairs = bands[["region", "target"]].drop_duplicates().astype(str)
    kinds = pairs.groupby("region", sort=False)["target"].agg(tuple)
    return list(unique(headline_targets(pd.DataFrame({"target": names}))[0] for names in kinds.unique()))


def forecast_section(bands: pd.DataFrame) -> Section:
    """One region week by week; or, of several, the last day."""
    many = bands["region"].nunique() > 1
    last = bands["horizon"] == bands.groupby("region", observed=True)["horizon"].transform("max")
    targets = shown_targets(bands)
    rows = bands[last].sort_values("median", ascending=False, kind="stable") if many else each_week(bands)
    rows = rows[rows["target"].isin(targets)]
    rows = rounded(rows, "median", ~rows["target"].isin(rates_among(rows)))
    if "measure" in rows:
        names = {target: target_name(target, rows) for target in targets}
        rows = rows.assign(target=rows["target"].astype(str).map(names)).drop(columns="measure")
    title = "Forecast" if many else f"Forecast from {bands['origin'].iloc[0].date()}"
    return Section(
        f"{title}, with 90% bands",
        rows.drop(columns=["origin"] if many else ["origin", "region"]),
        AS_REPORTED,
    )


def scenario_sections(
    averted: pd.DataFrame | None, capacity: pd.DataFrame | None, horizon: int
) -> list[Section]:
    """A `horizon` of 0 stands for scenarios in the past."""
    sections = []
    if averted is not None and len(averted := averted.dropna(subset="averted")):
        hidden = ["method", "region"] if averted["region"].nunique() == 1 else ["method"]
        if "measure" in averted:
            quantity = averted["quantity"].mask(
                averted["quantity"] == "cases", averted["measure"].astype(str)
            )
            averted = averted.assign(quantity=quantity).drop(columns="measure")
        whole = ~averted["quantity"].str.endswith("_rate")
        medians = {
            name: [
                digits(*row, whole=is_whole)[0]
                for row, is_whole in zip(
                    averted[[name, "lower", "upper"]].to_numpy(float), whole, strict=True
                )
            ]
            for name in ("baseline", "with_change")
        }
        title = (
            f"Averted {f'in {horizon} days' if horizon else 'over all the days of the data'}, with 90% bands"
        )
        sections.append(
            Section(
                title,
                rounded(averted.assign(**medians).drop(columns=hidden), "averted", whole),
                NOT_CAUSAL,
            )
        )
    if capacity is not None:
        answers = [capacity_answer(rows, horizon) for _, rows in capacity.groupby("region", sort=False)]
        sections.append(Section("Capacity", note="\n".join([*answers[:60], NOT_CAUSAL])))
    return sections


def capacity_answer(rows: pd.DataFrame, horizon: int) -> str:
    """One region's rows of the capacity table, in words."""
    first = rows.iloc[0]
    answer = (
        f"{first['region']}: with no change, {first['series']} exceeds {first['capacity']:,.0f} within {horizon} "
        f"days on {first['chance_over']:.0%} of the paths."
    )
    for row in rows.to_dict("records"):
        paths = f"{row['sureness']:.0%} of the paths"
        if not row["reachable"]:
            answer += f" No cut keeps {paths} under it, given the people already infected."
        elif row["cut"]:
            answer += f" Cutting {row['rate']} by {row['cut']:g}% keeps {paths} under it."
    return answer
