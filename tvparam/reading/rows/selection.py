"""`--where`: the rows that the user picks."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from tvparam.reading.columns.vocabulary import fold, tidy
from tvparam.reading.formats.header_row import label
from tvparam.reading.table import Table
from tvparam.support.errors import InputError, suggest


def select_rows(tables: Sequence[Table], conditions: Sequence[str]) -> None:
    """Keep the rows that meet the conditions. Several values for one header are alternatives."""
    wanted: dict[tuple[str, bool], list[str]] = {}
    for condition in conditions:
        if not (match := re.fullmatch(r"(.+?)\s*(!?)=\s*(.*)", condition.strip())):
            raise InputError(f"--where was given '{condition}'. Write it as HEADER=VALUE, or HEADER!=VALUE.")
        wanted.setdefault((match[1], bool(match[2])), []).append(match[3])
    for (name, exclude), values in wanted.items():
        having = [(table, header) for table in tables if (header := table.find(name))]
        if not having:
            hint = suggest(name, [header for table in tables for header in table.headers])
            raise InputError(f"--where: {tables[0].name} has no column '{name}'. {hint}")
        for table, header in having:
            _keep(table, header, values, exclude=exclude)


def _keep(table: Table, header: str, values: Sequence[str], *, exclude: bool) -> None:
    codes, distinct = pd.factorize(table.frame[header], use_na_sentinel=False)
    cells = ["" if pd.isna(cell) else label(cell) for cell in distinct]
    keys, asked = np.array([cell.casefold() for cell in cells]), [tidy(value).casefold() for value in values]
    # A value that fits no cell exactly may differ from one in its punctuation, or in the zeros before a code.
    near = [[key for key in keys if fold(key) == fold(value)] for value in asked]
    asked = [key if key in keys or len(like) != 1 else like[0] for key, like in zip(asked, near, strict=True)]
    asked += [key for like in near for key in like if key.isdigit()]
    for value, key in zip(values, asked, strict=False):
        if key not in keys and not exclude:
            raise InputError(
                f"--where: no row of {table.name} that is left has {header}={value}. {suggest(value, cells)}"
            )
    table.frame = table.frame[(np.isin(keys, asked) != exclude)[codes]]
    if table.frame.empty:
        raise InputError(f"--where leaves no row of {table.name}. Exclude fewer values of '{header}'.")
