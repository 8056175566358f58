"""The rows of a regression: from a plain table as it stands, or from repaired surveillance series."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from tvparam.data.daily_grid import DailyGrid
from tvparam.data.repair import repair
from tvparam.data.roles import COUNTS
from tvparam.data.snapshot import PublishedRegion, Snapshot
from tvparam.estimation.options import RegressOptions
from tvparam.estimation.regression.terms import Term, parse_term, split_terms
from tvparam.models.catalog import ModelChoice
from tvparam.notes.note import assumption, remark, unique
from tvparam.reading.archive import Archive
from tvparam.reading.columns.plain_table import plain_rows
from tvparam.reading.columns.recognise import simulated_rows
from tvparam.reading.formats.load import load
from tvparam.reading.read import check_headers
from tvparam.reading.rows.selection import select_rows
from tvparam.reading.table import Table
from tvparam.support.errors import InputError, suggest
from tvparam.workflows.inputs import Inputs, archive_of, notes_of, sources_of
from tvparam.workflows.record import RegionNotes
from tvparam.workflows.request import Request
from tvparam.workflows.settings import Settings

# Putri et al. 2023 regress the day's cases on its vaccinations and recoveries.
RESPONSE, PREDICTORS = "new_cases", {"vaccinated": "diff(vaccinated)", "new_recovered": "new_recovered"}
_NAME_THEM = "Name the columns with --response and --predictors."


@dataclass(frozen=True)
class Sample:
    response: "pd.Series[float]"
    predictors: pd.DataFrame
    notes: RegionNotes
    simulated: bool


def read_samples(request: Request) -> tuple[Inputs, dict[str, Sample]]:
    """A table that has every named column is used as it stands. Anything else is read as counts."""
    settings, sources = request.settings, sources_of(request)
    options, headers = settings.regress, list[str]()
    if not options.response:
        return _from_series(request)
    if len(sources) == 1 and settings.columns.keys() <= {"date", "region"}:
        table = load(sources[0], settings, [term.column for term in _terms(options, (), "", ())])
        select_rows([table], settings.where)
        headers = table.headers
    needed = [term.column for term in _terms(options, headers, "", ())]
    if len(needed) > 1 and set(needed) <= set(headers):
        return _from_table(request, table)
    for name in (name for name in needed if name not in COUNTS and name not in headers):
        raise InputError(f"There is no column '{name}'. {suggest(name, [*headers, *COUNTS], most=40)}")
    if not set(needed) <= set(COUNTS):
        raise InputError(
            "Give --predictors, and name only the file's own headers or only tvparam's column names. "
            "The daily increase of a header is diff(HEADER)."
        )
    return _from_series(request)


def _terms(
    options: RegressOptions, headers: Collection[str], response: str, usual: Sequence[str]
) -> list[Term]:
    """The response, then the predictors."""
    named = [text for group in options.predictors for text in split_terms(group, headers)]
    return [parse_term(text, headers) for text in (options.response or response, *(named or usual))]


def _sample(
    table: pd.DataFrame, terms: Sequence[Term], settings: Settings
) -> tuple["pd.Series[float]", pd.DataFrame]:
    """Terms are worked out before the days are cut, so that a lag or difference can reach back."""
    response, predictors = (
        terms[0](table).rename(terms[0].text),
        pd.DataFrame({t.text: t(table) for t in terms[1:]}),
    )
    if table.index.name != "date":
        return response, predictors
    days = slice(*(day and pd.Timestamp(day) for day in (settings.start, settings.until)))
    return response.loc[days], predictors.loc[days]


def _from_table(request: Request, table: Table) -> tuple[Inputs, dict[str, Sample]]:
    settings = request.settings
    check_headers([table], settings)
    terms = _terms(settings.regress, table.headers, "", ())
    regions = plain_rows(table, unique(term.column for term in terms), settings)
    dated = "dates" in table.facts
    if not dated and (settings.start or settings.until):
        raise InputError("--start and --until need a column of dates. Name it with --column date=HEADER.")
    if dated and any(function != "log" for term in terms for function, _ in term.steps):
        _check_spacing(table, regions)
    notes = RegionNotes(notes=(assumption("rows_as_they_stand", by_date=dated),))
    simulated = bool(simulated_rows(table, table.find("simulated")).any())
    samples = {
        name: Sample(*_sample(rows, terms, settings), notes, simulated) for name, rows in regions.items()
    }
    unused_options = dict.fromkeys(
        ("as_of", "missing", "revisions", "line_list", "per"), remark("table_as_it_stands")
    )
    return Inputs(
        request,
        ModelChoice(),
        Snapshot({}, {}, [], table.sha256, tuple(table.notes), unused_options),
        Archive([], settings),
    ), samples


def _check_spacing(table: Table, regions: Mapping[str, pd.DataFrame]) -> None:
    """Months differ by up to three days, and still count as even."""
    for rows in regions.values():
        gaps = np.diff(rows.index.to_numpy("datetime64[D]")).astype(int)
        if len(gaps) and gaps.max() >= 1.5 * gaps.min():
            table.warn("uneven_dates")
            return


def _from_series(request: Request) -> tuple[Inputs, dict[str, Sample]]:
    settings = request.settings
    try:
        archive = archive_of(request, ModelChoice())
        inputs = Inputs(request, ModelChoice(), archive.known_at(), archive)
    except InputError as error:
        hint = "" if settings.regress.response else f" For a plain table: {_NAME_THEM}"
        raise InputError(f"{error}{hint}") from None
    samples, failures = inputs.each_region(partial(_series_sample, settings), "Reading")
    return replace(
        inputs, snapshot=replace(inputs.snapshot, failures=inputs.snapshot.failures | failures)
    ), samples


def _series_sample(settings: Settings, reports: PublishedRegion) -> Sample:
    repaired = repair(reports, settings.model_copy(update={"start": None}))
    if not repaired.scale.is_count:
        raise InputError(
            f"The values of {repaired.region} are a {repaired.scale.unit}, and not counts. {_NAME_THEM}"
        )
    series = DailyGrid.of(repaired)
    table = pd.DataFrame(dict(series.columns), index=pd.DatetimeIndex(series.dates, name="date"))
    usual = [term for column, term in PREDICTORS.items() if column in table and column not in series.assumed]
    terms = _terms(settings.regress, table.columns, RESPONSE, usual)
    for name in (term.column for term in terms if term.column not in table):
        raise InputError(f"{series.region} has no column '{name}'. {suggest(name, table.columns)}")
    if len(terms) < 2:
        raise InputError(f"{series.region} has no vaccinations or recoveries to regress on. {_NAME_THEM}")
    repairs = tuple(r for r in series.repairs if settings.start is None or r.last >= settings.start)
    assumed = tuple({series.assumed[term.column] for term in terms if term.column in series.assumed})
    return Sample(
        *_sample(table, terms, settings),
        notes_of([replace(repaired, repairs=repairs)], notes=assumed),
        repaired.simulated,
    )
