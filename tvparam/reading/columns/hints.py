"""Errors for a table without a known count. Every option that they offer has to give a right result."""

import re
from collections.abc import Collection, Sequence

import pandas as pd

from tvparam.notes.wording import listing
from tvparam.reading.columns.line_list import is_identifier
from tvparam.reading.columns.vocabulary import PLACES, WHEN, fold, meaning
from tvparam.reading.table import Table
from tvparam.reading.values.numbers import numeric_headers
from tvparam.support.errors import InputError


def no_counts(table: Table, skip: Collection[str]) -> InputError:
    numeric = [header for header in numeric_headers(table.frame) if header not in skip]
    measured = [header for header in numeric if not _is_label(table, header)]
    rates = [
        header for header in measured if "derived" in meaning(header).kinds or _has_fractions(table, header)
    ]
    usable = [header for header in measured if header not in rates and not _is_denominator(header)]
    if usable:
        usable.sort(key=lambda header: meaning(header).subject is None)
        wide = (
            " If each column is a region, give --column 'ROLE=*'."
            if len(usable) > 1 and not _has_places(table)
            else ""
        )
        return InputError(
            f"{table.name}: no column is known as a count of cases. The candidates are "
            f"{listing(map(table.shown, usable))}. "
            f"Name one, as in {table.option('ROLE', usable[0])}, where ROLE is new_cases (per period), confirmed "
            f"(cumulative) or active (current).{wide}"
        )
    if rates:
        return InputError(
            f"{table.name} has no counts of people: {listing(map(table.shown, rates))} are rates or "
            f"means. {rate_remedy(table, rates)}"
        )
    return InputError(
        f"{table.name} has no counts of people: no column but {listing(numeric) or 'the date'} holds numbers. "
        "Give a table of cases by date; or, if each row is one case, --line-list."
    )


def rate_remedy(table: Table, headers: Sequence[str], title: str = "") -> str:
    """A percentage of visits or tests, or a mean, cannot be turned into cases. A rate per head can."""
    shares = r"(?i)%|perc|pct|prop|positivity|weighted|smooth|av(era)?g|mean|rolling|cum|ratio|growth|change"
    per_head = [header for header in headers if not re.search(shares, f"{table.shown(header)} {title}")]
    if not per_head:
        return "Give a table of counts."
    return (
        f"If one is new cases for a fixed number of people, name it and that base, as in "
        f"{table.option('rate', per_head[0])} --per 100000, with the population."
    )


def _is_label(table: Table, header: str) -> bool:
    """Dates and their parts, ages, codes, flags and coordinates."""
    said = meaning(header)
    if said.subject is not None:
        return said.subject == "population" or bool(said.kinds & {"code", "category"})
    labels = {*WHEN, *PLACES, "season", "stratum", "category", "release"}
    coordinate = fold(header) in ("lat", "latitude", "lon", "long", "longitude", "x", "y", "lag")
    labelled = bool(said.kinds & labels) and "derived" not in said.kinds and not said.rest
    return labelled or coordinate or "category" in said.kinds or is_identifier(table, header)


def _is_denominator(header: str) -> bool:
    said = meaning(header)
    return said.subject is None and ("denominator" in said.kinds or bool(re.search("(?i)test|spec", header)))


def _has_fractions(table: Table, header: str) -> bool:
    values = pd.to_numeric(table.frame[header], errors="coerce").dropna()
    return meaning(header).subject is None and bool((values % 1 != 0).mean() > 0.5)


def _has_places(table: Table) -> bool:
    return any(meaning(header).is_place for header in table.headers)
