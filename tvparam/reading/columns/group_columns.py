"""Tables that have one column for each age group, or one for each year."""

import re

from tvparam.notes.wording import listing
from tvparam.reading.columns.count_roles import same_count
from tvparam.reading.columns.vocabulary import meaning
from tvparam.reading.table import Origin, Table
from tvparam.reading.values.numbers import numeric_headers

_AGES = re.compile(
    r"(?i)(?:age[sd]?[ _]?)?(\d+ ?(?:-|–|_|to) ?\d+|\d+[ _]?(?:\+|plus)|(?:<|under[ _]?)\d+)(?:[ _]?y(?:ea)?r?s?)?$"
)


def melt_ages(table: Table) -> None:
    """Unfold headers such as `cases_0-17` and `cases_65+`, in a table that has no column for all ages."""
    matches = {header: match for header in numeric_headers(table.frame) if (match := _AGES.search(header))}
    counts = {header[: match.start()].strip(" _(") for header, match in matches.items()}
    others = [meaning(header) for header in table.headers if header not in matches]
    if (
        len(matches) < 2
        or len(counts) != 1
        or any(said.counts_people or said.only("total", "value", "stratum") for said in others)
    ):
        return
    if meaning(count := counts.pop()).is_count and same_count("new_cases", count):
        _melt(
            table,
            {header: match[1].replace("_", "-") for header, match in matches.items()},
            "age group",
            count,
        )


def melt_years(table: Table) -> None:
    """Unfold a table that has a row for each week or month, and a column for each year."""
    years = [header for header in table.headers if re.fullmatch(r"(19|20)\d\d", header)]
    others = [meaning(header) for header in table.headers if header not in years]
    has_cycle = any(said.only("week", "month", also=("value",)) for said in others)
    if (
        len(years) > 1
        and has_cycle
        and not any(said.kinds & {"year", "date"} or said.is_count for said in others)
    ):
        _melt(table, {year: year for year in years}, "year", "value")


def _melt(table: Table, labels: dict[str, str], name: str, count: str) -> None:
    others = [header for header in table.headers if header not in labels]
    frame = table.frame.rename(columns=labels)
    table.frame = frame.melt(others, list(labels.values()), name, count, ignore_index=False)
    table.origins[name] = Origin(name, shown="(the headers)")
    table.origins[count] = Origin(table.name, shown=listing(labels, 3))
    table.reshaped |= set(labels)
    table.facts["layout"] = f"one column for each {name}"
