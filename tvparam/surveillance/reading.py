"""From files to each region's reports."""

import hashlib
from collections.abc import Collection, Sequence
from pathlib import Path

import pandas as pd

from tvparam.support.errors import InputError, suggest
from tvparam.surveillance.options import ReadOptions
from tvparam.surveillance.series import INCREASES, Dataset, Reports

Source = str | Path | pd.DataFrame
COUNTS = (*INCREASES, *INCREASES.values(), "vaccinated", "active", "exposed", "symptomatic", "asymptomatic")


def read_table(source: Source, options: ReadOptions) -> pd.DataFrame:
    """A file as a plain table with its own headers."""
    return (
        source
        if isinstance(source, pd.DataFrame)
        else pd.read_csv(source, keep_default_na=False, na_values=[""])
    )


def read(sources: Sequence[Source], options: ReadOptions, *, extra: Collection[str] = ()) -> Dataset:
    """Read `sources` into one set of reports for each region."""
    table = pd.concat([read_table(source, options) for source in sources])
    table = table.rename(columns={header: role for role, header in options.columns.items()})
    if "region" not in table:
        table["region"] = "data"
    table["date"] = pd.to_datetime(table["date"])
    regions = {}
    for name, rows in table.sort_values("date").groupby("region"):
        if options.region and name not in options.region:
            continue
        population = float(rows["population"].iloc[-1]) if "population" in rows else None
        regions[str(name)] = Reports(
            str(name),
            options.population if isinstance(options.population, float) else population,
            rows["date"].to_numpy().astype("datetime64[D]"),
            {c: rows[c].to_numpy(float) for c in (*COUNTS, *extra) if c in rows and rows[c].notna().any()},
            "simulated" in rows and bool(rows["simulated"].any()),
        )
    for name in set(options.region) - set(regions):
        raise InputError(f"No region '{name}'. {suggest(name, table['region'].unique())}")
    return Dataset(regions, {}, [], hashlib.sha256(table.to_csv().encode()).hexdigest())
