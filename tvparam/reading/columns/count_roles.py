"""Which column holds which count, told by its name and by its values."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tvparam.data.roles import INCREASES, LABELS, LEVELS, MEASURES, RATES
from tvparam.notes.wording import listing
from tvparam.reading.columns.cumulative import is_too_steady_for_counts, ordinary_falls, trend_of
from tvparam.reading.columns.dated_columns import date_headers
from tvparam.reading.columns.file_names import stem
from tvparam.reading.columns.vocabulary import PER_PERIOD, fold, meaning
from tvparam.reading.rows.rows import Rows
from tvparam.reading.table import Table
from tvparam.reading.values.numbers import has_percent_signs, holds_numbers
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError

# The cumulative role of each subject. Of several that are modelled as cases, the earliest is used.
_TOTAL_OF = dict.fromkeys(("cases", "infected", *MEASURES), "confirmed") | {
    "recovered": "recovered",
    "deaths": "deaths",
}
_FAMILY = {new: total for total, new in INCREASES.items()} | dict.fromkeys((*RATES, *MEASURES), "confirmed")
_BY_NAME, _BY_VALUES = "name", "values"
_MEANINGS = {"active": "a current count"} | dict.fromkeys(INCREASES, "cumulative")
# The Robert Koch Institute's `NeuGenesen` has all four.
_FLAGS = {-9, -1, 0, 1}
_PARTS = ("local", "imported")
# A column that rises no more often than this is no running total.
_FEW_RISES = 3
# No count per period rises so many times in a row.
_LONGEST_RISE = 60


@dataclass(frozen=True)
class Choice:
    """The column of a role, and what decided it: `option`, `name` or `values`."""

    header: str
    by: str


def candidates(table: Table, chosen: Mapping[str, str]) -> list[str]:
    """Headers that name a count for which the user chose no column."""
    settled = {_FAMILY.get(role, role) for role in chosen}
    free = [header for header in table.headers if header not in chosen.values()]
    counts = best_counts(table, free)
    if not settled - {*LABELS, "population"} and all(_family(header) == "population" for header in counts):
        counts += _only_qualified(table, free)
    return [header for header in counts if _family(header) not in settled]


def best_counts(table: Table, headers: Sequence[str]) -> list[str]:
    """The headers that are counts. Cases win over admissions, visits and detections, and those over a bare disease."""
    counts = [header for header in headers if meaning(header).is_count and not _is_no_count(table, header)]

    def rank(header: str) -> int:
        said = meaning(header)
        return len(MEASURES) if said.is_bare_disease else list(MEASURES).index(measure_of(header))

    best = min((rank(header) for header in counts if _family(header) == "confirmed"), default=0)
    return [header for header in counts if _family(header) != "confirmed" or rank(header) == best]


def counts_illness(header: str) -> bool:
    return meaning(header).is_count and meaning(header).subject != "population"


def same_count(role: str, header: str) -> bool:
    """Whether `header` counts what `role` does, cumulatively or not."""
    return _FAMILY.get(role, role) == _family(header)


def measure_of(header: str) -> str:
    """Which of the `MEASURES` a column of cases counts."""
    return subject if (subject := meaning(header).subject or "") in MEASURES else "cases"


def _is_no_count(table: Table, header: str) -> bool:
    """Dates such as `date_of_death`, a flag, percentages, or a bare disease with fractions or text under it."""
    said, column = meaning(header), table.frame[header]
    if "date" in said.kinds and header in date_headers(table.frame[[header]]):
        return True
    if has_percent_signs(column):
        return True
    if said.is_bare_disease:
        values = pd.to_numeric(column.dropna().head(1000), errors="coerce").dropna()
        return not holds_numbers(column) or bool((values % 1 != 0).mean() > 0.5)
    if column.dtype.kind not in "iuf" or not column.max() <= 1 or not set(column.dropna().unique()) <= _FLAGS:
        return False
    # Beside a nameless column such as `CountValue`, zeros and ones under `Fatalities` say what that one counts.
    others = [meaning(name) for name in table.headers if name != header]
    describes = any(other.only("value") for other in others) and not any(other.is_count for other in others)
    return bool(column.min() == -9) or (said.subject == "deaths" and describes)


def _only_qualified(table: Table, headers: list[str]) -> list[str]:
    """Counts that all carry the same unknown word, as "Nipah cases" and "Nipah deaths" do."""
    qualified = [
        header
        for header in headers
        if (said := meaning(header)).counts_people and said.rest and not said.is_bare_disease
    ]
    words = {meaning(header).rest.casefold() for header in qualified}
    if len(words) != 1 or any(char.isdigit() for char in next(iter(words))):
        return []
    table.warn("qualified_headers_are_counts", headers=qualified)
    return qualified


def _family(header: str) -> str:
    subject = str(meaning(header).subject)
    return _TOTAL_OF.get(subject, subject)


def assign(table: Table, rows: Rows, headers: Collection[str]) -> dict[str, Choice]:
    """Give each of `headers` its role. A name that states its form wins over one that does not."""
    offers: dict[str, list[Choice]] = {}
    # Cases come first, since a column of few deaths shows little and follows them.
    for header in sorted(
        headers, key=lambda name: (meaning(name).subject == "infected", _family(name) != "confirmed")
    ):
        if offer := _role(table, rows, header, offers):
            offers.setdefault(offer[0], []).append(Choice(header, offer[1]))
    return {role: _single(table, rows, role, choices) for role, choices in offers.items()}


def _role(
    table: Table, rows: Rows, header: str, offers: Mapping[str, list[Choice]]
) -> tuple[str, str] | None:
    said, family = meaning(header), _family(header)
    per_period = said.form in PER_PERIOD
    if family in (*LEVELS, "population"):
        return None if per_period else (family, _BY_NAME)
    changes, gaps = rows.changes(header), rows.pairs(header)[2]
    trend = trend_of(changes)
    if family == "vaccinated":
        return None if per_period or trend == "varies" else (family, _BY_NAME)
    if family in _PARTS:
        rises = not per_period and (changes > 0).sum() > _FEW_RISES and is_too_steady_for_counts(rows, header)
        if rises and said.form != "cumulative":
            table.warn(
                "cumulative_part_not_used", header=table.shown(header), option=table.option(family, header)
            )
        return None if rises or said.form == "cumulative" else (family, _BY_NAME)
    if (
        said.form == "weekly"
        and len(gaps)
        and np.median(gaps[gaps > 0] if gaps.any() else WEEK) < WEEK - 1
        and (changes != 0).mean() > 0.5
    ):
        table.warn("moving_sum_not_used", header=table.shown(header))
        return None
    if per_period:
        if (changes > 0).sum() > _LONGEST_RISE and not (changes < 0).any():
            table.warn("count_never_falls", header=table.shown(header), option=table.option(family, header))
        return INCREASES[family], _BY_NAME
    if said.form == "cumulative" and trend == "varies":
        if "releases" in table.facts:  # In a reporting triangle it is a date's total over its reports so far.
            return INCREASES[family], _BY_VALUES
        raise _unclear(table, header, [family, INCREASES[family]])
    if said.form == "cumulative" or (
        _is_named_as_total(rows, header) and trend != "varies" and (changes < 0).sum() <= len(changes) / 4
    ):
        return family, _BY_NAME
    if family == "confirmed" and _is_prevalence(table, rows, header, trend, offers):
        return "active", _BY_VALUES
    return _by_values(table, rows, header, offers), _BY_VALUES


def _is_named_as_total(rows: Rows, header: str) -> bool:
    """`confirmed` is cumulative. So is `total`, unless it may be the total of a week, or of all ages."""
    said = meaning(header)
    of_a_period = _is_periodic(rows) or said.is_bare_disease or measure_of(header) != "cases"
    return fold(re.sub(r" #\d+$", "", header)) == "confirmed" or (said.form == "total" and not of_a_period)


def _is_periodic(rows: Rows) -> bool:
    return bool(np.median(rows.spans) > 1)


def _by_values(table: Table, rows: Rows, header: str, offers: Mapping[str, list[Choice]]) -> str:
    """The role of a count whose name does not say whether it is cumulative, by every clue in turn."""
    total, changes = _family(header), rows.changes(header)
    new, falls = INCREASES[total], ordinary_falls(rows, header)
    if trend_of(changes) == "varies":
        return new
    if changes.any() and is_too_steady_for_counts(rows, header):
        return total
    if other := _beside_the_other_form(rows, header):
        return other
    if total != "confirmed" and ("confirmed" in offers) != ("new_cases" in offers):
        # A plain `deaths` that never falls is cumulative beside `new_cases`, but not beside a plain `cases`.
        marked = any(choice.by == _BY_NAME for choice in offers.get("new_cases", []))
        return total if "confirmed" in offers or (marked and not falls) else new
    outcomes = [
        name for name in rows.columns if _family(name) in ("deaths", "recovered") and not meaning(name).form
    ]
    if any(is_too_steady_for_counts(rows, name) for name in outcomes):
        return total
    titles = [said.form for text in (*table.titles, stem(table.name)) if (said := meaning(text)).subject]
    if "cumulative" in titles:
        return total
    if (
        measure_of(header) != "cases"
        or (falls and _is_periodic(rows))
        or (falls > 1 and trend_of(changes) is None)
    ):
        return new
    per_period = meaning(header).form != "total" and (
        _is_periodic(rows) or "new" in titles or "weekly" in titles
    )
    # A total that stands still throughout would hold no outbreak.
    per_period |= len(changes) > 2 and not changes.any()
    taken, other = (new, total) if per_period or meaning(header).is_bare_disease else (total, new)
    if len(changes) and np.nanmax(rows.columns[header]) > 0:
        table.warn(
            "cumulative_or_per_period",
            header=table.shown(header),
            cumulative=taken == total,
            overrule=table.option(other, header),
            confirm=table.option(taken, header),
        )
    return taken


def _beside_the_other_form(rows: Rows, header: str) -> str | None:
    """The role, if another column of the same count says that it has one form, and this one differs from it."""
    total = _family(header)
    for name, values in rows.columns.items():
        form = meaning(name).form
        if name != header and _family(name) == total and form and form != meaning(header).form:
            same = np.array_equal(values, rows.columns[header], equal_nan=True)
            return total if (form in PER_PERIOD) != same else INCREASES[total]
    return None


def _is_prevalence(
    table: Table, rows: Rows, header: str, trend: str | None, offers: Mapping[str, list[Choice]]
) -> bool:
    """Whether a column such as `infected` counts current cases."""
    if meaning(header).subject != "infected":
        return False
    others = [name for name in rows.columns if name != header and meaning(name).form not in PER_PERIOD]
    totals = [name for name in others if trend_of(rows.changes(name)) != "varies"]
    if any(_family(name) == "confirmed" for name in totals):
        return not _adds_up(rows, header, totals)
    in_a_model = any(name.casefold().startswith("suscept") for name in table.headers)
    if in_a_model or (trend != "rises" and any(_family(name) == "recovered" for name in totals)):
        return True
    if (
        trend == "varies"
        and "new_cases" not in offers
        and not any(_family(name) == "recovered" for name in others)
    ):
        raise _unclear(table, header, ["active", "new_cases"])
    return "new_cases" in offers and trend != "rises"


def _adds_up(rows: Rows, header: str, totals: list[str]) -> bool:
    """Whether `header` is the cumulative cases, or their daily increase."""
    values = rows.columns[header]
    total = rows.columns[next(name for name in totals if _family(name) == "confirmed")]
    return bool(max((values == total).mean(), (values == np.diff(total, prepend=0)).mean()) > 0.5)


def _unclear(table: Table, header: str, roles: list[str]) -> InputError:
    options = " or ".join(
        f"{table.option(role, header)} ({_MEANINGS.get(role, 'per period')})" for role in roles
    )
    return InputError(
        f"{table.name}: the name and values of '{table.shown(header)}' do not settle what it is. Give {options}."
    )


def _single(table: Table, rows: Rows, role: str, choices: list[Choice]) -> Choice:
    def doubt(choice: Choice) -> tuple[bool, bool, bool]:
        said = meaning(choice.header)
        # "Confirmed deaths" beside "deaths", and the cases of one disease beside all cases.
        part = (role in ("deaths", "new_deaths") and "cases" in said.kinds) or bool(said.disease)
        return choice.by != _BY_NAME, said.form == "weekly", part

    # Beside a real count, a column of zeros and ones is a flag.
    choices = [c for c in choices if np.nanmax(rows.columns[c.header], initial=0) > 1] or choices
    best = [choice for choice in choices if doubt(choice) == min(map(doubt, choices))]
    first = rows.columns[best[0].header]
    if all(np.array_equal(first, rows.columns[choice.header], equal_nan=True) for choice in best[1:]):
        return best[0]
    raise InputError(
        f"{table.name}: {listing(table.shown(choice.header) for choice in best)} could each be {role}, "
        "and they differ. "
        f"Choose one, as in {table.option(role, best[0].header)}."
    )
