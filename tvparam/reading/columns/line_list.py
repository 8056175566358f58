"""Lists with one row for each case, which are counted by a column of dates."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from tvparam.data.roles import LABELS
from tvparam.reading.columns.dated_columns import date_headers
from tvparam.reading.columns.vocabulary import FORMS, WHEN, fold, meaning
from tvparam.reading.options import ReadOptions
from tvparam.reading.table import Origin, Table
from tvparam.reading.values.numbers import holds_numbers, numeric_headers
from tvparam.support import limits

CASES = "new cases"
_NOT_A_CASE = re.compile(r"(?i)discarded|negative|not an? case|non[- ]?case|ruled out|excluded|descartado")
# A column of dates that is filled on nearly as many rows as the fullest is as good as that.
_NEARLY_AS_FULL = 0.95
# In a table of counts each day has about as many rows as the next. In a list of cases they vary by more
# than this share.
_UNEVEN = 0.2
_FEWEST_TO_JUDGE = 8


def is_line_list(table: Table, chosen: Mapping[str, str], options: ReadOptions) -> bool:
    """Whether no column counts people, and the rows look like people."""
    if options.line_list is not None:
        return options.line_list
    if set(chosen) - {*LABELS, "population"} or len(table.headers) > limits.LINE_LIST_COLUMNS:
        return False
    numeric = [name for name in numeric_headers(table.frame) if not is_identifier(table, name)]
    several = [name for name in numeric if not _is_yes_or_no(table.frame[name])]
    if any(_may_count(name) for name in several) or not (dated := _date_columns(table, chosen)):
        return False
    rows_a_day = table.frame[max(dated, key=lambda name: table.frame[name].count())].value_counts()
    uneven = rows_a_day.std() > _UNEVEN * rows_a_day.mean()
    personal = any(_is_personal(table, name) for name in table.headers)
    if any(
        meaning(name).rest or _may_count(name)
        for name in numeric
        if not meaning(name).kinds & {"stratum", *WHEN}
    ):
        # With dates and numbers alone, and no date twice, the numbers are counts.
        is_table = {*dated, *numeric} == set(table.headers) and not table.frame[dated].duplicated().any()
        return bool(uneven and personal and not is_table)
    return bool(personal or rows_a_day.max() > 1)


def is_identifier(table: Table, header: str) -> bool:
    """Whether a column numbers the rows, whatever its header says."""
    if meaning(header).kinds & {"code", "place_code"}:
        return True
    values = pd.to_numeric(table.frame[header], errors="coerce").dropna()
    return (
        len(values) >= _FEWEST_TO_JUDGE
        and values.is_unique
        and values.max() - values.min() == len(values) - 1
        and (meaning(header).form is None and fold(header) not in ("cases", "confirmed"))
    )


def _may_count(header: str) -> bool:
    said = meaning(header)
    nameless = said.only("value", "denominator", *FORMS, also=("indicator",))
    return said.subject not in (None, "population") or nameless or "derived" in said.kinds


def _is_yes_or_no(column: "pd.Series[Any]") -> bool:
    return set(pd.to_numeric(column, errors="coerce").dropna().unique()) <= {0, 1}


def _is_personal(table: Table, header: str) -> bool:
    said, column = meaning(header), table.frame[header]
    own_id = "code" in said.kinds and not said.is_place and column.nunique() > len(column) / 2
    age_in_years = "stratum" in said.kinds and holds_numbers(column) and not said.rest
    return (
        own_id
        or age_in_years
        or "onset" in said.kinds
        or (said.subject == "cases" and is_identifier(table, header))
    )


def _date_columns(table: Table, chosen: Mapping[str, str]) -> list[str]:
    if named := chosen.get("date"):
        return [named]
    dated = [
        name for name in date_headers(table.frame) if not re.search(r"(?i)birth|\bdob\b|nasc|lahir", name)
    ]
    return dated or [
        name
        for name in table.headers
        if meaning(name).only("date", "week", also=("onset", "event", "year", "start"))
    ]


def count_rows(table: Table, chosen: Mapping[str, str]) -> dict[str, str]:
    """Reduce `table` to its dates, its places and a count of one a row. Returns the roles of its columns."""
    _drop_non_cases(table)
    date = _counting_date(table, _date_columns(table, chosen))
    if date and (undated := int(table.frame[date].isna().sum())):
        blank = table.frame.index[table.frame[date].isna()]
        table.warn(
            "undated_cases_left_out", undated=undated, cases=len(table.frame), header=date, row=blank[0]
        )
        table.frame = table.frame[table.frame[date].notna()]
    # Here a column `name` names people, not places.
    people = [
        name
        for name in table.headers
        if fold(name) in ("name", "nama", "nome") and name not in chosen.values()
    ]
    table.frame = table.frame.drop(columns=people).assign(**{CASES: 1.0})
    table.origins[CASES] = Origin(CASES, shown="(one for each row)")
    table.facts["layout"] = "a list of single cases"
    table.is_line_list = True
    return {"new_cases": CASES, **({"date": date} if date else {})}


def _counting_date(table: Table, headers: list[str]) -> str | None:
    """Of the columns that most cases have, the one nearest to infection that is observed."""
    most = max((table.frame[name].count() for name in headers), default=0)
    full = [name for name in headers if table.frame[name].count() >= _NEARLY_AS_FULL * most]

    def rank(header: str) -> tuple[bool, ...]:
        said = meaning(header)
        outcome = said.subject in ("deaths", "recovered") or "category" in said.kinds
        return (
            "onset" not in said.kinds,
            outcome,
            bool(said.rest),
            "reported" in said.kinds or "release" in said.kinds,
        )

    return min(full, key=rank, default=None)


def _drop_non_cases(table: Table) -> None:
    for header in table.headers:
        if not re.search(r"(?i)status|classifi|result", header):
            continue
        discarded = table.frame[header].astype(str).str.fullmatch(_NOT_A_CASE, na=False)
        if discarded.any() and not discarded.all():
            labels = table.frame[header][discarded].unique()
            table.warn("discarded_cases_left_out", rows=discarded.sum(), header=header, labels=labels)
            table.frame = table.frame[~discarded]
    has_id = any("code" in meaning(name).kinds and _is_personal(table, name) for name in table.headers)
    if has_id and (twice := table.frame.duplicated()).any():
        table.warn("repeated_cases_counted_once", rows=twice.sum())
        table.frame = table.frame[~twice]
