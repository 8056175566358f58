"""How the result of `check` is shown."""

from collections.abc import Mapping
from io import StringIO
from typing import Any

import pandas as pd

from tvparam.data.repairs.entry import Repair
from tvparam.notes.wording import listing
from tvparam.reading.covariates import births_header
from tvparam.reporting.tables.files import write_csv
from tvparam.reporting.tables.render import Section
from tvparam.reporting.views.view import View
from tvparam.workflows.check import CheckData

_FACTS = (
    "format",
    "sheet",
    "encoding",
    "layout",
    "dates",
    "releases",
    "release_used",
    "counts_named_by",
    "rows_not_used",
)
_MOST_LISTED = 40


class CheckView(View[CheckData]):
    def summary(self) -> list[Section]:
        files = [_file_section(account) for account in self.record.recognised]
        assumed = [
            f"{region}: {sentence}"
            for region, notes in self.record.regions.items()
            for sentence in notes.assumptions
        ]
        more = [f"... and {len(assumed) - _MOST_LISTED} more"] if len(assumed) > _MOST_LISTED else []
        assumptions = [Section("Assumed", note="\n".join(assumed[:_MOST_LISTED] + more))] if assumed else []
        names = {notes.measure for notes in self.record.regions.values()} - {"cases"}
        regions = self.data.regions.rename(columns={"confirmed": names.pop()} if len(names) == 1 else {})
        return [*files, Section("Regions, on their last day", regions), self._repairs(), *assumptions]

    def plain_text(self) -> str:
        text = StringIO()
        write_csv(self.data.cleaned, text, simulated=self.record.simulated)
        return text.getvalue()

    def _repairs(self) -> Section:
        repairs, several = self.data.repairs, len(self.data.regions) > 1
        if repairs.empty:
            return Section(note="No repair was needed.")
        if len(repairs) <= _MOST_LISTED or not several:
            lines = [
                f"{f'{row.region}, ' * several}{row.column}, {_days(row)}: {row.message}"
                for notes in self.record.regions.values()
                for row in notes.repairs
            ]
            return Section(f"Repairs: {len(lines)}", note="\n".join(lines))
        kinds = repairs.groupby(["column", "kind"], sort=False).agg(
            repairs=("amount", "size"), regions=("region", "nunique"), amount=("amount", "sum")
        )
        note = "--region NAME lists those of one region. --out DIR saves them all."
        return Section(f"Repairs: {len(repairs):,}", kinds.reset_index(), note)


def _file_section(account: Mapping[str, Any]) -> Section:
    by_values = account.get("told_by_values", ())
    roles = [
        (role, header, "its values" if role in by_values else "its name")
        for role, header in account["columns"].items()
    ]
    lines = [f"{fact.replace('_', ' ').capitalize()}: {account[fact]}" for fact in _FACTS if fact in account]
    if births := births_header(account):
        roles.append(("births", births, "its name"))
    if unused := [header for header in account.get("unused", ()) if header != births]:
        lines.append(f"Not used: {listing(unused, 40)}")
    table = pd.DataFrame(roles, columns=["role", "column", "recognised by"])
    return Section(
        account["source"], table if by_values else table.drop(columns="recognised by"), "\n".join(lines)
    )


def _days(entry: Repair) -> str:
    return str(entry.first) if entry.first == entry.last else f"{entry.first} to {entry.last}"
