"""From one table to its rows: which columns hold the dates, the releases, the regions and the counts."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tvparam.data.repairs.entry import Repair
from tvparam.data.roles import LABELS, MEASURES, RATES
from tvparam.data.scale import FLOW, Scale
from tvparam.notes.note import remark
from tvparam.reading.columns import count_roles
from tvparam.reading.columns.case_dates import possible_cases, with_every_report_date
from tvparam.reading.columns.count_roles import Choice
from tvparam.reading.columns.hints import no_counts
from tvparam.reading.columns.line_list import count_rows, is_line_list
from tvparam.reading.columns.nameless import name_counts
from tvparam.reading.columns.rate_column import (
    RATE,
    RateColumn,
    find_rate,
    keep_rows_of_rates,
    under_own_header,
    whole_incidence,
)
from tvparam.reading.columns.rate_values import check_per_period, checked_scale, rate_among_counts
from tvparam.reading.columns.region_column import combine
from tvparam.reading.columns.release_column import Releases, find_dates_and_releases
from tvparam.reading.columns.reshape import to_long_layout
from tvparam.reading.columns.scales import role_of
from tvparam.reading.columns.strata import group_rows
from tvparam.reading.columns.triangle_layouts import to_long_triangle
from tvparam.reading.columns.vocabulary import fold, meaning, tidy
from tvparam.reading.data_file import DataFile
from tvparam.reading.options import ReadOptions
from tvparam.reading.rows.arrange import arranged, by_release, with_strata
from tvparam.reading.rows.revisions import Revisions
from tvparam.reading.rows.rows import RowRepair, Rows, day_codes
from tvparam.reading.table import Table
from tvparam.reading.values.dates import Dates
from tvparam.reading.values.numbers import Numbers, numeric_headers, parse_numbers, parse_rates
from tvparam.support import limits
from tvparam.support.arrays import Flags
from tvparam.support.errors import InputError


def recognise(
    table: Table, options: ReadOptions, extra: Collection[str], *, alone: bool, hub_scale: Scale | None = None
) -> DataFile:
    """Read all that does not depend on the counts' course. `alone` says that this is the only file."""
    chosen, rate = _chosen(table, options, extra), None
    numeric = numeric_headers(table.frame)
    to_long_triangle(table, options, chosen)
    if is_list := is_line_list(table, chosen, options):
        chosen |= count_rows(table, chosen)
    else:
        chosen, rate = _in_long_layout(table, options, extra, hub_scale, alone=alone)
    if "day headers" in table.facts:  # The format was for the headers, which have been read.
        options = options.model_copy(update={"date_format": None})
    date, dates, releases = _dated_rows(table, chosen, options)
    when = [date, releases.header] if releases else [date]
    given = {role: header for role, header in chosen.items() if header and role not in LABELS}
    offered = [name for name in count_roles.candidates(table, chosen) if name not in when]
    people = [name for name in offered if meaning(name).subject == "population"]
    has_people = bool(people or "population" in given or options.population or not alone)
    may_become_cases = bool(rate and rate.by == "option" and options.per and has_people)
    if rate and not may_become_cases:
        given = _without_counts(table, given)
    if is_list or (rate and not may_become_cases):
        offered = people
    numbers = _numbers(table, given.values(), offered, options, rate)
    if not any(
        meaning(header).subject not in ("population", "imported") or header in given.values()
        for header in numbers
    ):
        raise no_counts(table, [date, *numbers])
    values = {header: column.values for header, column in numbers.items()}
    released = releases.days if releases else None
    times = combine([day_codes(dates.days), dates.spans, *([day_codes(releases.days)] if releases else [])])
    rows = Rows(np.zeros(len(times), np.intp), dates.days, dates.spans, values, releases=released)
    if not rate and (rate := rate_among_counts(table, rows, times, chosen, when)):
        given["rate"] = rate.header
    grouping = group_rows(table, times, values, chosen, when, summable=not rate)
    rows, scale = replace(rows, codes=grouping.places.codes), rate.scale if rate else FLOW
    choices = {
        role: Choice(header, "option" if role in options.columns else "name")
        for role, header in given.items()
    }
    if rate and not may_become_cases:
        scale = checked_scale(table, rate, values[rate.header], grouping.kept)
        check_per_period(table, replace(rate, scale=scale), rows.take(grouping.kept))
        choices = {role: choice for role, choice in choices.items() if role not in RATES}
        choices[role_of(scale)], table.facts["unit"] = Choice(rate.header, rate.by), scale.unit
    unreadable = _unreadable(table, numbers, rows)
    rows, stratum_names = with_strata(table, rows, grouping)
    rows, revisions = arranged(table, rows, grouping), Revisions()
    if releases:
        rows, revisions = by_release(
            table, rows, releases, options.revisions, are_counts=not rate or may_become_cases
        )
    labelled = simulated_rows(table, chosen.get("simulated") or table.find("simulated"))
    labels = {"date": [date], "as_of": when[1:], "region": grouping.places.headers}
    return DataFile(
        replace(table, frame=table.frame.iloc[:0]),
        rows if not rate else replace(rows, strata=None),
        grouping.places.places,
        choices,
        labels | {"series": grouping.series, "stratum": grouping.strata},
        frozenset(np.unique(grouping.places.codes[labelled]).tolist()),
        unreadable,
        alone,
        scale,
        may_become_cases,
        revisions,
        stratum_names,
        [header for header in numeric if header not in revisions.running_totals],
    )


