"""The rows of one file, as arrays."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from tvparam.data.repairs.entry import Repair
from tvparam.reading.columns.region_column import Codes, combine
from tvparam.support.arrays import Days, Flags, Floats, Ints

# A repair under the file's own header, and the index of the series that it belongs to.
RowRepair = tuple[int, Repair]


@dataclass(frozen=True)
class Rows:
    """Columns of numbers by header. `codes` index the file's series, and `days` end each row's period."""

    codes: Codes
    days: Days
    spans: Ints
    """The days in each row's period, or 0 where that is not known."""
    columns: Mapping[str, Floats]
    strata: Codes | None = None
    """The group of each row, such as an age group, if the rows of a day are still to be summed."""
    releases: Days | None = None

    def __len__(self) -> int:
        return len(self.days)

    def take(self, rows: Flags | Ints) -> "Rows":
        return Rows(
            self.codes[rows],
            self.days[rows],
            self.spans[rows],
            {header: values[rows] for header, values in self.columns.items()},
            None if self.strata is None else self.strata[rows],
            None if self.releases is None else self.releases[rows],
        )

    def followed_by(self, other: "Rows") -> "Rows":
        """The rows of both, without their releases."""
        strata = None if self.strata is None or other.strata is None else np.append(self.strata, other.strata)
        return Rows(
            np.append(self.codes, other.codes),
            np.append(self.days, other.days),
            np.append(self.spans, other.spans),
            {header: np.append(values, other.columns[header]) for header, values in self.columns.items()},
            strata,
        )

    @property
    def keys(self) -> Codes:
        """One index for each series, day and stratum."""
        strata = [] if self.strata is None else [self.strata]
        return combine([self.codes, day_codes(self.days), *strata])

    def merged(self, keys: Codes, how: Literal["sum", "last"], *, repeated: Collection[str] = ()) -> "Rows":
        """One row for each of `keys`. A blank is passed over. Columns that are `repeated` are not summed where
        all the rows agree, as a population that stands beside each age group.
        """
        groups = pd.DataFrame(dict(self.columns), index=range(len(self))).groupby(keys)
        merged = groups.sum(min_count=1) if how == "sum" else groups.last()
        for header in repeated:
            if (groups[header].nunique() <= 1).all():
                merged[header] = groups[header].first()
        last = len(self) - 1 - np.unique(keys[::-1], return_index=True)[1]
        return replace(
            self.take(last), columns={header: merged[header].to_numpy() for header in self.columns}
        )

    def in_order(self) -> "Rows":
        """By series, then by day. Rows of one day keep their order."""
        return self.take(np.lexsort((self.days, self.codes)))

    def pairs(self, header: str) -> tuple[Floats, Floats, Floats]:
        """Of rows `in_order`: each value, the next of the same series, and the days between them."""
        known = np.isfinite(self.columns[header])
        same, values = np.diff(self.codes[known]) == 0, self.columns[header][known]
        return values[:-1][same], values[1:][same], np.diff(self.days[known]).astype(float)[same]

    def changes(self, header: str) -> Floats:
        before, after, _ = self.pairs(header)
        return after - before


def day_codes(days: Days) -> Codes:
    return np.asarray(days - days.min()).astype(np.intp)
