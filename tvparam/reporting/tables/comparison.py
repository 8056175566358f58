"""The comparison as tables for people: one for each protocol, with what it does and does not prove."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from tvparam.data.roles import INCREASES
from tvparam.reporting.tables.render import Section
from tvparam.workflows.methods import seen_outcome

PROTOCOLS = {
    "fit": "The rates have seen every day. This shows that they can describe the past, not that they can predict.",
    "one-step": (
        "Each day's rates come from the smoothed rates before it, which have seen a few days ahead. "
        "This is not forecast skill."
    ),
    "forecast": "Nothing after the origin was seen. This is forecast skill, but at one origin only.",
}
PROTOCOL_TITLES = {
    "fit": "fitted to every day (not a forecast)",
    "one-step": "rates predicted one day ahead (not a forecast)",
    "forecast": "forecast with nothing seen after the line",
}
# Columns that say the same as a compartment or as `weekly_cases`. They are in the CSV files only.
_REPEATED = {*INCREASES, *INCREASES.values(), "vaccinated", "exposed", "symptomatic", "asymptomatic"}


def shown_series(names: "pd.Series[str]") -> list[str]:
    return [name for name in names.unique() if name not in _REPEATED]


def seen_warning(seen: Mapping[str, pd.Timestamp]) -> str:
    return " ".join(
        f"But {method} was trained on data up to {day.date()}. From an earlier origin it may have seen the "
        "outcome, so its score there is no evidence of skill."
        for method, day in seen.items()
    )


def window_sentences(resolved: Mapping[str, Any], fit: pd.DataFrame) -> list[str]:
    """The days of the comparison, if its `resolved` settings left some out."""
    if not (days := resolved.get("compare.compared_days")):
        return []
    first, last = fit["date"].min() - pd.Timedelta(days=1), fit["date"].max()
    return [
        f"The comparison uses only the last {days} days, {first.date()} to {last.date()}. --compared-days "
        "chooses others."
    ]


def window_section(resolved: Mapping[str, Any], fit: pd.DataFrame) -> list[Section]:
    lines = window_sentences(resolved, fit)
    if resolved.get("compare.one_step") is False:
        lines.append(
            "The paper's day-ahead LSTM is left out of the comparison. --one-step trains it for each region."
        )
    return [Section(note="\n".join(lines))] if lines else []


def constants_section(constants: pd.DataFrame) -> Section:
    rows = constants[constants["protocol"] == "fit"]
    table = rows.pivot_table("value", "method", "parameter", sort=False).rename_axis(columns=None)
    note = "They minimise the compartments' relative errors. `tvparam fit` minimises other errors, and can differ."
    return Section("Constants fitted to every day", table.reset_index(), note)


def comparison_sections(
    mape: pd.DataFrame,
    test_days: pd.DataFrame,
    origins: Mapping[str, pd.Timestamp],
    trained_until: Mapping[str, pd.Timestamp],
) -> list[Section]:
    sections, meanings = [], dict(PROTOCOLS)
    if seen := seen_outcome(trained_until, min(origins.values())):
        meanings["forecast"] += f"\n{seen_warning(seen)}"
    for protocol, meaning in meanings.items():
        rows, title = mape[mape["protocol"] == protocol], f"MAPE (%), {protocol} protocol"
        if rows.empty:
            continue
        if len(origins) > 1:
            sections.append(Section(f"{title}, mean of the compartments", _by_region(rows), meaning))
            continue
        table = _by_series(rows)
        if protocol == "one-step":
            late = test_days[test_days["series"] == "mean"].set_index("method")["mape"]
            table["mean, test days"] = table["method"].map(late).map(_percent)
        if protocol == "forecast":
            title += f", from {next(iter(origins.values())).date()}"
        sections.append(Section(title, table, meaning))
    return [*sections, Section(note=_footnote(mape))]


def brief_section(
    mape: pd.DataFrame, origins: Mapping[str, pd.Timestamp], trained_until: Mapping[str, pd.Timestamp]
) -> Section:
    """All protocols in one table: the compartments' mean and the observed series. Of several regions, the median."""
    observed = shown_series(mape.loc[mape["source"] == "observed", "series"])
    names = [name for name in ("mean", "active", "weekly_cases") if name == "mean" or name in observed]
    table = mape.pivot_table("mape", ["protocol", "method"], "series", aggfunc="median", sort=False).reindex(
        columns=names
    )
    table = table.loc[list(dict.fromkeys(zip(mape["protocol"], mape["method"], strict=True)))].map(_percent)
    rebuilt = "reconstructed" in set(mape["source"])
    table = (
        table.rename(columns={"mean": "compartments" + "*" * rebuilt}).rename_axis(columns=None).reset_index()
    )
    days = " to ".join(dict.fromkeys(str(end(origins.values()).date()) for end in (min, max)))
    note = [
        f"Only `forecast` saw nothing after its origin ({days}). It is skill, but at one origin only: use "
        "`backtest` for more.",
        seen_warning(seen_outcome(trained_until, min(origins.values()))),
        "* The mean includes compartments that are reconstructed, not observed." * rebuilt,
    ]
    title = "MAPE (%)" + f", median of {len(origins):,} regions" * (len(origins) > 1)
    return Section(title, table, "\n".join(filter(None, note)))


def _percent(value: float) -> str:
    return "" if value != value else f"{value:.2f}" if value < 1000 else f"{value:.0f}"


def _by_series(rows: pd.DataFrame) -> pd.DataFrame:
    names = ["mean", *(name for name in shown_series(rows["series"]) if name != "mean")]
    marks = set(rows.loc[rows["source"] == "reconstructed", "series"])
    table = rows.pivot_table("mape", "method", "series", sort=False).reindex(columns=names).map(_percent)
    return (
        table.rename(columns=lambda name: f"{name}*" if name in marks else name)
        .rename_axis(columns=None)
        .reset_index()
    )


def _by_region(rows: pd.DataFrame) -> pd.DataFrame:
    table = rows[rows["series"] == "mean"].pivot_table("mape", "region", "method", sort=False)
    return table.map(_percent).rename_axis(columns=None).reset_index()


def _footnote(mape: pd.DataFrame) -> str:
    lines = []
    if (mape["source"] == "reconstructed").any():
        lines.append(
            "* Reconstructed, not observed."
            if mape["region"].nunique() == 1
            else "The means include reconstructed compartments."
        )
    lines.append("Large compartments hardly move and pull the mean down: read the observed series beside it.")
    zeros = mape[(mape["protocol"] == "fit") & (mape["series"] != "mean")].drop_duplicates(
        ["region", "series"]
    )
    counts = (
        zeros[(zeros["zeros"] > 0) & ~zeros["series"].isin(_REPEATED)]
        .groupby("series", sort=False)["zeros"]
        .sum()
    )
    if len(counts):
        lines.append(
            f"Days with a count of zero are left out: {', '.join(f'{s} {n}' for s, n in counts.items())}."
        )
    return "\n".join(lines)
