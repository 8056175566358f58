"""Errors for a table without a known count. Every option that they offer has to give a right result."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from tvparam.notes.wording import listing
from tvparam.reading.columns.line_list import is_identifier
from tvparam.reading.columns.vocabulary import PLACES, WHEN, fold, meaning, names_everyone
from tvparam.reading.table import Table
from tvparam.reading.values.numbers import numeric_headers
from tvparam.support.errors import InputError
from tvparam.support.remedies import column_option


def no_counts(table: Table, skip: Collection[str]) -> InputError:
    numeric = [header for header in numeric_headers(table.frame) if header not in skip]
    measured = [header for header in numeric if not _is_label(table, header)]
    rates = [
        header for header in measured if "derived" in meaning(header).kinds or _has_fractions(table, header)
    ]
    usable = [header for header in measured if header not in rates and not _is_denominator(header)]
    if usable:
        usable.sort(key=lambda header: (not names_everyone(header), meaning(header).subject is None))
        wide = (
            f" If each column is a region, give {column_option('new_cases', '*')}."
            if sum(not meaning(header).subject for header in usable) > 1 and not _has_places(table)
            else ""
        )
        return InputError(
            f"{table.name}: no column is known as a count of cases. The candidates are "
            f"{listing(map(table.shown, usable))}. "
            f"{role_remedy(table, usable[0])}{wide}"
        )
    if rates:
        return InputError(
            f"{table.name} has no counts of people, and no header names a rate or a percentage of illness: "
            f"{listing(map(table.shown, rates))} may be rates or means. {rate_remedy(table, rates[0])}"
        )
    return InputError(
        f"{table.name} has no counts of people: no column but {listing(numeric) or 'the date'} holds numbers. "
        "Give a table of cases, rates or percentages by date; or, if each row is one case, --line-list."
    )


def role_remedy(table: Table, header: str) -> str:
    return (
        f"Name the column: give {table.option('new_cases', header)} if it counts each period's cases, "
        f"{table.option('confirmed', header)} if it is cumulative, or {table.option('active', header)} if it counts "
        "those who are ill on the day."
    )


def rate_remedy(table: Table, header: str) -> str:
    """Only the units that the values allow are offered."""
    highest = pd.to_numeric(table.frame[header], errors="coerce").max()
    units = [("rate", "a rate", np.inf), ("percent", "percentages", 100), ("proportion", "shares of 1", 1)]
    offers = [f"{table.option(role, header)} for {unit}" for role, unit, most in units if not highest > most]
    return (
        f"If the values are each period's own, give {', or '.join(offers)}. "
        "Otherwise give a table that has each period's own count, rate or percentage."
    )


def _is_label(table: Table, header: str) -> bool:
    """Dates and their parts, ages, codes, flags and coordinates."""
    said = meaning(header)
    if said.subject is not None:
        return said.subject == "population" or bool(said.kinds & {"code", "category"})
    labels = {*WHEN, *PLACES, "season", "stratum", "category", "release"}
    coordinate = fold(header) in ("lat", "latitude", "lon", "long", "longitude", "lag") or (
        fold(header) in ("x", "y") and {"x", "y"} <= set(map(fold, table.headers))
    )
    labelled = bool(said.kinds & labels) and "derived" not in said.kinds and not said.rest
    return labelled or coordinate or "category" in said.kinds or is_identifier(table, header)


def _is_denominator(header: str) -> bool:
    said = meaning(header)
    return said.subject is None and ("denominator" in said.kinds or bool(re.search("(?i)test|spec", header)))


def _has_fractions(table: Table, header: str) -> bool:
    values = pd.to_numeric(table.frame[header], errors="coerce").dropna()
    said = meaning(header)
    return (said.subject is None or said.is_bare_disease) and bool((values % 1 != 0).mean() > 0.5)


def _has_places(table: Table) -> bool:
    return any(meaning(header).is_place for header in table.headers)
