"""What the page shows of a file before the run: its columns, what they were taken for, and the repairs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from tvparam.app.labels import ROLES
from tvparam.reading.archive import Archive
from tvparam.reading.columns.dated_columns import date_headers
from tvparam.reading.columns.vocabulary import WHEN, meaning
from tvparam.reading.covariates import births_header
from tvparam.reading.formats.header_row import label
from tvparam.reading.formats.load import load
from tvparam.reading.table import Table
from tvparam.reading.values.numbers import numeric_headers
from tvparam.support.errors import InputError
from tvparam.workflows.check import CheckData, check_step
from tvparam.workflows.inputs import open_inputs
from tvparam.workflows.request import Request

_FIRST_ROWS, _MOST_COLUMNS, _MOST_LABELS = 5, 200, 40


@dataclass(frozen=True)
class Cells:
    """A little of one table as the file has it. It is there even if the table is refused."""

    name: str
    first_rows: pd.DataFrame
    sheets: Sequence[str]
    numeric: Sequence[str]
    labels: dict[str, list[str]]
    """The values of each column that has only a few, and by which rows can be picked."""

    @classmethod
    def of(cls, table: Table) -> Self:
        frame = table.frame.iloc[:, :_MOST_COLUMNS]
        numeric = numeric_headers(frame)
        texts = [
            name
            for name in frame
            if name not in (*numeric, *date_headers(frame)) and not meaning(str(name)).is_place
        ]
        labels = {
            str(name): sorted(map(label, values))
            for name in texts
            if 1 < len(values := frame[name].dropna().unique()) <= _MOST_LABELS
        }
        first_rows = frame.head(_FIRST_ROWS).map(lambda cell: "" if pd.isna(cell) else label(cell)[:80])
        return cls(table.name, first_rows, table.sheets, numeric, labels)


@dataclass(frozen=True)
class Reading:
    """Either `check` and the `archive`, or the `refusal`."""

    cells: Sequence[Cells] = field(default_factory=list)
    archive: Archive | None = None
    check: CheckData | None = None
    refusal: str = ""

    @classmethod
    def of(cls, request: Request) -> Self:
        cells: list[Cells] = []
        try:
            cells += (
                Cells.of(load(source, request.settings, request.settings.columns.values()))
                for source in request.sources
            )
            inputs = open_inputs(request)
            check = check_step(inputs)
            inputs.nowcasts()  # The archive keeps the earlier releases that this reads, and every run needs them.
            return cls(cells, inputs.archive, check)
        except InputError as error:
            return cls(cells, refusal=str(error))

    @property
    def headers(self) -> list[str]:
        return list(dict.fromkeys(str(name) for each in self.cells for name in each.first_rows))

    @property
    def regions(self) -> list[str]:
        return list(self.check.record.regions) if self.check else []

    @property
    def accounts(self) -> list[dict[str, Any]]:
        return self.check.record.recognised if self.check else []

    @property
    def roles(self) -> dict[str, str]:
        """The column that was taken for each role that the page can change."""
        taken: dict[str, str] = {}
        for account in self.accounts:
            for role, header in account["columns"].items():
                taken.setdefault("confirmed" if role.startswith("cumulative") else role, header)
        return {role: header for role, header in taken.items() if role in ROLES}

    @property
    def unused(self) -> list[str]:
        return [
            header
            for account in self.accounts
            for header in account.get("unused", ())
            if header != births_header(account)
        ]

    @property
    def possible_drivers(self) -> list[str]:
        numeric = {header for each in self.cells for header in each.numeric}
        return [
            header
            for header in self.unused
            if header in numeric
            and "," not in header
            and meaning(header).kinds.isdisjoint({*WHEN, "code", "place_code"})
        ]

    @property
    def has_populations(self) -> bool:
        return self.check is not None and "population" in self.check.regions
