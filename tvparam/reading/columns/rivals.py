"""Several columns that could each be the cases: a total and its parts, such as confirmed and probable cases."""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from tvparam.data.roles import MEASURES
from tvparam.reading.columns.vocabulary import PER_PERIOD, WHEN, Meaning, fold, meaning
from tvparam.reading.table import Table
from tvparam.reading.values.numbers import numeric_headers, parse_numbers
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError

# A relation between columns has to hold in this share of the rows, since published tables have slips.
_MOST_ROWS = 0.9
_MOST_PARTS, _MOST_COLUMNS = 8, 100
_NO_RIVAL = frozenset({"derived", "code", "category", "denominator"})


def prefer_totals(table: Table, decimal: str | None) -> None:
    """Leave out the columns that count a part of the cases, where another column counts them all."""
    said = {header: meaning(header) for header in table.headers}
    totals = [header for header, words in said.items() if _may_be_total(words)]
    kinds = [header for header, words in said.items() if _may_be_kind_of_case(header, words)]
    if not totals or not set(kinds) - set(totals) or len(kinds) > _MOST_COLUMNS:
        return
    values = _values(table, list(dict.fromkeys([*totals, *kinds])), decimal)
    for total in [header for header in totals if header in values]:
        own = [
            name
            for name in kinds
            if name in values and name != total and _may_be_part(said[name], said[total])
        ]
        classes = [name for name in own if "case_class" in said[name].kinds]
        summed = _summing_to(values, [*classes, *(name for name in own if name not in classes)], total)
        if len({said[name].disease.casefold() for name in summed} - {""}) > 1 or total not in table.frame:
            continue
        parts = summed or [name for name in classes if _lies_within(values, name, classes, total)]
        if not any(said[name].subject or name in classes for name in parts):
            continue  # Columns with unknown names may be regions.
        # Only a part that would otherwise be taken for the cases has to go.
        table.frame = table.frame.drop(
            columns=[name for name in parts if said[name].is_count], errors="ignore"
        )
        if summed:
            whole = np.sum([values[name] for name in summed], axis=0)
            table.frame[total] = table.frame[total].mask(table.frame[total].isna(), whole)
        if not said[total].subject:
            table.rename(total, "total cases")


def _lies_within(values: dict[str, Floats], part: str, classes: Sequence[str], total: str) -> bool:
    """Whether `part` is one of the classes in `total`, although the table does not give them all."""
    if (
        not _is_smaller(values[part], values[total])
        or (np.diff(values[total]) == values[part][1:]).mean() > 0.5
    ):
        return False
    if fold(total) == "allcases" or (meaning(total).subject and not re.search("(?i)notif|positi", total)):
        return True
    # A bare `total` may be that of all the tests, and notified cases may include some that were discarded.
    return len(classes) > 1 and bool(
        2 * np.nansum([values[name] for name in classes]) > np.nansum(values[total])
    )


def _may_be_kind_of_case(header: str, said: Meaning) -> bool:
    if said.kinds & {*_NO_RIVAL, *WHEN, "hospital", "total", "everyone"} or re.search(
        "(?i)negati|positi|test", header
    ):
        return False
    return said.subject in ("cases", "infected") or (
        said.subject is None and bool(said.rest or "case_class" in said.kinds)
    )


def rivals_of(chosen: Collection[str], unused: Iterable[str]) -> list[str]:
    """Those of the `unused` columns of numbers that could be the cases, in place of the `chosen` ones."""
    has_cases = any(meaning(header).subject not in MEASURES.keys() - {"cases"} for header in chosen)

    def is_rival(said: Meaning) -> bool:
        is_other_measure = said.subject in MEASURES and not has_cases
        # Such as `total` or `daily_reports`.
        is_some_count = (
            said.subject is None
            and said.kinds.isdisjoint({"other", *WHEN})
            and (said.form in PER_PERIOD or said.only("total"))
        )
        return (_is_of_cases(said) or is_other_measure or is_some_count) and said.kinds.isdisjoint(_NO_RIVAL)

    return [header for header in unused if is_rival(meaning(header))]


def _is_of_cases(said: Meaning) -> bool:
    if said.kinds & {"derived", "hospital"} or ("other" in said.kinds and "case_class" not in said.kinds):
        return False
    return said.subject in ("cases", "infected") or (said.subject is None and "case_class" in said.kinds)


def _may_be_total(said: Meaning) -> bool:
    if "case_class" in said.kinds or said.rest:
        return False
    return said.only("total", "everyone") or (said.is_count and said.subject == "cases")


def _may_be_part(part: Meaning, total: Meaning) -> bool:
    """A running total and its increase are two forms of one count, and both are used."""
    same_disease = (
        not part.disease or not total.disease or part.disease.casefold() == total.disease.casefold()
    )
    same_form = (part.form in PER_PERIOD) == (total.form in PER_PERIOD)
    return same_disease and same_form and (part.form == "cumulative") >= (total.form == "cumulative")


def _values(table: Table, headers: Sequence[str], decimal: str | None) -> dict[str, Floats]:
    try:
        parsed = parse_numbers(
            Table(table.name, table.frame, delimiter=table.delimiter),
            numeric_headers(table.frame[[*headers]]),
            decimal,
            counts=True,
        )
    except InputError:  # The same error is raised when the chosen columns are read.
        return {}
    return {header: column.values for header, column in parsed.items()}


def _summing_to(values: dict[str, Floats], headers: Sequence[str], total: str) -> list[str]:
    """Two or more of `headers` whose sum is the column `total`."""
    rows = np.flatnonzero(values[total] > 0)[:: 1 + len(values[total]) // 2000]
    cells = pd.DataFrame({name: values[name][rows] for name in headers[:_MOST_PARTS]}).fillna(0)
    for size in range(len(cells.columns), 1, -1):
        for parts in combinations(cells.columns, size):
            if len(rows) and (cells[[*parts]].sum(axis=1) == values[total][rows]).mean() >= _MOST_ROWS:
                return list(parts)
    return []


def _is_smaller(part: Floats, total: Floats) -> bool:
    known = np.isfinite(part)
    return bool(known.any() and (part <= total)[known].mean() >= _MOST_ROWS and (part < total).any())
