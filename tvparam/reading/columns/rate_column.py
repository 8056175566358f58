"""Which column holds a rate or a share, in a table that has no count or whose user named one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from tvparam.data.roles import LABELS, RATES
from tvparam.data.scale import Scale
from tvparam.notes.wording import listing
from tvparam.reading.columns.file_names import stem
from tvparam.reading.columns.hints import rate_remedy
from tvparam.reading.columns.nameless import title_of
from tvparam.reading.columns.reshape import count_headers, names_whole_table, stack_diseases
from tvparam.reading.columns.scales import PERCENT, PROPORTION, NamedScale, is_other_quantity, scale_named
from tvparam.reading.columns.vocabulary import fold, meaning, tidy
from tvparam.reading.options import ReadOptions
from tvparam.reading.table import Table
from tvparam.reading.values.numbers import has_percent_signs, holds_fractions, numeric_headers
from tvparam.support.errors import InputError
from tvparam.support.remedies import where_option

# The header of the chosen column from then on, so that no later step reads `per 100,000 population` as people.
RATE = "(rate)"
_MOST_INDICATORS = 50


@dataclass(frozen=True)
class RateColumn:
    """`by` is `option`, `name` or `values`. A proportion has no base until its values have shown it."""

    header: str
    scale: Scale
    by: str = "name"
    is_weekly: bool = False
    """Whether its name says that it covers seven days."""


def keep_rows_of_rates(table: Table, chosen: Mapping[str, str], hub_scale: Scale | None) -> None:
    """Where a column says what each row holds, and a rate is wanted or there is no count, keep those rows."""
    named = next((role for role in RATES if chosen.get(role)), None)
    if not named and (_has_own_counts(chosen) or count_headers(table)):
        return
    kind = ("rate" if named == "rate" else "proportion") if named else hub_scale and hub_scale.kind
    for header, labels in _indicators(table).items():
        scales = {label: said.scale for label in labels if (said := scale_named(label))}
        if not scales or (not kind and any(meaning(label).is_count for label in labels)):
            continue
        scales = {label: scale for label, scale in scales.items() if scale.kind == kind} or scales
        if len(set(scales.values())) > 1:
            raise InputError(
                f"{table.name}: {listing(scales)} are in different units. "
                f"Pick one, as in {where_option(header, next(iter(scales)))}."
            )
        if left := [label for label in labels if label not in scales]:
            table.facts["rows not used"] = f"those whose '{header}' is {listing(left)}"
            table.frame = table.frame[table.frame[header].map(tidy).isin(list(scales))]


def find_rate(
    table: Table,
    chosen: Mapping[str, str],
    options: ReadOptions,
    nameless: str | None,
    hub_scale: Scale | None,
) -> RateColumn | None:
    """The rate or share of a table in the long layout. `nameless` is its column such as `value`, if any."""
    role = next((role for role in RATES if chosen.get(role)), None)
    if role:
        return _named(table, role, chosen[role], options.per, hub_scale)
    if _has_own_counts(chosen) or chosen.keys() & set(RATES) or (not nameless and count_headers(table)):
        return None
    column = (
        _nameless(table, nameless, options, hub_scale) if nameless else _by_header(table, chosen, hub_scale)
    )
    # `--column "percent=*"` names the columns of several diseases at once.
    role = next((role for role in RATES if names_whole_table(table, options.columns.get(role, ""))), None)
    return _named(table, role, column.header, options.per, hub_scale) if column and role else column


def under_own_header(table: Table, column: RateColumn) -> RateColumn:
    table.rename(column.header, RATE)
    return replace(column, header=RATE)


def _has_own_counts(chosen: Mapping[str, str]) -> bool:
    return any(header and role not in (*LABELS, "population") for role, header in chosen.items())


def _indicators(table: Table) -> dict[str, list[str]]:
    """The labels in each column such as `target` or `unit`."""
    headers = [
        header
        for header in table.headers
        if meaning(header).only("indicator", also=("place",)) or fold(header) in ("unit", "units")
    ]
    labels = {header: table.frame[header].dropna().unique() for header in headers}
    return {
        header: list(map(tidy, cells)) for header, cells in labels.items() if len(cells) <= _MOST_INDICATORS
    }


def _labels(table: Table) -> list[str]:
    """The labels that describe every row, or that name one scale for all of them."""
    return [
        labels[0]
        for labels in _indicators(table).values()
        if len(labels) == 1 or (labels and all(map(scale_named, labels)))
    ]


def _named(table: Table, role: str, header: str, per: float | None, hub_scale: Scale | None) -> RateColumn:
    if per:
        scale = Scale("rate", per=per)
    elif role == "percent" or has_percent_signs(table.frame[header]):
        scale = PERCENT
    elif role == "proportion":
        scale = PROPORTION
    else:
        said = scale_named(header)
        scale = said.scale if said and said.scale.kind == "rate" else Scale("rate")
        scale = _with_base(table, scale, hub_scale if hub_scale and hub_scale.kind == "rate" else None)
    return RateColumn(header, scale, "option")


def _with_base(table: Table, scale: Scale, hub_scale: Scale | None) -> Scale:
    """A scale without a base takes that of a label or a title, or else the hub's."""
    around = [said.scale for text in (*_labels(table), *table.titles) if (said := scale_named(text))]
    based = [other for other in (scale, *around) if other.per and other.kind == scale.kind]
    return based[0] if based else hub_scale or scale


