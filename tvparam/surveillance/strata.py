"""Tables with a row for each age group or sex."""

from typing import Any

import numpy as np
import pandas as pd

from tvparam.support.arrays import Flags
from tvparam.surveillance.grids import Table
from tvparam.surveillance.headers import meaning, tidy
from tvparam.surveillance.roles import Rows


def find_strata(table: Table) -> list[str]:
    """The columns that divide people into groups."""
    named = [header for header in table.headers if meaning(header).only("stratum", also=("code",))]
    return [header for header in named if table.frame[header].nunique() > 1]


def sum_strata(table: Table, rows: Rows, strata: list[str]) -> Rows:
    """One row for each region and day: that for everyone where the table has it, or else the sum."""
    keep = np.ones(len(rows.days), bool)
    for header in strata:
        if (everyone := _is_everyone(table.frame[header]) & keep).any():
            keep = everyone
    groups = pd.DataFrame(rows.columns)[keep].groupby([rows.codes[keep], rows.days[keep].astype(int)])
    sums = groups.sum(min_count=1)
    for header in rows.columns:
        if meaning(header).subject == "population" and (groups[header].nunique() <= 1).all():
            sums[header] = groups[header].first()  # The whole region's, repeated on each row.
    codes, days = (sums.index.get_level_values(level).to_numpy() for level in (0, 1))
    return Rows(
        codes, days.astype("datetime64[D]"), {header: sums[header].to_numpy() for header in rows.columns}
    )


def _is_everyone(column: "pd.Series[Any]") -> Flags:
    codes, groups = pd.factorize(column, use_na_sentinel=False)
    names = [tidy(group) for group in groups]
    return np.array([name in ("0+", "00+") or meaning(name).only("everyone", "total") for name in names])[
        codes
    ]
