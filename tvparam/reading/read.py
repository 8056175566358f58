"""From files, addresses and DataFrames to the reports of each region."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from tvparam.data.roles import COUNTS, LABELS, RATES, SOURCES_OF_CASES
from tvparam.data.scale import Scale
from tvparam.data.snapshot import Snapshot
from tvparam.reading.archive import Archive
from tvparam.reading.columns.date_parts import PARTS, headers_in
from tvparam.reading.columns.recognise import recognise
from tvparam.reading.columns.reshape import names_whole_table
from tvparam.reading.formats.load import Source, load
from tvparam.reading.options import ReadOptions
from tvparam.reading.prepare import prepare
from tvparam.reading.regions.population import Lookup
from tvparam.reading.rows.selection import select_rows
from tvparam.reading.table import Table
from tvparam.support.errors import InputError, suggest


def read(sources: Sequence[Source], options: ReadOptions, *, extra: Collection[str] = ()) -> Snapshot:
    """Read `sources` up to `options.until`, joined on region and date. `extra` names a model's own columns."""
    return open_archive(sources, options, extra=extra).known_at()


def open_archive(
    sources: Sequence[Source],
    options: ReadOptions,
    *,
    extra: Collection[str] = (),
    hub_scale: Scale | None = None,
) -> Archive:
    """Read `sources` with all their days and releases. `hub_scale` is for values that do not name their own."""
    return archive_of_tables(load_tables(sources, options, extra), options, extra, hub_scale)


def load_tables(sources: Sequence[Source], options: ReadOptions, extra: Collection[str]) -> list[Table]:
    """The cells of `sources`, in the rows that `--where` picks."""
    extra = [name for name in extra if name not in COUNTS]
    _check_roles(options, extra)
    picked = [re.split("!?=", condition)[0] for condition in options.where]
    tables = [load(source, options, [*options.columns.values(), *extra, *picked]) for source in sources]
    if not tables:
        raise InputError("No data were given. Name a file, such as cases.csv.")
    check_headers(tables, options)
    select_rows(tables, options.where)
    return tables


def archive_of_tables(
    tables: Sequence[Table], options: ReadOptions, extra: Collection[str], hub_scale: Scale | None
) -> Archive:
    extra = [name for name in extra if name not in COUNTS]
    hub_scale = None if hub_scale and hub_scale.is_count else hub_scale
    files = [
        recognise(table, prepare(table, options), extra, alone=len(tables) == 1, hub_scale=hub_scale)
        for table in tables
    ]
    lookup = Lookup(options.population, options) if isinstance(options.population, str | Path) else None
    return Archive(files, options, lookup, extra)


def _check_roles(options: ReadOptions, extra: Collection[str]) -> None:
    known = [*LABELS, *PARTS, "population", *COUNTS, *SOURCES_OF_CASES, *extra]
    for role in options.columns:
        if role not in known:
            raise InputError(
                f"--column: '{role}' is not a role. Write ROLE=HEADER. {suggest(role, known, most=30)}"
            )
    if options.per and not options.columns.get("rate"):
        raise InputError(
            "--per is the base of a rate. Name its column too, as in --column rate=HEADER --per 100000."
        )
    if len(named := [role for role in RATES if options.columns.get(role)]) > 1:
        raise InputError(
            f"--column names both {' and '.join(named)}. One of them is modelled at a time, so give one."
        )


def check_headers(tables: list[Table], options: ReadOptions) -> None:
    """Refuse a `--column` whose header is in none of the tables."""
    has_lookup = options.population is not None and not isinstance(options.population, float)
    for role, header in options.columns.items():
        present = any(
            table.find(header)
            or names_whole_table(table, header)
            or (role == "date" and headers_in(table, header))
            for table in tables
        )
        if header and not present and not (role == "population" and has_lookup):
            hint = suggest(header, [name for table in tables for name in table.headers])
            raise InputError(f"--column {role}: {tables[0].name} has no column '{header}'. {hint}")