def _nameless(table: Table, header: str, options: ReadOptions, hub_scale: Scale | None) -> RateColumn | None:
    title = title_of(table)
    if title and "derived" in meaning(title).kinds and is_other_quantity(title):
        return None
    if has_percent_signs(table.frame[header]):
        return RateColumn(header, PERCENT)
    texts = [*_labels(table), *([title] if title else table.titles)]
    # Over whole numbers, a name such as `share.csv` or `run_100k.csv` proves nothing.
    if not title and holds_fractions(table, header, options.decimal, counts=False):
        texts.append(stem(table.name))
    text, said = next(((text, said) for text in texts if (said := scale_named(text))), ("", None))
    # A file's name says less than a hub's metadata do.
    if hub_scale and (not said or text == stem(table.name)):
        return RateColumn(header, hub_scale)
    if said and (hub_scale or not _is_count(table, header, said)):
        table.facts["counts named by"] = text
        return RateColumn(header, _with_base(table, said.scale, hub_scale), is_weekly=said.is_weekly)
    if not title and not said and holds_fractions(table, header, options.decimal, counts=True):
        raise InputError(
            f"{table.name}: most values of '{table.shown(header)}' have fractions, so they are not people, and "
            f"nothing says what they are. {rate_remedy(table, header)}"
        )
    return None


def _is_count(table: Table, header: str, said: NamedScale) -> bool:
    return said.may_be_a_count and not holds_fractions(table, header, None, counts=False)


def whole_incidence(table: Table, nameless: str | None) -> str | None:
    """The column that is called an incidence, in a table in which `find_rate` took it for no rate."""
    if nameless:
        texts = [*_labels(table), title_of(table) or ""]
        return (
            nameless if any((said := scale_named(text)) and said.may_be_a_count for text in texts) else None
        )
    headers = [] if count_headers(table) else [name for name in table.headers if scale_named(name)]
    whole = [
        header
        for header in numeric_headers(table.frame[headers])
        if (said := scale_named(header)) and _is_count(table, header, said)
    ]
    return whole[0] if len(whole) == 1 else None


def _by_header(table: Table, chosen: Mapping[str, str], hub_scale: Scale | None) -> RateColumn | None:
    offers = {
        header: said
        for header in numeric_headers(table.frame)
        if header not in chosen.values() and (said := _offer(table, header, hub_scale))
    }
    if not offers or (not hub_scale and whole_incidence(table, None)):
        return None

    def doubt(header: str) -> tuple[bool, bool, bool]:
        said = offers[header]
        other_kind = hub_scale is not None and said.scale.kind != hub_scale.kind
        return other_kind, "stratum" in said.words.kinds, bool(said.words.rest)

    least = min(map(doubt, offers))
    best = [header for header in offers if doubt(header) == least]
    said = offers[best[0]]
    diseases = {offers[header].words.disease.casefold(): header for header in best}
    if len(best) == 1:
        header = best[0]
        if said.words.rest or "stratum" in said.words.kinds:
            table.warn("qualified_header_is_a_rate", header=table.shown(header))
    elif len(diseases) == len(best) and "" not in diseases and len({offers[h].scale for h in best}) == 1:
        header = RATE
        stack_diseases(table, {offers[name].words.disease: {name: RATE} for name in best})
    elif said.words.rest:  # None of the headers is fully understood.
        return None
    else:
        raise _several(table, best, said.scale)
    return RateColumn(header, _with_base(table, said.scale, hub_scale), is_weekly=said.is_weekly)


def _offer(table: Table, header: str, hub_scale: Scale | None) -> NamedScale | None:
    column: pd.Series = table.frame[header]
    if has_percent_signs(column):
        return None if is_other_quantity(header) else NamedScale(PERCENT, meaning(header))
    said = scale_named(header)
    return None if said and not hub_scale and _is_count(table, header, said) else said


def _several(table: Table, headers: Sequence[str], first: Scale) -> InputError:
    role = "rate" if first.kind == "rate" else "proportion" if first.per == 1 else "percent"
    if first == Scale("proportion") and pd.to_numeric(table.frame[headers[0]], errors="coerce").max() <= 1:
        role = "proportion"
    return InputError(
        f"{table.name}: {listing(map(table.shown, headers))} could each be the series to use. "
        f"Choose one, as in {table.option(role, headers[0])}."
    )
