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
_MOST_PARTS = 8
_NO_RIVAL = frozenset({"derived", "code", "category", "denominator"})


def prefer_totals(table: Table, decimal: str | None) -> None:
    """Leave out the columns that count one class of the cases, where another column counts them all."""
    said = {header: meaning(header) for header in table.headers}
    totals = [header for header, words in said.items() if _may_be_total(words)]
    classes = [
        header for header, words in said.items() if "case_class" in words.kinds and _is_of_cases(words)
    ]
    if not totals or not classes:
        return
    values = _values(table, [*totals, *classes], decimal)
    for total in filter(values.__contains__, totals):
        own = [name for name in classes if name in values and _may_be_part(said[name], said[total])]
        parts = _summing_to(values, own, total)
        if not parts and _is_named_as_all_cases(total):
            parts = [name for name in own if _is_smaller(values[name], values[total])]
        # Only a part that would otherwise be taken for the cases has to go.
        if mistaken := [name for name in parts if said[name].is_count and name in table.frame]:
            table.frame = table.frame.drop(columns=mistaken)
            if not said[total].subject:
                table.rename(total, "total cases")


def rivals_of(chosen: Collection[str], unused: Iterable[str]) -> list[str]:
    """Those of the `unused` columns of numbers that could be the cases, in place of the `chosen` ones."""
    has_cases = any(meaning(header).subject not in MEASURES.keys() - {"cases"} for header in chosen)

    def is_rival(said: Meaning) -> bool:
        is_other_measure = said.subject in MEASURES and not has_cases
        # Such as `total` or `daily_reports`.
        is_some_count = (
            said.subject is None and said.form is not None and said.kinds.isdisjoint({"other", *WHEN})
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


def _is_named_as_all_cases(header: str) -> bool:
    """A bare `total` may be that of all the tests, and notified cases may include some that were discarded."""
    return fold(header) == "allcases" or bool(
        meaning(header).subject and not re.search("(?i)notif|positi", header)
    )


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
