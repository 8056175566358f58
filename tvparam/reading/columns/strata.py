"""Tables with several rows for a region and day: groups to sum, and diseases or indicators to keep apart."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tvparam.data.roles import MEASURES
from tvparam.notes.wording import listing
from tvparam.reading.columns.dated_columns import date_headers
from tvparam.reading.columns.region_column import Codes, Places, combine, find_places
from tvparam.reading.columns.spellings import merged_spellings
from tvparam.reading.columns.vocabulary import meaning, names_everyone, tidy
from tvparam.reading.rows.totals import counted_once
from tvparam.reading.table import Table
from tvparam.reading.values.numbers import holds_numbers
from tvparam.support import limits
from tvparam.support.arrays import Flags, Floats
from tvparam.support.errors import InputError
from tvparam.support.remedies import column_option, where_option

# Where this share of a region's days have rows that disagree, they are no mere corrections.
_MANY_CONFLICTS = 1 / 3
# Two unnamed series in one column conflict in half their rows.
_TWO_SERIES = 0.45
# A column may leave this share of the repeated rows untold, and still tell them apart.
_UNTOLD = 0.05
_MOST_LABELS = 200


@dataclass(frozen=True)
class Grouping:
    places: Places
    """One for each region and, where there are several, each disease or indicator."""
    series: list[str]
    """The columns that tell diseases or indicators apart."""
    strata: list[str]
    """The columns over which the rows of a day are summed."""
    kept: Flags
    """The rows that count each person once."""


def group_rows(
    table: Table,
    times: Codes,
    numbers: Mapping[str, Floats],
    chosen: Mapping[str, str],
    skip: Collection[str],
    *,
    summable: bool,
) -> Grouping:
    """`times` tell days and releases apart, and `skip` are their headers. Rates are not `summable`.

    Rows that are merely repeated are left for repair, which keeps the last of each day.
    """
    places = find_places(table, chosen.get("region"), times)
    labels = [name for name in table.headers if name not in (*skip, *places.headers, *numbers)]
    named = [stratum] if (stratum := chosen.get("stratum")) else []
    series = [name for name in labels if name not in named and _names_series(table, name)]
    kept = _counted_rows(table, series)
    keys = combine([places.codes, times, *(_codes(table, name) for name in series)])
    if keys.max() + 1 == len(keys) or table.is_line_list:
        return Grouping(_by_series(table, places, series), series, [], kept)
    strata = named + [
        name for name in labels if name not in (*named, *series) and _is_stratum(table, name, keys)
    ]
    # With releases, the parts would stay in use when a later release fills in their total.
    counts = [values for header, values in numbers.items() if meaning(header).subject != "population"]
    has_value = np.asarray(np.isfinite(counts).any(axis=0)) if len(skip) == 1 else np.ones(len(keys), bool)
    while True:
        if summable:
            once = kept & counted_once(
                table.frame, strata, keys, next(iter(numbers.values()), None), has_value
            )
        else:
            once = kept & _for_everyone(table, strata)
        fine = combine([keys, *(_codes(table, name) for name in strata)])
        shares = _conflict_shares(
            places.codes[once], fine[once], [values[once] for values in numbers.values()]
        )
        if shares.max() < _MANY_CONFLICTS or _separates(table, next(iter(skip)), fine):
            break
        telling = [
            name
            for name in labels
            if name not in (*strata, *series) and _tells_apart(table, name, fine, once)
        ]
        if kinds := [name for name in telling if meaning(name).kinds & {"category", "indicator", "pathogen"}]:
            series.append(kinds[0])
            keys = combine([keys, _codes(table, kinds[0])])
        elif len(telling) == 1 and not places.headers and not series and "region" not in chosen:
            table.warn("label_taken_for_region", header=telling[0])
            return group_rows(
                table, times, numbers, {**chosen, "region": telling[0]}, skip, summable=summable
            )
        elif telling or (not strata and np.median(shares) >= _TWO_SERIES):
            raise _several_rows(table, telling, summable=summable)
        else:
            break
    if strata and not summable:
        _check_one_group(table, strata, keys, once)
        table.warn("rows_for_everyone_used", headers=strata)
    elif automatic := [name for name in strata if name not in named]:
        table.warn("strata_combined", headers=automatic)
    return Grouping(_by_series(table, places, series), series, strata, once)


def _for_everyone(table: Table, strata: Sequence[str]) -> Flags:
    """The rows for all ages and the like, in each of the `strata` that has such."""
    rows = np.ones(len(table.frame), bool)
    for header in strata:
        codes, groups = pd.factorize(table.frame[header], use_na_sentinel=False)
        everyone = np.array([names_everyone(group) for group in groups])[codes]
        if (rows & everyone).any():
            rows &= everyone
    return rows


def _check_one_group(table: Table, strata: Sequence[str], keys: Codes, rows: Flags) -> None:
    for header in strata:
        if len(np.unique(combine([keys, _codes(table, header)])[rows])) > len(np.unique(keys[rows])):
            raise InputError(
                f"{table.name}: rates cannot be summed over '{header}', and there is no single row for everyone. "
                f"Pick one group, as in {where_option(header, tidy(table.frame[header][rows].dropna().iloc[0]))}."
            )


def _codes(table: Table, header: str) -> Codes:
    if _values(table, header):
        return merged_spellings(table.frame[header])[0]
    return np.asarray(pd.factorize(table.frame[header], use_na_sentinel=False)[0])


def _values(table: Table, header: str) -> list[str]:
    """A column's distinct labels, or none if it has too many to be labels."""
    distinct = table.frame[header].dropna().unique()
    return [tidy(cell) for cell in distinct] if len(distinct) <= _MOST_LABELS else []


