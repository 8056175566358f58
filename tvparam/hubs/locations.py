"""Which of a hub's locations each region is."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from tvparam.hubs.rounds import hub_tables
from tvparam.notes.wording import listing
from tvparam.support.errors import InputError, suggest


def hub_locations(
    folder: Path, allowed: Sequence[Any], regions: Mapping[str, Collection[str]], given: Mapping[str, str]
) -> dict[str, str]:
    """The location of each of `regions` that has one. They come with their other names and codes in the data.

    `given` decides first. Then a name counts if it is the hub's code, that code without its leading zeros, or
    stands beside the code in the hub's own table of locations.
    """
    codes = {str(code): str(code) for code in allowed}
    for region, code in given.items():
        if region in regions and code not in codes:
            raise InputError(
                f"location_names gives {region} the code '{code}', which the hub lacks. {suggest(code, codes)}"
            )
    known = {_plain(code): code for code in codes}
    for table in hub_tables(folder, ["location"]):
        for header in table.columns.intersection(["location_name", "abbreviation", "name"]):
            listed = {
                _plain(name): code
                for name, code in zip(table[header], table["location"], strict=True)
                if code in codes
            }
            known = listed | known
    locations = {}
    for region, others in regions.items():
        matches = [
            given.get(region),
            codes.get(region),
            *(known.get(_plain(name)) for name in (region, *others)),
        ]
        if match := next(filter(None, matches), None):
            locations[region] = match
    for code, count in Counter(locations.values()).items():
        if count > 1:
            names = listing(region for region in locations if locations[region] == code)
            raise InputError(
                f"{names} are all the hub's location '{code}'. Choose one with --region or --where."
            )
    return locations


def _plain(name: str) -> str:
    return name.strip().casefold().lstrip("0")


def hub_populations(folder: Path) -> dict[str, float]:
    """By location, from the hub's own table of locations. The hub scores trends with these."""
    for table in hub_tables(folder, ["location", "population"]):
        people = pd.to_numeric(table["population"], errors="coerce")
        if table["location"].is_unique:
            return dict(zip(table["location"][people > 0], people[people > 0].astype(float), strict=True))
    return {}
