"""One entry of the log of repairs."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from tvparam.notes.note import Note

REPAIR_COLUMNS = ("region", "column", "kind", "first", "last", "amount", "message", "added")


@dataclass(frozen=True)
class Repair:
    """One change to the published numbers: what, where and how much."""

    region: str
    column: str
    kind: str
    first: date
    last: date
    amount: float
    note: Note
    added: float = 0.0
    """By how much it raises the column's last total; negative if it lowers it. Most repairs only move cases."""

    @property
    def message(self) -> str:
        return str(self.note)

    def as_row(self) -> dict[str, Any]:
        """The entry as the tables and `run.json` give it."""
        return {name: getattr(self, name) for name in REPAIR_COLUMNS}
