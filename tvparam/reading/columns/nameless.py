"""A column such as `value`, whose header leaves open what it counts."""

from tvparam.data.roles import COUNTS
from tvparam.notes.wording import listing
from tvparam.reading.columns.file_names import stem
from tvparam.reading.columns.hints import rate_remedy
from tvparam.reading.columns.vocabulary import meaning, tidy
from tvparam.reading.table import Table
from tvparam.support.errors import InputError


def name_counts(table: Table, nameless: str, *, alone: bool) -> None:
    """Give the column a header that says what it counts. `alone` says that there is no other file."""
    table.rename(nameless, _measure(table, nameless, alone=alone))


def title_of(table: Table) -> str | None:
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
        f"Say what it counts, as in {table.option('new_cases', header)} or {table.option('new_deaths', header)}. "
        f"The roles are {listing(COUNTS[:7])}."
    )
    title = title_of(table)
    if title is None and not alone:
        raise InputError(f"{table.name} does not say what it counts. {remedy}")
    if title is None:
        table.warn("nameless_read_as_cases", option=table.option("new_deaths", header))
        return " ".join(filter(None, [meaning(header).form, "cases"]))
    said = meaning(title)
    if "derived" in said.kinds:
        raise InputError(
            f"{table.name}: '{title}' suggests means, totals or other derived values, and not counts of people. "
            f"{rate_remedy(table, header)}"
        )
    table.facts["counts named by"] = title
    if said.subject == "cases" and "confirmed" in title.lower() and not (meaning(header).form or said.form):
        return "confirmed"
    return " ".join(
        filter(
            None, [meaning(header).form or said.form, said.disease if said.is_bare_disease else said.subject]
        )
    )
