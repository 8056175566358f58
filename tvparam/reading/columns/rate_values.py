"""What the values of a whole file say about its scale. Every origin of a backtest gets the same answer."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from tvparam.data.roles import MEASURES
from tvparam.data.scale import Scale
from tvparam.reading.columns.count_roles import measure_of
from tvparam.reading.columns.cumulative import trend_of
from tvparam.reading.columns.rate_column import RateColumn
from tvparam.reading.columns.region_column import Codes
from tvparam.reading.columns.scales import PERCENT, PROPORTION, role_of
from tvparam.reading.columns.strata import group_rows
from tvparam.reading.columns.vocabulary import PER_PERIOD, fold, meaning
from tvparam.reading.rows.missing_codes import coded_rates
from tvparam.reading.rows.rows import Rows
from tvparam.reading.table import Table
from tvparam.reading.values.numbers import mostly_fractional
from tvparam.support.arrays import Flags, Floats
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError

# Nine in ten values of a rate that is named as a count lie below this.
_SMALL = 100
# So few values above the base are mistakes in the cells. More of them suggest that the unit is wrong.
_STRAY_SHARE = 0.001
# No rate per period rises so many times without a fall. One that is cumulative does.
_SUSPECT_RISES, _LONGEST_RISE = 20, 60


def checked_scale(table: Table, column: RateColumn, values: Floats, kept: Flags) -> Scale:
    """The column's scale with its base, which only stray values among those `kept` may exceed."""
    scale = column.scale
    if scale == Scale("proportion"):
        highest = np.nanmax(values[kept & ~coded_rates(values, PERCENT.upper)], initial=0)
        scale = PERCENT if highest > 1 else PROPORTION
    above = kept & (values > scale.upper) & ~coded_rates(values, scale.upper)
    if 0 < above.sum() <= _STRAY_SHARE * kept.sum():
        table.warn(
            "values_above_base",
            header=table.shown(column.header),
            rows=above.sum(),
            first_row=table.frame.index[above][0],
            base=scale.upper,
        )
    elif above.any():
        other = "percent" if scale == PROPORTION and values[above].max() <= PERCENT.upper else "rate"
        remedy = (
            f"give its base with {table.option('rate', column.header)} --per N"
            if scale.kind == "rate"
            else f"give {table.option(other, column.header)}"
        )
        raise InputError(
            f"{table.name}, row {table.frame.index[above][0]}: {values[above][0]:g} in "
            f"'{table.shown(column.header)}' is above {scale.upper:,.0f}, which is the most for the unit "
            f"'{scale.unit}'. Correct the cell. If the column has another unit, {remedy}."
        )
    # A spreadsheet stores the cell that it shows as 2.72% as 0.0272.
    if scale == PERCENT and column.by != "option" and "sheet" in table.facts and not (values > 1).any():
        table.warn(
            "percent_may_be_proportion",
            header=table.shown(column.header),
            option=table.option("proportion", column.header),
        )
    return scale


def check_per_period(table: Table, column: RateColumn, rows: Rows) -> None:
    """Refuse a moving sum or a running total, unless the user named the column."""
    if column.by == "option":
        return
    rows, shown = _latest(rows), table.shown(column.header)
    option = table.option(role_of(column.scale), column.header)
    if column.is_weekly and _is_daily(rows, column.header):
        raise InputError(
            f"{table.name}: '{shown}' covers seven days, but has a value for each day, so it is a moving sum. "
            "Keep one row for each week, or give each day's own values."
        )
    changes = rows.changes(column.header)
    rises = (changes > 0).sum() if column.scale.kind == "rate" and trend_of(changes) == "rises" else 0
    falls = (changes < 0).any()
    if rises > _LONGEST_RISE * len(np.unique(rows.codes)) and not falls:
        raise InputError(
            f"{table.name}: '{shown}' never falls, so it looks cumulative. Give each period's own rate. "
            f"If the column holds that already, confirm it with {option}."
        )
    if rises > _SUSPECT_RISES or (rises and _is_daily(rows, column.header)):
        table.warn("rate_may_be_cumulative", header=shown, option=option)


def rate_among_counts(
    table: Table, rows: Rows, times: Codes, chosen: Mapping[str, str], when: Collection[str]
) -> RateColumn | None:
    """Warn of counts that have fractions. If the only count is small as well, it is a rate."""
    counts = [
        header
        for header in rows.columns
        if header != chosen.get("population") and meaning(header).subject != "population"
    ]
    fractional = [
        header
        for header in counts
        if header not in chosen.values() and mostly_fractional(rows.columns[header])
    ]
    if not fractional:
        return None
    header, shown = fractional[0], table.shown(fractional[0])
    if len(counts) == 1:
        grouping = group_rows(replace(table, notes=[]), times, rows.columns, chosen, when, summable=True)
        if _is_rate_named_as_count(replace(rows, codes=grouping.places.codes).take(grouping.kept), header):
            measure = measure_of(header)
            table.warn(
                "count_kept_as_rate",
                header=shown,
                as_percent=table.option("percent", header),
                as_people=table.option("new_cases" if measure == "cases" else measure, header),
            )
            return RateColumn(header, Scale("rate"), "values")
    table.warn(
        "fractions_read_as_people", headers=map(table.shown, fractional), option=table.option("rate", header)
    )
    return None


def _is_rate_named_as_count(rows: Rows, header: str) -> bool:
    """Whether a file's only count, which has fractions, is small and per period."""
    said, rows = meaning(header), _latest(rows)
    if said.subject not in MEASURES or said.form == "cumulative":
        return False
    if (said.form == "weekly" and _is_daily(rows, header)) or np.nanquantile(
        rows.columns[header], 0.9
    ) >= _SMALL:
        return False
    trend = trend_of(rows.changes(header))
    if said.form in PER_PERIOD or trend == "varies":
        return True
    is_total = said.form == "total" or fold(header) == "confirmed"
    return not is_total and (said.subject != "cases" or trend is None or not _is_daily(rows, header))


def _latest(rows: Rows) -> Rows:
    """One row for each series and day, in order."""
    if rows.releases is not None:
        rows = rows.take(np.argsort(rows.releases, kind="stable"))
    rows = replace(rows, strata=None)
    return rows.merged(rows.keys, "last").in_order()


def _is_daily(rows: Rows, header: str) -> bool:
    gaps = rows.pairs(header)[2]
    return bool(len(gaps) and np.median(gaps) < WEEK - 1)
