"""One file whose columns are known, and its reports as they stood on any day."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tvparam.data.repairs.entry import Repair
from tvparam.data.roles import MEASURES, PER_PERIOD_COUNTS, RATES
from tvparam.data.scale import FLOW, Scale
from tvparam.data.snapshot import PublishedRegion
from tvparam.data.spacing import regular_spans
from tvparam.notes.note import remark
from tvparam.notes.wording import listing
from tvparam.reading.account import account_of
from tvparam.reading.columns import count_roles
from tvparam.reading.columns.count_roles import Choice
from tvparam.reading.columns.file_names import stem
from tvparam.reading.columns.rate_column import RATE
from tvparam.reading.columns.region_column import Place
from tvparam.reading.columns.reshape import SPREAD
from tvparam.reading.columns.vocabulary import meaning
from tvparam.reading.options import ReadOptions
from tvparam.reading.rates import as_cases
from tvparam.reading.rows.absent import (
    blanks_as_zeros,
    every_period,
    lists_only_cases,
    with_zeros,
    writes_no_zeros,
)
from tvparam.reading.rows.missing_codes import coded_as_missing, coded_rates
from tvparam.reading.rows.parts import form_of
from tvparam.reading.rows.releases import as_released, first_release_reaching
from tvparam.reading.rows.revisions import Revisions
from tvparam.reading.rows.rows import RowRepair, Rows
from tvparam.reading.rows.strata_sums import local_with_imported, summed, with_missing_strata
from tvparam.reading.table import Table
from tvparam.support.arrays import Days, Floats
from tvparam.support.errors import InputError


@dataclass(frozen=True)
class FileRegion:
    """What one file says about one series. `place.name` is empty if the file names no region."""

    place: Place
    reports: PublishedRegion
    file: str
    blank_days: Days = field(default_factory=lambda: np.zeros(0, "datetime64[D]"))
    """The days that have a row without any value."""


@dataclass(frozen=True)
class DataFile:
    table: Table
    """Its headers and what was found out about it, without the cells."""
    rows: Rows
    places: list[Place]
    given: Mapping[str, Choice]
    """The roles that the user or the model gave."""
    labels: Mapping[str, list[str]]
    """The headers of the date, the releases, the regions, the series and the strata."""
    simulated: Collection[int]
    unreadable: Sequence[RowRepair]
    alone: bool
    scale: Scale = FLOW
    may_become_cases: bool = False
    """Whether it has a rate that `--per` and a population may turn into cases."""
    revisions: Revisions = field(default_factory=Revisions)
    stratum_names: Sequence[str] = ()
    numeric: Collection[str] = ()
    """The columns of numbers that could be rivals of the cases, as the file names them."""

    @property
    def is_line_list(self) -> bool:
        return self.table.is_line_list

    @property
    def _keeps_its_unit(self) -> bool:
        return not self.scale.is_count and not self.may_become_cases

    def known_at(
        self, until: np.datetime64 | None, options: ReadOptions, *, real_time: bool
    ) -> tuple[list[FileRegion], dict[str, Any]]:
        """Each series up to `until`, and an account of what was read as what.

        The rows are cut first. Which columns are cumulative, which numbers are codes and what an absent row
        means are all decided from the rows that are left.
        """
        table = replace(self.table, notes=list(self.table.notes), facts=dict(self.table.facts))
        choices, repairs = dict(self.given), list(self.unreadable)
        rows, watched_until = self._cut(table, until, options, real_time=real_time)
        if rows.releases is not None and len(rows):
            rows, revised = as_released(rows, self.revisions)
            repairs += revised
        if len(rows):
            rows = _without_codes(rows, repairs, self.scale if self._keeps_its_unit else FLOW)
            sums = rows.in_order() if rows.strata is None else summed(rows)
            sums = sums if self.is_line_list else replace(sums, spans=regular_spans(sums.days, sums.spans))
            free = [header for header in rows.columns if header not in {c.header for c in choices.values()}]
            choices = count_roles.assign(table, sums, free) | choices
            self._check_counts(table, sums, choices)
            rows = self._with_blanks_settled(table, rows, sums, choices, repairs, options)
        parts = self._split(table, rows, choices, repairs, options, watched_until)
        measure = parts[0].reports.measure
        return parts, account_of(
            table, self.labels, choices, self.numeric, measure=measure, regions=len(parts)
        )

    def _cut(
        self, table: Table, until: np.datetime64 | None, options: ReadOptions, *, real_time: bool
    ) -> tuple[Rows, np.datetime64 | None]:
        """The rows that were known. A line list also gives the last day on which it was kept."""
        rows, as_of = self.rows, np.datetime64(options.as_of) if options.as_of else None
        kept_until = as_of or (rows.days.max() if rows.releases is None else rows.releases[-1])
        if rows.releases is not None:
            if rows.releases[0] > kept_until:
                raise InputError(
                    f"{table.name} has no release by {as_of}. Its first is of {rows.releases[0]}."
                )
            rows = rows.take(rows.releases <= kept_until)
            known = np.asarray(rows.releases)
            releases = np.unique(known)
            # A list is up to date on every day, whether or not a case came in.
            used = kept_until if self.is_line_list else releases[-1]
            if real_time and until:
                first = first_release_reaching(rows, known, until)
                used = max(first, min(until, used)) if self.is_line_list else first
            table.facts["releases"] = f"{len(releases):,}, from {releases[0]} to {releases[-1]}"
            table.facts["release used"] = str(used)
            rows, kept_until = rows.take(known <= used), used
        elif self.is_line_list and as_of and as_of > rows.days.max():
            table.facts["kept until"] = str(as_of)
        if until is not None:
            rows, kept_until = rows.take(rows.days <= until), min(kept_until, until)
        return rows, kept_until if self.is_line_list else None

    def _with_blanks_settled(
        self,
        table: Table,
        rows: Rows,
        sums: Rows,
        choices: Mapping[str, Choice],
        repairs: list[RowRepair],
        options: ReadOptions,
    ) -> Rows:
        """The `sums` of `rows`, with a missing stratum estimated, and with zeros where blanks stand for zeros."""
        if self.is_line_list or self._keeps_its_unit:
            return sums
        forms = {choice.header: form_of(role) for role, choice in choices.items() if role != "population"}
        zeros = Counter[str]()
        if rows.strata is not None:
            strata = with_missing_strata(rows, sums, self.stratum_names, forms, repairs, options.missing)
            sums, zeros = strata.rows, strata.blank_zeros
            repairs += strata.repairs
            if strata.has_absent_zeros:
                table.warn("absent_rows_are_zero")
        if not options.missing and SPREAD not in table.facts:
            per_period = [header for header, form in forms.items() if form == "per period"]
            sums, added = _with_unwritten_zeros(rows, sums, per_period, repairs)
            zeros.update(added)
        for header, cells in (+zeros).items():
            table.warn("blanks_are_zeros", header=table.shown(header), cells=cells)
        if {"local", "imported"} <= choices.keys() and not choices.keys() & {"new_cases", "confirmed"}:
            sums, estimated = local_with_imported(
                sums, choices["local"].header, choices["imported"].header, options.missing
            )
            repairs += estimated
        return sums

    def _check_counts(self, table: Table, rows: Rows, choices: Mapping[str, Choice]) -> None:
        if not set(choices) - {"population", "imported"}:
            unused = listing(table.shown(header) for header in rows.columns)
            raise InputError(
                f"{table.name}: {unused} cannot be used as counts per period. Give a table of cases by date."
            )
        if (
            self.alone
            and not self.given
            and not choices.keys() & {"confirmed", "new_cases", "active", "local"}
        ):
            table.warn("no_column_of_cases")
        if "local" in choices and not choices.keys() & {"confirmed", "new_cases", "imported"}:
            table.warn("local_cases_are_all", header=table.shown(choices["local"].header))

    def _split(
        self,
        table: Table,
        rows: Rows,
        choices: Mapping[str, Choice],
        repairs: Sequence[RowRepair],
        options: ReadOptions,
        watched_until: np.datetime64 | None,
    ) -> list[FileRegion]:
        measure, columns = _by_role(table, rows, choices)
        people = columns.pop("population", np.full(len(rows), np.nan))
        filled = np.asarray(np.isfinite([np.full(len(rows), np.nan), *columns.values()]).any(axis=0))
        periods = (
            every_period(rows, watched_until)
            if len(rows) and self._absent_is_zero(table, rows, columns, options)
            else None
        )
        roles = {choice.header: role if role in columns else "new_cases" for role, choice in choices.items()}
        cells: dict[int, list[Repair]] = {}
        for code, cell in repairs:
            if cell.column in roles:
                cells.setdefault(code, []).append(replace(cell, column=roles[cell.column]))
        bounds, parts = np.searchsorted(rows.codes, np.arange(len(self.places) + 1)), []
        for code, place in enumerate(self.places):
            own = slice(bounds[code], bounds[code + 1])
            population = next(iter(people[own][people[own] > 0].tolist()), None)
            reports = PublishedRegion(
                place.full_name,
                population,
                rows.days[own],
                {role: values[own] for role, values in columns.items()},
                code in self.simulated,
                tuple(cells.get(code, ())),
                rows.spans[own],
                measure,
                source=f"{stem(table.name)} {place.series}".strip(),
                scale=self.scale,
            )
            if self.may_become_cases and population and options.population is None:
                reports = as_cases(reports, people[own])
            reports = reports.take(filled[own])
            if periods:
                blank = {role: rows.days[own][np.isnan(values[own])] for role, values in columns.items()}
                reports = with_zeros(
                    reports, periods, {} if options.missing == "zero" or SPREAD in table.facts else blank
                )
            parts.append(FileRegion(place, reports, stem(table.name), rows.days[own][~filled[own]]))
        # A region need not have every disease.
        return [part for part in parts if len(part.reports.dates) or not part.place.series] or parts

    def _absent_is_zero(
        self, table: Table, rows: Rows, columns: Mapping[str, Floats], options: ReadOptions
    ) -> bool:
        cases = "new_cases"
        if cases not in columns or "confirmed" in columns:
            return False
        others = [role for role in columns if role in PER_PERIOD_COUNTS and role != cases]
        zero = options.missing == "zero" or (options.missing is None and self.is_line_list)
        if (
            options.missing is None
            and not zero
            and not self._keeps_its_unit
            and lists_only_cases(
                replace(rows, columns=columns), cases, others, blanks_are_absent=SPREAD in table.facts
            )
        ):
            zero = True
            table.warn("absent_rows_are_zero")
        table.facts["absent rows"] = "zero" if zero else "filled in, if there are any"
        return zero


def _with_unwritten_zeros(
    rows: Rows, sums: Rows, headers: Sequence[str], repairs: Sequence[RowRepair]
) -> tuple[Rows, dict[str, int]]:
    """In a column that never writes a zero, blanks become zeros. Also gives their number in each such column."""
    columns, zeros = dict(sums.columns), {}
    for header in headers:
        if writes_no_zeros(rows.columns[header]):
            refused = {(code, cell.first) for code, cell in repairs if cell.column == header}
            columns[header] = blanks_as_zeros(sums, header, refused)
            zeros[header] = int(np.isnan(sums.columns[header]).sum() - np.isnan(columns[header]).sum())
    return replace(sums, columns=columns), zeros


def _without_codes(rows: Rows, unreadable: list[RowRepair], scale: Scale) -> Rows:
    """Blank the cells that hold a code for a missing value, and add them to `unreadable`."""
    columns = dict(rows.columns)
    for header, values in rows.columns.items():
        if meaning(header).subject == "population":
            continue
        coded = (
            coded_as_missing(values)
            if scale.is_count
            else coded_rates(values, scale.upper) | (values > scale.upper)
        )
        if coded.any():
            columns[header] = np.where(coded, np.nan, values)
            for code, day, value in zip(
                *(part[coded].tolist() for part in (rows.codes, rows.days, values)), strict=True
            ):
                note = remark("number_is_a_code" if scale.is_count else "rate_is_impossible", value=value)
                unreadable.append((code, Repair("", header, "unreadable", day, day, 0.0, note)))
    return replace(rows, columns=columns)


def _by_role(table: Table, rows: Rows, choices: Mapping[str, Choice]) -> tuple[str, dict[str, Floats]]:
    """What the cases are, and the columns by role. Whatever is modelled as cases becomes `new_cases`."""
    columns = {role: rows.columns[choice.header] for role, choice in choices.items()}
    sources = [role for role in choices if role in ("new_cases", "confirmed", *RATES, *MEASURES)]
    if len(named := [role for role in sources if role != "confirmed"]) > 1:
        raise InputError(
            f"--column names both {' and '.join(named)}. One of them is modelled at a time, so give one."
        )
    measure = _measure(table, sources[0], choices[sources[0]].header) if sources else "cases"
    if named and named[0] in (*MEASURES, *RATES):
        columns["new_cases"] = columns.pop(named[0])
    local = columns.pop("local", None)
    if local is not None and not sources:
        columns["new_cases"] = local + np.nan_to_num(columns.get("imported", 0.0))
    elif local is not None and "new_cases" in columns:
        columns.setdefault("imported", columns["new_cases"] - local)
    return measure, columns


def _measure(table: Table, role: str, header: str) -> str:
    """By the role that the user gave; or the header; or, if that names no count, the text around the table."""
    if role in MEASURES:
        return role
    header = table.shown(header) if header == RATE else header
    said = meaning(header)
    named = said.subject is not None and not said.is_bare_disease
    return count_roles.measure_of(header if named else table.facts.get("counts named by", ""))
