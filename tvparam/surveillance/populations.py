"""Populations from a lookup file."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from tvparam.support.errors import InputError
from tvparam.surveillance.grids import Table, listing
from tvparam.surveillance.headers import fold, meaning
from tvparam.surveillance.numerals import holds_numbers, parse_numbers
from tvparam.surveillance.options import ReadOptions
from tvparam.surveillance.places import Place, find_places
from tvparam.surveillance.tables import load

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
        self.name, self.sha256, self.header = table.name, table.sha256, header
        self._entries: dict[str, list[Entry]] = {}
        # Of several rows for a region, such as one a year, the last counts.
        latest = {code: float(count) for code, count in zip(places.codes, people, strict=True) if count > 0}
        for code, count in latest.items():
            place = places.places[code]
            for key in {fold(name) for name in (place.name, *place.aliases, *place.lineage)}:
                self._entries.setdefault(key, []).append((place, count))

    def find(self, places: Sequence[Place]) -> list[float | None]:
        """Each place's population. A name that occurs twice, like Georgia, is told by its company."""
        matches = [self._matches(place) for place in places]
        pairs = list(zip(places, matches, strict=True))
        company = Counter((place.parents, found[0][0].parents) for place, found in pairs if len(found) == 1)

        def best(place: Place, found: list[Entry]) -> float | None:
            ranks = [(company[place.parents, match.parents], -len(match.parents)) for match, _ in found]
            top = {count for (_, count), rank in zip(found, ranks, strict=True) if rank == max(ranks)}
            return top.pop() if len(top) == 1 else None

        return [best(place, found) for place, found in pairs]

    def _matches(self, place: Place) -> list[Entry]:
        for name in (*place.lineage[::-1], place.name, *place.aliases):
            found = self._entries.get(fold(name), [])
            # "Hubei, China" must not fall back on a Hubei that lies elsewhere.
            ours = set(map(fold, place.parents))
            if found := [
                e for e in found if not ours or not e[0].parents or ours & set(map(fold, e[0].parents))
            ]:
                return found
        return []


def _population_header(table: Table, named: str | None) -> str:
    if named and (header := table.find(named)):
        return header
    found = [
        name for name in table.headers if meaning(name).subject == "population" and meaning(name).is_count
    ]
    found = found or [name for name in table.headers if holds_numbers(table.frame[name])]
    if len(found) != 1 or len(table.headers) < 2:
        raise InputError(
            f"{table.name} needs a column of regions and one of populations. "
            f"It has {listing(table.headers)}. Name the second with --column population=HEADER."
        )
    return found[0]
