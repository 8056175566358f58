"""Populations from a lookup file."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from tvparam.notes.wording import listing
from tvparam.reading.columns.region_column import Place, Places, find_places
from tvparam.reading.columns.vocabulary import fold, meaning
from tvparam.reading.formats.load import load
from tvparam.reading.options import ReadOptions
from tvparam.reading.rows.totals import counted_once
from tvparam.reading.table import Table
from tvparam.reading.values.numbers import numeric_headers, parse_numbers
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError

Entry = tuple[Place, float]


class Lookup:
    """A table of regions and their populations, searched by any name or code that it gives."""

    def __init__(self, source: str | Path, options: ReadOptions) -> None:
        table = load(source, ReadOptions(encoding=options.encoding))
        header = _population_header(table, options.columns.get("population"))
        people = parse_numbers(table, [header], options.decimal, counts=True)[header].values
        labelled = any(meaning(name).is_place for name in table.headers)
        places = find_places(
            table, None if labelled else next(name for name in table.headers if name != header)
        )
        if not places.headers:
            raise InputError(f"{table.name} names no regions. Add a column of them, or give a number.")
        self.name, self.sha256, self.header = table.name, table.sha256, header
        self._entries: dict[str, list[Entry]] = {}
        totals = _totals(table, places, people)
        self.notes = table.notes
        for code, count in totals.items():
            place = places.places[code]
            for key in {fold(name) for name in (place.name, *place.aliases, *place.lineage)}:
                self._entries.setdefault(key, []).append((place, count))

    def find(self, places: Sequence[Place]) -> list[float | None]:
        """Each place's population. A name that occurs twice, like Georgia, is told by its company."""
        matches = [self._matches(place) for place in places]
        pairs = list(zip(places, matches, strict=True))
        company = Counter(
            (place.parents, entries[0][0].parents) for place, entries in pairs if len(entries) == 1
        )

        def best(place: Place, entries: list[Entry]) -> float | None:
            ranks = [(company[place.parents, match.parents], -len(match.parents)) for match, _ in entries]
            top = {count for (_, count), rank in zip(entries, ranks, strict=True) if rank == max(ranks)}
            return top.pop() if len(top) == 1 else None

        return [best(place, entries) for place, entries in pairs]

    def _matches(self, place: Place) -> list[Entry]:
        for name in (*place.lineage[::-1], place.name, *place.aliases):
            entries = self._entries.get(fold(name), [])
            # "Hubei, China" must not fall back on a Hubei that lies elsewhere.
            ours = set(map(fold, place.parents))
            if entries := [
                e for e in entries if not ours or not e[0].parents or ours & set(map(fold, e[0].parents))
            ]:
                return entries
        return []


def _totals(table: Table, places: Places, people: Floats) -> dict[int, float]:
    """Each region's population: that of its latest year, and of everyone where it has rows by age or sex."""
    rows = pd.DataFrame({"region": places.codes, "people": people}, index=table.frame.index)[people > 0]
    years = [name for name in numeric_headers(table.frame) if meaning(name).only("year")]
    if years and rows["region"].duplicated().any():
        table.warn("population_of_latest_year", header=years[0])
        year = pd.to_numeric(table.frame.loc[rows.index, years[0]], errors="coerce").fillna(0)
        rows = rows[year == year.groupby(rows["region"]).transform("max")]
    strata = [name for name in table.headers if meaning(name).only("stratum", also=("code",))]
    if strata and rows["region"].duplicated().any():
        table.warn("population_strata_combined", headers=strata)
        rows = rows[counted_once(table.frame.loc[rows.index], strata, rows["region"].to_numpy())]
        rows = rows.groupby("region", as_index=False).sum()
    rows = rows.drop_duplicates()
    unclear = rows["region"].duplicated(keep=False)
    if unclear.any():
        names = (places.places[code].name for code in rows["region"][unclear].unique())
        table.warn("several_populations", regions=names)
    return dict(zip(rows["region"][~unclear], rows["people"][~unclear], strict=True))


def _population_header(table: Table, named: str | None) -> str:
    if named and (header := table.find(named)):
        return header
    headers = [
        name for name in table.headers if meaning(name).subject == "population" and meaning(name).is_count
    ]
    if not headers and len(headers := numeric_headers(table.frame)) == 1:
        if "derived" in meaning(headers[0]).kinds or re.search("(?i)000|thousand|million", headers[0]):
            raise InputError(
                f"{table.name}: '{headers[0]}' is not in people. Give a column 'population' that is."
            )
        table.warn("column_taken_for_population", header=headers[0])
    if len(headers) != 1 or len(table.headers) < 2:
        raise InputError(
            f"{table.name} needs a column of regions and one of populations. "
            f"It has {listing(table.headers)}. Name the second with --column population=HEADER."
        )
    return headers[0]
