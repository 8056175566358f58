"""A rate whose base the user gave becomes cases, where there is a population."""

from dataclasses import replace

import numpy as np

from tvparam.data.scale import FLOW
from tvparam.data.snapshot import PublishedRegion
from tvparam.notes.note import Note, warning
from tvparam.reading.options import ReadOptions
from tvparam.support.arrays import Floats


def cases_where_possible(
    regions: dict[str, PublishedRegion], options: ReadOptions
) -> tuple[dict[str, PublishedRegion], list[Note]]:
    """For regions whose populations are known and whose files are joined. A rate that stays keeps no count."""
    settled = {
        name: as_cases(region, region.population)
        if region.population and has_given_base(region, options)
        else region
        for name, region in regions.items()
    }
    rates = {name: region for name, region in settled.items() if not region.scale.is_count}
    notes = []
    if options.per and any(region.population and region.scale.is_count for region in settled.values()):
        notes.append(warning("cases_from_rate", header=options.columns["rate"], per=options.per))
        if lacking := [name for name, region in rates.items() if has_given_base(region, options)]:
            notes.append(warning("rate_without_population", regions=lacking))
    if counts := sorted({role for region in rates.values() for role in region.columns} - {"new_cases"}):
        notes.append(warning("counts_beside_rate_not_used", roles=counts))
        settled |= {name: _rate_alone(region) for name, region in rates.items()}
    return settled, notes


def has_given_base(region: PublishedRegion, options: ReadOptions) -> bool:
    return region.scale.kind == "rate" and options.per is not None and region.scale.per == options.per


def as_cases(region: PublishedRegion, population: Floats | float) -> PublishedRegion:
    columns = {
        role: values * population / region.scale.upper if role == "new_cases" else values
        for role, values in region.columns.items()
    }
    return replace(region, columns=columns, scale=FLOW)


def _rate_alone(region: PublishedRegion) -> PublishedRegion:
    values = region.columns.get("new_cases", np.full(len(region.dates), np.nan))
    repairs = tuple(cell for cell in region.repairs if cell.column == "new_cases")
    return replace(region, columns={"new_cases": values}, repairs=repairs).take(np.isfinite(values))
