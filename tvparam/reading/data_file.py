"""One file whose columns are known, and its reports as they stood on any day."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tvparam.data.repairs.entry import Repair
from tvparam.data.roles import MEASURES, PER_PERIOD_COUNTS, RATES
from tvparam.data.scale import FLOW, Scale
from tvparam.data.snapshot import PublishedRegion
from tvparam.data.spacing import regular_spans
from tvparam.notes.note import remark
from tvparam.notes.wording import listing
from tvparam.reading.columns import count_roles
from tvparam.reading.columns.count_roles import Choice
from tvparam.reading.columns.file_names import stem
from tvparam.reading.columns.rate_column import RATE
from tvparam.reading.columns.region_column import Place
from tvparam.reading.columns.reshape import SPREAD
from tvparam.reading.columns.vocabulary import meaning
from tvparam.reading.options import ReadOptions
from tvparam.reading.rates import as_cases
from tvparam.reading.rows.absent import every_period, lists_only_cases, with_zeros
from tvparam.reading.rows.missing_codes import coded_as_missing, coded_rates
from tvparam.reading.rows.releases import as_released, first_release_reaching
from tvparam.reading.rows.rows import Rows
from tvparam.reading.table import Table
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError


@dataclass(frozen=True)
class FileRegion:
    """What one file says about one series. `place.name` is empty if the file names no region."""

    place: Place
    reports: PublishedRegion
    file: str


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
    unreadable: Sequence[tuple[int, Repair]]
    is_line_list: bool
    alone: bool
    scale: Scale = FLOW
    may_become_cases: bool = False
    """Whether it has a rate that `--per` and a population may turn into cases."""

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
        rows = self._cut(table, until, options, real_time=real_time)
        choices, unreadable = dict(self.given), list(self.unreadable)
        if len(rows):
            rows = self._summed(
                _without_codes(rows, unreadable, self.scale if self._keeps_its_unit else FLOW)
            )
            free = [header for header in rows.columns if header not in {c.header for c in choices.values()}]
            choices = count_roles.assign(table, rows, free) | choices
            self._check_counts(table, rows, choices)
        parts = self._split(table, rows, choices, unreadable, options)
        return parts, self._account(table, choices, parts)

    def _cut(
        self, table: Table, until: np.datetime64 | None, options: ReadOptions, *, real_time: bool
    ) -> Rows:
        rows = self.rows
        if rows.releases is not None and options.as_of:
            if rows.releases[0] > np.datetime64(options.as_of):
                raise InputError(
                    f"{table.name} has no release by {options.as_of}. Its first is of {rows.releases[0]}."
                )
            rows = rows.take(rows.releases <= np.datetime64(options.as_of))
        if rows.releases is not None:
            releases = np.unique(rows.releases)
            used = first_release_reaching(rows, rows.releases, until) if real_time and until else releases[-1]
            table.facts["releases"] = f"{len(releases):,}, from {releases[0]} to {releases[-1]}"
            table.facts["release used"] = str(used)
            rows = rows.take(rows.releases <= used)
        if until is not None:
            rows = rows.take(rows.days <= until)
        return as_released(rows, rows.releases) if rows.releases is not None and len(rows) else rows

    def _summed(self, rows: Rows) -> Rows:
        if rows.strata is not None:
            people = [header for header in rows.columns if meaning(header).subject == "population"]
            rows = replace(rows, strata=None)
            rows = rows.merged(rows.keys, "sum", repeated=people)
        spans = rows.spans if self.is_line_list else regular_spans(rows.days, rows.spans)
        return replace(rows, spans=spans).in_order()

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
        unreadable: Sequence[tuple[int, Repair]],
        options: ReadOptions,
    ) -> list[FileRegion]:
        measure, columns = _by_role(table, rows, choices)
        people = columns.pop("population", np.full(len(rows), np.nan))
        filled = np.asarray(np.isfinite([np.full(len(rows), np.nan), *columns.values()]).any(axis=0))
        periods = (
            every_period(rows) if len(rows) and self._absent_is_zero(table, rows, columns, options) else None
        )
        roles = {choice.header: role if role in columns else "new_cases" for role, choice in choices.items()}
        cells: dict[int, list[Repair]] = {}
        for code, cell in unreadable:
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
            parts.append(FileRegion(place, reports, stem(table.name)))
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

    def _account(
        self, table: Table, choices: Mapping[str, Choice], parts: Sequence[FileRegion]
    ) -> dict[str, Any]:
        used = {
            *itertools.chain(*self.labels.values()),
            *(choice.header for choice in choices.values()),
            table.find("simulated"),
        }
        facts = {"layout": "long"} | table.facts
        facts["dates"] = facts.pop("day headers", facts["dates"])
        measure = parts[0].reports.measure
        # Admissions, visits and detections are listed under their own names.
        names = {} if measure == "cases" else {"new_cases": measure, "confirmed": f"cumulative {measure}"}
        return {
            "source": table.name,
            "sha256": table.sha256,
            **{key.replace(" ", "_"): value for key, value in facts.items()},
            **({"numbered_weeks": True} if table.numbered_weeks else {}),
            "regions": len(parts),
            "columns": {
                role: " + ".join(map(table.shown, headers))
                for role, headers in self.labels.items()
                if headers
            }
            | {names.get(role, role): table.shown(choice.header) for role, choice in choices.items()},
            "told_by_values": [
                names.get(role, role) for role, choice in choices.items() if choice.by == "values"
            ],
            "unused": [table.shown(header) for header in table.headers if header not in used],
            "warnings": table.notes,
        }


def _without_codes(rows: Rows, unreadable: list[tuple[int, Repair]], scale: Scale) -> Rows:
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
        parts = np.array([local, columns.get("imported", np.full(len(rows), np.nan))])
        columns["new_cases"] = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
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
