"""Turn the other layouts into the long one: a row for each region and day, a column for each count."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from tvparam.data.roles import LABELS
from tvparam.notes.wording import listing
from tvparam.reading.columns.count_roles import best_counts, counts_illness, measure_of, same_count
from tvparam.reading.columns.dated_columns import date_headers
from tvparam.reading.columns.day_columns import day_headers, melt_days
from tvparam.reading.columns.file_names import stem
from tvparam.reading.columns.nameless import title_of
from tvparam.reading.columns.rivals import prefer_totals
from tvparam.reading.columns.scales import scale_named
from tvparam.reading.columns.vocabulary import FORMS, WHEN, fold, meaning, tidy
from tvparam.reading.options import ReadOptions
from tvparam.reading.table import Origin, Table
from tvparam.reading.values.numbers import holds_numbers, numeric_headers
from tvparam.support import limits
from tvparam.support.errors import InputError

EVERY_COLUMN = "*"
DISEASE = "disease"
# The fact that names the column whose rows were spread into a column for each count.
SPREAD = "indicator"


def names_whole_table(table: Table, header: str) -> bool:
    """Whether the HEADER of `--column ROLE=HEADER` stands for all the cells of a wide table."""
    file = header.replace("\\", "/").rpartition("/")[2]
    return table.find(header) is None and (header == EVERY_COLUMN or file in (table.name, stem(table.name)))


def to_long_layout(
    table: Table, options: ReadOptions, chosen: Mapping[str, str]
) -> tuple[dict[str, str], str | None]:
    """Reshape `table` in place. `chosen` maps roles to the headers that the user named.

    Returns the roles that the user gave to its new columns, and the column of values if that has no name yet.
    """
    named_roles = [role for role, header in options.columns.items() if names_whole_table(table, header)]
    if named_roles and (
        melted := [name for name, origin in table.origins.items() if origin.header == table.name]
    ):
        return {named_roles[0]: melted[0]}, None
    days = day_headers(table) if "date" not in chosen else []
    if not days and not any(same_count(role, "cases") for role in (*chosen, *named_roles)):
        prefer_totals(table, options.decimal)
    if days:
        melt_days(table, days, options)
    elif set(chosen) - {*LABELS, "population"}:
        if (title := title_of(table)) and measure_of(title) != "cases":
            table.facts["counts named by"] = title
        return {}, None
    spread = not named_roles and _spread_indicator(table, chosen.values())
    if _melt_diseases(table) or (not spread and not days and _melt_labelled_regions(table)):
        # The user's role is for the one stacked column that counts the same.
        stacked = {
            role: [name for name in count_headers(table) if same_count(role, name)] for role in named_roles
        }
        return {role: names[0] for role, names in stacked.items() if len(names) == 1}, None
    if spread:
        return {}, None
    if not days and count_headers(table):
        return {}, None
    values = (
        ["value"]
        if days
        else _value_headers(table) or _melt_regions(table, options.region, named_roles=bool(named_roles))
    )
    if len(values) != 1:
        return {}, None
    if named_roles:
        return {named_roles[0]: values[0]}, None
    return {}, values[0]


def count_headers(table: Table) -> list[str]:
    return [header for header in best_counts(table, table.headers) if counts_illness(header)]


def _value_headers(table: Table) -> list[str]:
    """Headers such as `value` or `weekly_count`, which leave open what is counted."""
    nameless = [
        header
        for header in table.headers
        if meaning(header).only("value", *FORMS, also=("indicator",))
        and fold(header) != "no"
        and holds_numbers(table.frame[header])
    ]
    others = [header for header in _unknown_numbers(table) if header[:1].isupper()] if nameless else []
    return (
        [] if len(others) > 1 and not any(meaning(header).is_place for header in table.headers) else nameless
    )


def _spread_indicator(table: Table, taken: Collection[str]) -> bool:
    """Where a column says what each row counts, give each count a column of its own."""
    counts = count_headers(table)
    if any(meaning(header).subject != "cases" for header in counts):
        return False
    values = counts or _value_headers(table)
    labels = [header for header in table.headers if header not in (*values, *taken)] if values else []
    for header in sorted(labels, key=lambda name: "indicator" not in meaning(name).kinds):
        if pd.api.types.is_numeric_dtype(table.frame[header].dtype):
            continue
        codes, kinds = pd.factorize(table.frame[header])
        names = [tidy(kind) for kind in kinds] if len(kinds) <= 50 else []
        if len(names) == 1 and not meaning(header).kinds & {"indicator", "category"}:
            continue
        # A column of diseases says whose cases they are, and not what is counted.
        if not any(counts_illness(name) and not meaning(name).only("disease") for name in names):
            continue
        spread: dict[str, pd.Series] = {}
        for name in dict.fromkeys(map(str.casefold, filter(counts_illness, names))):
            rows = np.isin(codes, [at for at, other in enumerate(names) if other.casefold() == name])
            spread |= {f"{name} ({value})": table.frame[value].where(rows) for value in values}
            where = f"{header}={next(other for other in names if other.casefold() == name)}"
            table.origins |= {
                f"{name} ({v})": replace(table.origins.get(v, Origin(v)), where=where) for v in values
            }
        if left := [name for name in names if not counts_illness(name)]:
            table.facts["rows not used"] = f"those whose '{header}' is {listing(left)}"
        if unsure := [
            name
            for name in left
            if not re.search("(?i)test", name) and not meaning(name).kinds & {"derived", "denominator"}
        ]:
            table.warn(
                "indicator_rows_not_used",
                header=header,
                labels=unsure,
                option=table.option("new_cases", values[0]),
            )
        counted = np.isin(codes, [at for at, name in enumerate(names) if counts_illness(name)])
        table.frame = table.frame.drop(columns=[header, *values]).assign(**spread)[counted]
        table.facts[SPREAD] = header
        table.reshaped.add(header)
        table.facts["layout"] = ", ".join(
            filter(None, [table.facts.get("layout"), f"'{header}' names the count"])
        )
        return True
    return False


def _melt_diseases(table: Table) -> bool:
    """Unfold headers such as `flu_admissions` and `rsv_admissions`, so that each disease is a series."""
    counts, diseases = count_headers(table), dict[str, dict[str, str]]()
    spelt = {header: meaning(header).disease for header in counts if meaning(header).disease}
    if len(set(map(str.casefold, spelt.values()))) > 1:
        spelt |= _unknown_diseases(table, spelt)
    for header, disease in spelt.items():
        said = meaning(header)
        form = "" if said.form == "total" else said.form
        diseases.setdefault(disease.casefold(), {})[header] = " ".join(filter(None, [form, said.subject]))
    if len(diseases) < 2 or any(
        meaning(header).subject == "cases" and not meaning(header).disease for header in counts
    ):
        return False
    for disease, names in diseases.items():
        if len(set(names.values())) < len(names):
            raise InputError(
                f"{table.name}: {listing(map(table.shown, names))} all count {disease}. Choose one, as in "
                f"{table.option('new_cases', next(iter(names)))}."
            )
    stack_diseases(table, {spelt[next(iter(names))]: names for names in diseases.values()})
    return True


def _unknown_diseases(table: Table, known: Mapping[str, str]) -> dict[str, str]:
    """Headers like the `known` ones, but with a disease or a subtype that the vocabulary lacks; and its name."""
    patterns = {meaning(header).kinds - {"disease"} for header in known} - {frozenset[str]()}
    taken = set(map(str.casefold, known.values()))
    return {
        header: f"{said.disease} {said.rest}".strip()
        for header in numeric_headers(table.frame)
        if (said := meaning(header)).rest
        and said.counts_people
        and said.kinds - {"disease"} in patterns
        and said.disease.casefold() not in taken
    }


def stack_diseases(table: Table, diseases: Mapping[str, Mapping[str, str]]) -> None:
    """Put the columns of each disease below each other. Each disease maps its headers to the new ones."""
    numeric = set(numeric_headers(table.frame)) - set(_time_headers(table))
    labels = [
        header
        for header in table.headers
        if header != DISEASE
        and not counts_illness(header)
        and (header not in numeric or _labels_rows(table, header))
    ]
    parts = [
        table.frame[[*labels, *names]].rename(columns=names).assign(**{DISEASE: disease})
        for disease, names in diseases.items()
    ]
    _note_origins(table, diseases.values())
    table.frame, table.origins[DISEASE] = pd.concat(parts), Origin(DISEASE, shown="(the headers)")
    table.facts["layout"] = "one column a disease"


def _labels_rows(table: Table, header: str) -> bool:
    """Whether a column of numbers says what its rows are about."""
    said = meaning(header)
    is_delay = table.delays is not None and header == table.delays.header
    return is_delay or said.is_place or said.subject == "population" or said.only("stratum", "release")


def _note_origins(table: Table, renamings: Iterable[Mapping[str, str]]) -> None:
    """For columns that were stacked under a new name, the headers that the file has."""
    stacked: dict[str, list[str]] = {}
    for names in renamings:
        for header, count in names.items():
            stacked.setdefault(count, []).append(header)
            table.reshaped.add(header)
    for count, headers in stacked.items():
        table.origins[count] = Origin(EVERY_COLUMN, shown=listing(map(table.shown, headers), 3))


def _melt_labelled_regions(table: Table) -> bool:
    """Unfold headers such as `Cases_Guinea` and `Deaths (Mali)`."""
    if any(meaning(header).is_place and table.frame[header].nunique() > 1 for header in table.headers):
        return False
    regions: dict[str, dict[str, str]] = {}
    for header in table.headers:
        said = meaning(header)
        if said.counts_people and said.rest and not re.search(r"\d", said.rest):
            count = re.sub(r"[\W_]+", " ", header.replace(said.rest, " ")).strip().lower()
            regions.setdefault(said.rest, {})[header] = count
    if len(regions) < 2 or count_headers(table):
        return False
    when = _time_headers(table)
    parts = [
        table.frame[[*when, *names]].rename(columns=names).assign(region=name)
        for name, names in regions.items()
    ]
    table.frame = pd.concat([part.loc[:, ~part.columns.duplicated()] for part in parts])
    _note_origins(table, regions.values())
    table.facts["layout"] = "one column a region and count"
    return True


def _time_headers(table: Table) -> list[str]:
    dated = set(date_headers(table.frame))
    return [
        header
        for header in table.headers
        if not meaning(header).subject and (meaning(header).kinds & WHEN or header in dated)
    ]


def _unknown_numbers(table: Table) -> list[str]:
    return [
        header
        for header in numeric_headers(table.frame.drop(columns=_time_headers(table)))
        if (said := meaning(header)).rest
        and not (
            said.subject
            or said.kinds & {"derived", "other", "denominator", "code"}
            or re.fullmatch(r"column \d+", header)
        )
    ]


def _melt_regions(table: Table, wanted: Collection[str], *, named_roles: bool) -> list[str]:
    """Unfold a table whose headers are bare names, if something shows that they are regions."""
    names = _unknown_numbers(table)
    if not names or any(meaning(header).is_place for header in table.headers):
        return []
    asked = not {fold(name) for name in wanted}.isdisjoint(map(fold, names))
    proper = len(names) > 1 and all(len(name) > 1 and not name[0].islower() for name in names)
    titled = title_of(table) or any(map(scale_named, (*table.titles, stem(table.name))))
    if not (named_roles or asked or (proper and (len(names) > 4 or titled or _never_fall(table, names)))):
        return []
    when = _time_headers(table)
    names += [header for header in table.headers if meaning(header).only("total")]
    limits.check_shape(len(table.frame) * len(names), len(when) + 2, where=table.name)
    table.frame = table.frame[when + names].melt(when, names, "region", "value", ignore_index=False)
    table.origins["value"] = Origin(table.name, shown=listing(names, 3))
    table.reshaped |= set(names)
    table.facts["layout"] = "one column a region"
    return ["value"]


def _never_fall(table: Table, names: list[str]) -> bool:
    steps = table.frame[names].apply(pd.to_numeric, errors="coerce").diff()
    rises, falls = int((steps > 0).sum().sum()), int((steps < 0).sum().sum())
    return 10 * min(rises, falls) < max(rises, falls)
