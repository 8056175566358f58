"""Turn the other layouts into the long one: a row for each region and day, a column for each count."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tvparam.data.roles import COUNTS, LABELS
from tvparam.notes.wording import listing
from tvparam.reading.columns.count_roles import best_counts, measure_of, same_count
from tvparam.reading.columns.date_column import date_headers, hints_for
from tvparam.reading.columns.file_names import stem
from tvparam.reading.columns.hints import rate_remedy
from tvparam.reading.columns.vocabulary import FORMS, WHEN, fold, meaning, tidy
from tvparam.reading.options import ReadOptions
from tvparam.reading.table import Origin, Table
from tvparam.reading.values.date_formats import looks_like_date
from tvparam.reading.values.dates import parse_dates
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
    table: Table, options: ReadOptions, chosen: Mapping[str, str], *, alone: bool
) -> dict[str, str]:
    """Reshape `table` in place, and return the roles that the user gave to its new columns.

    `chosen` maps roles to the headers that the user named. `alone` says that there is no other file.
    """
    named_roles = [role for role, header in options.columns.items() if names_whole_table(table, header)]
    days = _day_headers(table) if "date" not in chosen else []
    if days:
        _melt_days(table, days, options)
    elif set(chosen) - {*LABELS, "population"}:
        if (title := _title(table)) and measure_of(title) != "cases":
            table.facts["counts named by"] = title
        return {}
    spread = not named_roles and _spread_indicator(table, chosen.values())
    if _melt_diseases(table) or (not spread and not days and _melt_labelled_regions(table)):
        # The user's role is for the one stacked column that counts the same.
        stacked = {role: [name for name in _counts(table) if same_count(role, name)] for role in named_roles}
        return {role: names[0] for role, names in stacked.items() if len(names) == 1}
    if spread:
        return {}
    if not days and _counts(table):
        return {}
    values = (
        ["value"]
        if days
        else _value_headers(table) or _melt_regions(table, options.region, named_roles=bool(named_roles))
    )
    if len(values) != 1:
        return {}
    if named_roles:
        return {named_roles[0]: values[0]}
    header = _measure(table, values[0], alone=alone)
    table.frame = table.frame.drop(columns=header, errors="ignore").rename(columns={values[0]: header})
    table.origins[header] = table.origins.get(values[0], Origin(values[0]))
    return {}


def _is_count(header: str) -> bool:
    return meaning(header).is_count and meaning(header).subject != "population"


def _counts(table: Table) -> list[str]:
    return [header for header in best_counts(table, table.headers) if _is_count(header)]


def _day_headers(table: Table) -> list[str]:
    days = [header for header in table.headers if looks_like_date(re.sub(r" #\d+$", "", header))]
    if len(days) < 2:
        days = [header for header in table.headers if re.fullmatch(r"[2-5]\d{4}", header)]
        if days and date_headers(table.frame.drop(columns=days)):
            return []  # The numbers are codes of regions, not Excel serials.
    return days if len(days) > 1 else []


def _melt_days(table: Table, days: list[str], options: ReadOptions) -> None:
    headers = pd.Series([re.sub(r" #\d+$", "", day) for day in days])
    dates = parse_dates(headers, hints_for(table, "", options), where=f"{table.name}, header")
    if dates.guess:
        table.warn_of(dates.guess)
    if np.isnat(dates.days).any():
        wrong = days[int(np.isnat(dates.days).argmax())]
        raise InputError(f"{table.name}: the header '{wrong}' is not a date like the others. Correct it.")
    labels = table.frame.drop(columns=[*days, "date", "value"], errors="ignore")
    if len(labels.columns) and not any(meaning(header).is_place for header in labels):
        labels = labels.rename(
            columns={header: "region" for header in labels.columns[:1] if _is_unnamed(header)}
        )
    limits.check_shape(len(labels) * len(days), len(labels.columns) + 2, where=table.name)
    labels = labels.drop(columns=[name for name in labels.columns if _is_count(name)]).astype("category")
    frame = labels.iloc[np.repeat(np.arange(len(labels)), len(days))]
    when: Any = dates.days
    if dates.spans.any():  # As ranges, weeks and months keep their length.
        when = np.array(
            [f"{day - (span - 1)}/{day}" for day, span in zip(when, dates.spans.clip(1), strict=True)], object
        )
    table.frame = frame.assign(date=np.tile(when, len(labels)), value=table.frame[days].to_numpy().ravel())
    table.origins |= {
        "value": Origin(table.name, shown=f"{days[0]} to {days[-1]}"),
        "date": Origin("date", shown="(the headers)"),
    }
    table.facts |= {"layout": "one column a day", "day headers": dates.style}
    table.numbered_weeks = dates.numbered_weeks


def _is_unnamed(header: str) -> bool:
    return header == "column 1" or meaning(header).only("date")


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
    counts = _counts(table)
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
        if not any(_is_count(name) and not meaning(name).only("disease") for name in names):
            continue
        spread: dict[str, pd.Series] = {}
        for name in dict.fromkeys(map(str.casefold, filter(_is_count, names))):
            rows = np.isin(codes, [at for at, other in enumerate(names) if other.casefold() == name])
            spread |= {f"{name} ({value})": table.frame[value].where(rows) for value in values}
            where = f"{header}={next(other for other in names if other.casefold() == name)}"
            table.origins |= {
                f"{name} ({v})": replace(table.origins.get(v, Origin(v)), where=where) for v in values
            }
        if left := [name for name in names if not _is_count(name)]:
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
                option=table.option("ROLE", values[0]),
            )
        counted = np.isin(codes, [at for at, name in enumerate(names) if _is_count(name)])
        table.frame = table.frame.drop(columns=[header, *values]).assign(**spread)[counted]
        table.facts[SPREAD] = header
        table.facts["layout"] = ", ".join(
            filter(None, [table.facts.get("layout"), f"'{header}' names the count"])
        )
        return True
    return False


def _melt_diseases(table: Table) -> bool:
    """Unfold headers such as `flu_admissions` and `rsv_admissions`, so that each disease is a series."""
    counts, diseases = _counts(table), dict[str, dict[str, str]]()
    for header in counts:
        if (said := meaning(header)).disease:
            form = "" if said.form == "total" else said.form
            diseases.setdefault(said.disease.casefold(), {})[header] = " ".join(
                filter(None, [form, said.subject])
            )
    if len(diseases) < 2 or any(
        meaning(header).subject == "cases" and not meaning(header).disease for header in counts
    ):
        return False
    numeric = set(numeric_headers(table.frame)) - set(_time_headers(table))
    labels = [
        h
        for h in table.headers
        if h != DISEASE and (h not in numeric or meaning(h).is_place or meaning(h).subject == "population")
    ]
    labels = [header for header in labels if not _is_count(header)]
    parts = []
    for disease, names in diseases.items():
        if len(set(names.values())) < len(names):
            raise InputError(
                f"{table.name}: {listing(map(table.shown, names))} all count {disease}. Choose one, as in "
                f"{table.option('new_cases', next(iter(names)))}."
            )
        name = meaning(next(iter(names))).disease
        parts.append(table.frame[[*labels, *names]].rename(columns=names).assign(**{DISEASE: name}))
    _note_origins(table, diseases.values())
    table.frame, table.origins[DISEASE] = pd.concat(parts), Origin(DISEASE, shown="(the headers)")
    table.facts["layout"] = "one column a disease"
    return True


def _note_origins(table: Table, renamings: Iterable[Mapping[str, str]]) -> None:
    """For columns that were stacked under a new name, the headers that the file has."""
    stacked: dict[str, list[str]] = {}
    for names in renamings:
        for header, count in names.items():
            stacked.setdefault(count, []).append(header)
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
    if len(regions) < 2 or _counts(table):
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
    if not (
        named_roles or asked or (proper and (len(names) > 4 or _title(table) or _never_fall(table, names)))
    ):
        return []
    when = _time_headers(table)
    names += [header for header in table.headers if meaning(header).only("total")]
    limits.check_shape(len(table.frame) * len(names), len(when) + 2, where=table.name)
    table.frame = table.frame[when + names].melt(when, names, "region", "value", ignore_index=False)
    table.origins["value"] = Origin(table.name, shown=listing(names, 3))
    table.facts["layout"] = "one column a region"
    return ["value"]


def _never_fall(table: Table, names: list[str]) -> bool:
    steps = table.frame[names].apply(pd.to_numeric, errors="coerce").diff()
    rises, falls = int((steps > 0).sum().sum()), int((steps < 0).sum().sum())
    return 10 * min(rises, falls) < max(rises, falls)


def _title(table: Table) -> str | None:
    """The first text that says what is counted: of a column such as `target` with one value, the sheet's name,
    the titles and the file's name.
    """
    indicators = [
        table.frame[name].dropna()
        for name in table.headers
        if meaning(name).only("indicator", also=("place",))
    ]
    own = [tidy(column.iloc[0]) for column in indicators if column.nunique() == 1]
    rates = [text for text in own if "derived" in meaning(text).kinds]
    texts = [*own, *table.titles, stem(table.name)]
    return next(
        iter(rates or [text for text in texts if meaning(text).subject not in (None, "population")]), None
    )


def _measure(table: Table, header: str, *, alone: bool) -> str:
    """A header for cells that have none of their own."""
    remedy = (
        f"Say what it counts with {table.option('ROLE', header)}, where ROLE is one of {listing(COUNTS[:7])}."
    )
    title = _title(table)
    if title is None and not alone:
        raise InputError(f"{table.name} does not say what it counts. {remedy}")
    if title is None:
        table.warn("nameless_read_as_cases", option=table.option("ROLE", header))
        return " ".join(filter(None, [meaning(header).form, "cases"]))
    said = meaning(title)
    if "derived" in said.kinds:
        raise InputError(
            f"{table.name}: '{title}' suggests rates or means, not counts of people. "
            f"{rate_remedy(table, [header], title)}"
        )
    table.facts["counts named by"] = title
    if said.subject == "cases" and "confirmed" in title.lower() and not (meaning(header).form or said.form):
        return "confirmed"
    return " ".join(
        filter(
            None, [meaning(header).form or said.form, said.disease if said.is_bare_disease else said.subject]
        )
    )
