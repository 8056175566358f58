"""A table of cells, as any reader gives it."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from tvparam.notes.note import Note, warning
from tvparam.reading.columns.vocabulary import fold


@dataclass(frozen=True)
class Origin:
    """Where in the file a reshaped column comes from."""

    header: str
    """As `--column` takes it."""
    where: str = ""
    """The rows that it is made of, as `--where` takes them."""
    shown: str = ""
    """For people, if the header does not say it."""


@dataclass
class Table:
    """Cells under unique headers. The index holds the numbers by which messages point at rows.

    `titles` is the text around the table that may say what it counts. `facts` and `notes` collect
    what was found out and what was guessed.
    """

    name: str
    frame: pd.DataFrame
    titles: list[str] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    sha256: str = ""
    given_headers: list[str] = field(default_factory=list)
    """The headers before any reshaping."""
    origins: dict[str, Origin] = field(default_factory=dict)
    """For each column that reshaping made or renamed."""
    delimiter: str = ""
    """Between the cells of a text file."""
    numbered_weeks: bool = False
    """Whether the dates are written as the numbers of weeks."""

    @property
    def headers(self) -> list[str]:
        """The names of the columns."""
        return self.frame.columns.tolist()

    def warn(self, code: str, /, **values: Any) -> None:
        """Note a guess that the user should see."""
        self.notes.append(warning(code, **values | {"file": self.name}))

    def warn_of(self, guess: Note) -> None:
        """The same, for a guess that was made without the table at hand."""
        self.warn(guess.code, **guess.values)

    def shown(self, header: str) -> str:
        """A column as the file has it."""
        origin = self.origins.get(header, Origin(header))
        return (origin.shown or origin.header) + (f" where {origin.where}" if origin.where else "")

    def option(self, role: str, header: str) -> str:
        """The options that give a column a role."""
        origin = self.origins.get(header, Origin(header))
        return (f"--where '{origin.where}' " if origin.where else "") + f"--column '{role}={origin.header}'"

    def find(self, header: str) -> str | None:
        """The column called `header`, exactly or else up to case and punctuation."""
        if header in self.frame:
            return header
        near = [name for name in self.frame.columns if fold(name) == fold(header)]
        return near[0] if len(near) == 1 else None
