"""The rows of a regression: from a plain table as it stands, or from repaired surveillance series."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from tvparam.api.record import RegionNotes
from tvparam.api.settings import Settings
from tvparam.api.study import Source, Study
from tvparam.estimation.fit_options import RegressOptions
from tvparam.estimation.terms import Term, parse_term, split_terms
from tvparam.models.catalog import ModelChoice
from tvparam.support.errors import InputError, suggest
from tvparam.surveillance.reading import read, read_table
from tvparam.surveillance.repair import repair
from tvparam.surveillance.series import COUNTS, Dataset, Reports

# Putri et al. 2023 regress the day's cases on its vaccinations and recoveries.
RESPONSE, PREDICTORS = "new_cases", {"vaccinated": "diff(vaccinated)", "new_recovered": "new_recovered"}
_NAME_THEM = "Name the columns with --response and --predictors."


@dataclass(frozen=True)
class Sample:
    response: "pd.Series[float]"
    predictors: pd.DataFrame
    notes: RegionNotes
    simulated: bool


def read_samples(settings: Settings, sources: Sequence[Source]) -> tuple[Study, dict[str, Sample]]:
    """A table that has every named column is used as it stands. Anything else is read as counts."""
    options, table = settings.regress, pd.DataFrame()
    if len(sources) == 1 and not settings.columns and options.response:
        with suppress(InputError):  # The reader of series reports it.
            table = read_table(sources[0], settings)
    if options.response:
        needed = [term.column for term in _terms(options, table.columns, "", ())]
        if options.predictors and set(needed) <= set(table.columns):
            return _from_table(settings, table)
        for name in (name for name in needed if name not in COUNTS and name not in table):
            raise InputError(
                f"There is no column '{name}'. {suggest(name, [*table.columns, *COUNTS], most=40)}"
            )
        if not set(needed) <= set(COUNTS):
            raise InputError(
                "Give --predictors, and name only the file's own headers or only tvparam's column names. "
                "The daily increase of a header is diff(HEADER)."
            )
    return _from_series(settings, sources)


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


def _from_table(settings: Settings, table: pd.DataFrame) -> tuple[Study, dict[str, Sample]]:
    terms = _terms(settings.regress, table.columns, "", ())
    digest = hashlib.sha256(table.to_csv(index=False).encode()).hexdigest()
    simulated = (
        "simulated" in table and table["simulated"].astype(str).str.lower().isin(["true", "1.0"]).any()
    )
    notes = RegionNotes(assumptions=("The columns are used as they stand, without repairs.",))
    samples = {
        region: Sample(*_sample(rows, terms, settings), notes, bool(simulated))
        for region, rows in _regions(_in_order(table, settings), settings.region).items()
    }
    return Study(settings, ModelChoice(), Dataset({}, {}, [], digest)), samples


def _in_order(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Sorted by a `date` column if there is one that can be read, and else in the file's order."""
    if (header := _header(table, "date")) and table[header].dtype.kind != "f":
        dates = pd.to_datetime(
            table[header], format=settings.date_format or "ISO8601", errors="coerce", utc=True
        )
        if dates.notna().all():
            days = pd.DatetimeIndex(dates, name="date").tz_localize(None).normalize()
            return table.set_axis(days).sort_index(kind="stable")
    if settings.start or settings.until:
        raise InputError(
            "--start and --until need a column 'date', written YYYY-MM-DD or as --date-format says."
        )
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="row"))


def _regions(table: pd.DataFrame, wanted: Sequence[str]) -> Mapping[str, pd.DataFrame]:
    """A `region` column splits a table of dated series. Without dates it only selects rows."""
    header = _header(table, "region")
    if header is None:
        if wanted:
            raise InputError("--region needs a column 'region'. Rename the column, or leave the option out.")
        return {"": table}
    names = table[header].fillna("").astype(str)
    for name in sorted(set(wanted) - set(names)):
        raise InputError(f"There is no region '{name}'. {suggest(name, names.unique())}")
    if not wanted and (table.index.name != "date" or names.is_unique):
        return {"": table}
    return {name: table[(names == name).to_numpy()] for name in wanted or names.unique()}


def _header(table: pd.DataFrame, role: str) -> str | None:
    return next((header for header in table.columns if header.casefold() == role), None)


def _from_series(settings: Settings, sources: Sequence[Source]) -> tuple[Study, dict[str, Sample]]:
    try:
        study = Study(settings, ModelChoice(), read(sources, settings))
    except InputError as error:
        hint = "" if settings.regress.response else f" For a plain table: {_NAME_THEM}"
        raise InputError(f"{error}{hint}") from None
    samples, failures = study.each_region(partial(_series_sample, settings), "Reading")
    return replace(study, dataset=replace(study.dataset, failures=study.dataset.failures | failures)), samples


def _series_sample(settings: Settings, reports: Reports) -> Sample:
    series = repair(reports, settings.model_copy(update={"start": None}))
    table = pd.DataFrame(dict(series.columns), index=pd.DatetimeIndex(series.dates, name="date"))
    usual = [term for column, term in PREDICTORS.items() if column in table and column not in series.assumed]
    terms = _terms(settings.regress, table.columns, RESPONSE, usual)
    for name in (term.column for term in terms if term.column not in table):
        raise InputError(f"{series.region} has no column '{name}'. {suggest(name, table.columns)}")
    if len(terms) < 2:
        raise InputError(f"{series.region} has no vaccinations or recoveries to regress on. {_NAME_THEM}")
    repairs = tuple(r for r in series.repairs if settings.start is None or r.last >= settings.start)
    assumed = tuple({series.assumed[term.column] for term in terms if term.column in series.assumed})
    return Sample(*_sample(table, terms, settings), RegionNotes("", repairs, assumed), series.simulated)