def _names_series(table: Table, header: str) -> bool:
    """Whether a column names several diseases or indicators, whose rows are never to be summed."""
    if pd.api.types.is_numeric_dtype(table.frame[header].dtype) or table.frame[header].nunique() < 2:
        return False
    if meaning(header).only("pathogen", "indicator", also=("place",)):
        return True
    values = _values(table, header)
    diseases = [meaning(value).disease.casefold() for value in values]
    return (
        len(set(diseases) - {""}) > 1
        and 2 * diseases.count("") < len(values)
        and not meaning(header).kinds & {"category"}
    )


def _counted_rows(table: Table, series: Sequence[str]) -> Flags:
    """Without the rows of rates, tests and the like, if rows of cases remain."""
    kept = np.ones(len(table.frame), bool)
    for header in series:
        others = [
            value
            for value in _values(table, header)
            if (said := meaning(value)).kinds & {"derived", "other"}
            or said.subject not in (None, "infected", *MEASURES)
            or (said.subject is None and "denominator" in said.kinds)
        ]
        if others and len(others) < table.frame[header].nunique() and "pathogen" not in meaning(header).kinds:
            table.warn("rows_are_no_cases", header=header, labels=others)
            kept &= ~table.frame[header].map(tidy).isin(others).to_numpy()
    return kept


def _is_stratum(table: Table, header: str, keys: Codes) -> bool:
    """Age, sex, places smaller than those asked for, and any label that has a row for everyone."""
    said = meaning(header)
    known = "stratum" in said.kinds and not said.subject and "derived" not in said.kinds
    if known and said.rest and holds_numbers(table.frame[header]):
        return False  # Such as `AGE 0-4`, which is a count.
    if not (
        known
        or said.is_place
        or (_is_text(table, header) and any(map(names_everyone, _values(table, header))))
    ):
        return False
    return bool(_groups(table, header, keys) > keys.max() + 1)


def _is_text(table: Table, header: str) -> bool:
    return not holds_numbers(table.frame[header]) and not date_headers(table.frame[[header]])


def _groups(table: Table, header: str, keys: Codes) -> int:
    return int(combine([keys, _codes(table, header)]).max()) + 1


def _separates(table: Table, header: str, keys: Codes) -> bool:
    """Whether `header` tells apart nearly all the rows that share a key."""
    return bool(len(keys) - _groups(table, header, keys) <= _UNTOLD * (len(keys) - keys.max() - 1))


def _tells_apart(table: Table, header: str, keys: Codes, rows: Flags) -> bool:
    """Whether a label tells apart a good part of the `rows` that share a key."""
    column, said = table.frame[header], meaning(header)
    if 2 * column.nunique() > len(column) or not (
        _is_text(table, header) or said.kinds & {"code", "category"} or column.isin([0, 1]).all()
    ):
        return False
    before, after = (len(np.unique(codes[rows])) for codes in (keys, combine([keys, _codes(table, header)])))
    return bool(after - before > _UNTOLD * (rows.sum() - before))


def _conflict_shares(codes: Codes, keys: Codes, columns: Sequence[Floats]) -> Floats:
    """For each region, the share of values that differ from an earlier one for the same day."""
    shares = np.zeros(codes.max() + 1)
    for values in columns:
        cells = pd.DataFrame({"code": codes, "key": keys, "value": values}).dropna().drop_duplicates()
        conflicts = np.bincount(cells["code"], cells["key"].duplicated(), len(shares))
        # A region counts as having six rows at least, so that one correction in a short file is no pattern.
        shares = np.maximum(shares, conflicts / np.bincount(cells["code"], minlength=len(shares)).clip(6))
    return shares


def _by_series(table: Table, places: Places, series: Sequence[str]) -> Places:
    if not series:
        return places
    codes = combine([places.codes, *(_codes(table, name) for name in series)])
    limits.at_most(int(codes.max()) + 1, limits.REGIONS, what="regions", where=table.name)
    rows = np.unique(codes, return_index=True)[1]
    spelt = [merged_spellings(table.frame[name]) for name in series]
    labels = [", ".join(filter(None, (names[index[row]] for index, names in spelt))) for row in rows]
    pick = "" if series[0] in table.origins else f"{series[0]}={tidy(table.frame[series[0]].iloc[0])}"
    table.warn("series_kept_apart", series=list(dict.fromkeys(labels)), where=pick)
    apart = [
        replace(places.places[places.codes[row]], series=label)
        for row, label in zip(rows, labels, strict=True)
    ]
    return Places(codes, apart, places.headers)


def _several_rows(table: Table, telling: Sequence[str], *, summable: bool) -> InputError:
    cause = f"{table.name} has several rows for most days of a region."
    if not telling:
        return InputError(
            f"{cause} If a column tells them apart, give --column region=HEADER to keep them apart, or "
            "--column stratum=HEADER to sum them. Otherwise keep one row for each."
        )
    first = tidy(table.frame[telling[0]].dropna().iloc[0])
    if not summable:
        return InputError(
            f"{cause} They differ in {listing(telling)}. Pick one, as in {where_option(telling[0], first)}."
        )
    return InputError(
        f"{cause} They differ in {listing(telling)}. Pick one, as in {where_option(telling[0], first)}; "
        f"or, if they are separate groups of the same cases, sum them with {column_option('stratum', telling[0])}."
    )
