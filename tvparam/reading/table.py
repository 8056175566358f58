"""A table of cells, as any reader gives it."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from tvparam.notes.note import Note, warning
from tvparam.reading.columns.vocabulary import fold, tidy
from tvparam.support.remedies import column_option, quoted

_MOST_NAMED = 10


@dataclass(frozen=True)
class Origin:
    """Where in the file a reshaped column comes from."""

    header: str
    """As `--column` takes it."""
    where: str = ""
    """The rows that it is made of, as `--where` takes them."""
    shown: str = ""
    """For people, if the header does not say it."""


@dataclass(frozen=True)
class Delays:
    """The column that says how long after its date each row was reported."""

    header: str
    days: int | None = None
    """The days in one step of it, or None if a step is one period of the dates."""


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
    reshaped: set[str] = field(default_factory=set)
    """The file's columns that are in use, although the frame no longer has them under their own headers."""
    is_line_list: bool = False
    """Whether each row is one case."""
    delays: Delays | None = None
    numbered_weeks: bool = False
    """Whether the dates are written as the numbers of weeks."""

    @property
    def headers(self) -> list[str]:
        """The names of the columns."""
        return self.frame.columns.tolist()

    @property
    def dropped(self) -> list[str]:
        """The file's columns that were left out while the table was reshaped."""
        kept = {*self.frame.columns, *self.reshaped, *(origin.header for origin in self.origins.values())}
        return [header for header in self.given_headers if header not in kept]

    def rename(self, header: str, name: str) -> None:
        """Give a column a name that says what it holds. Messages still show the file's own header."""
        self.origins[name] = self.origins.get(header, Origin(header))
        self.frame = self.frame.drop(columns={name} - {header}, errors="ignore").rename(
            columns={header: name}
        )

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
        return (f"--where {quoted(origin.where)} " if origin.where else "") + column_option(
            role, origin.header
        )

    def find(self, header: str) -> str | None:
        """The column called `header`, exactly or else up to case and punctuation."""
        if header in self.frame:
            return header
        near = [name for name in self.frame.columns if fold(name) == fold(header)]
        return near[0] if len(near) == 1 else None


def named_rows(cells: "pd.Series[Any]") -> dict[str, Any]:
    """The values by which a note counts some cells, and names the first of them with their rows."""
    first = cells.head(_MOST_NAMED)
    return {"rows": len(cells), "values": [(tidy(cell)[:40], row) for row, cell in first.items()]}
