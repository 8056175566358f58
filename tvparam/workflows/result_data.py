"""What every step returns: plain data, which `reporting/` can show and save."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import pandas as pd

from tvparam.workflows.record import Record


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ResultData:
    record: Record
    """The settings, repairs, assumptions, warnings and failed regions."""

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table by name. `save` writes each as the CSV file of that name."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: table for name, table in values.items() if isinstance(table, pd.DataFrame)}


def rows_of(table: pd.DataFrame, region: str) -> pd.DataFrame:
    return table[table["region"] == region]


def by_region(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The regions' tables, one under the other, after a `region` column."""
    return pd.concat(tables, names=["region"]).reset_index(level=0).reset_index(drop=True)


def split_by_region(table: pd.DataFrame | None) -> dict[str, pd.DataFrame]:
    groups = () if table is None else table.groupby("region", sort=False, observed=True)
    return {str(region): rows for region, rows in groups}