def _dated_rows(
    table: Table, chosen: Mapping[str, str], options: ReadOptions
) -> tuple[str, Dates, Releases | None]:
    """Keep the rows of `table` that have a usable date. Returns the dates' header, the dates and the releases."""
    date, dates, releases = find_dates_and_releases(table, chosen, options)
    kept = (
        possible_cases(table, date, dates, releases, options) if table.is_line_list else ~np.isnat(dates.days)
    )
    table.frame, dates, releases = table.frame[kept], dates.take(kept), releases and releases.take(kept)
    if table.is_line_list:
        table.warn("read_as_line_list", cases=len(table.frame), header=date)
        releases = releases and with_every_report_date(table, dates, releases)
    if releases:  # A row that names no release is taken to have come with the last.
        releases = replace(
            releases, days=np.where(np.isnat(releases.days), np.nanmax(releases.days), releases.days)
        )
    if releases and (table.is_line_list or releases.named_as == "report"):
        if dates.spans.any() and dates.days.max() > releases.days.max():
            table.warn("last_period_unfinished", last=dates.days.max(), reported=releases.days.max())
        # A week's count is first known when the week has ended, however soon its cases are reported.
        releases = replace(releases, days=np.maximum(releases.days, dates.days))
    return date, dates, releases


def _in_long_layout(
    table: Table, options: ReadOptions, extra: Collection[str], hub_scale: Scale | None, *, alone: bool
) -> tuple[dict[str, str], RateColumn | None]:
    """Reshape `table`. Returns the roles that are settled, and the rate or share if that is its series."""
    chosen = _chosen(table, options, extra)
    keep_rows_of_rates(table, chosen, hub_scale)
    named_roles, nameless = to_long_layout(table, options, chosen)
    chosen = _chosen(table, options, extra) | named_roles
    if rate := find_rate(table, chosen, options, nameless, hub_scale):
        role = next((role for role in RATES if chosen.get(role)), "rate")
        return chosen | {role: RATE}, under_own_header(table, rate)
    if not set(chosen) - {*LABELS, "population"} and (header := whole_incidence(table, nameless)):
        table.warn("incidence_read_as_cases", header=table.shown(header), option=table.option("rate", header))
        return chosen | {"new_cases": header}, None
    if nameless:
        name_counts(table, nameless, alone=alone)
    return _chosen(table, options, extra) | named_roles, None


def _without_counts(table: Table, given: Mapping[str, str]) -> dict[str, str]:
    """A rate is used by itself, although the user or the model may have named counts too."""
    kept = {role: header for role, header in given.items() if role in (*RATES, "population")}
    if rivals := [role for role in given if role in ("new_cases", *MEASURES)]:
        raise InputError(
            f"--column names both {rivals[0]} and {next(role for role in RATES if role in given)}. "
            "One of them is modelled at a time, so give one."
        )
    if left := [role for role in given if role not in kept]:
        table.warn("counts_beside_rate_not_used", roles=left)
    return kept


def _chosen(table: Table, options: ReadOptions, extra: Collection[str]) -> dict[str, str]:
    """The roles that the user or the model gave to this table's headers. An empty one turns a role off."""
    named = {role: table.find(header) if header else "" for role, header in options.columns.items()}
    given = {role: header for role, header in named.items() if header is not None}
    # One letter must match in case as well: `t` is a time and `T` a compartment.
    own = {
        role: role if role in table.frame else table.find(role) if len(role) > 1 else None for role in extra
    }
    return {role: header for role, header in own.items() if header and header not in given.values()} | given


def _numbers(
    table: Table, given: Collection[str], offered: list[str], options: ReadOptions, rate: RateColumn | None
) -> dict[str, Numbers]:
    counts = [header for header in (*given, *offered) if header != RATE]
    parsed = parse_numbers(table, counts, options.decimal, counts=True)
    if rate:
        parsed = {
            RATE: parse_rates(table, RATE, options.decimal, may_be_large=rate.scale.upper > 1000)
        } | parsed
    kept = {}
    for header, column in parsed.items():
        wrong = column.unreadable | (np.abs(column.values) > limits.COUNT)
        column = Numbers(np.where(wrong, np.nan, column.values), wrong)
        if column.mostly_read:
            kept[header] = column
        elif header in given or (wrong.any() and meaning(header).subject == "cases"):
            cells = table.frame[header][wrong]
            fault = (
                f"row {cells.index[0]} holds '{tidy(cells.iloc[0])[:40]}'" if len(cells) else "it is empty"
            )
            kind = "numbers" if header == RATE else "counts"
            raise InputError(
                f"{table.name}: '{table.shown(header)}' is not a column of {kind}: {fault}. Choose "
                "another with --column."
            )
        elif wrong.any():
            table.warn("unreadable_column_not_used", header=header)
    return kept


def simulated_rows(table: Table, header: str | None) -> Flags:
    """The rows that have a true value under `header`."""
    if not header:
        return np.zeros(len(table.frame), bool)
    cells, distinct = pd.factorize(table.frame[header], use_na_sentinel=False)
    true = np.array([fold(tidy(cell)) in ("true", "1", "yes", "y", "t", "simulated") for cell in distinct])
    return np.asarray(true[cells])


def _unreadable(table: Table, numbers: Mapping[str, Numbers], rows: Rows) -> list[RowRepair]:
    """The series of each cell that holds no count, and its entry for the log under the file's header."""
    entries = []
    for header, column in numbers.items():
        wrong = column.unreadable
        cells = table.frame[header][wrong].items()
        for code, day, (row, cell) in zip(
            rows.codes[wrong].tolist(), rows.days[wrong].tolist(), cells, strict=True
        ):
            note = remark("cell_is_no_count", cell=tidy(cell)[:40], row=row)
            entries.append((code, Repair("", header, "unreadable", day, day, 0.0, note)))
    return entries
