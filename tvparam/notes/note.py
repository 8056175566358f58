"""A note: something that the reader of a result has to know, as a code and its values."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

import numpy as np

from tvparam.notes.wording import sentence

T = TypeVar("T")

Severity = Literal["warning", "assumption", "remark"]
"""A remark says what a repair did, or is part of another note."""
Scope = Literal["all", "trend", "rates"]
"""What a note bears on: all the results, the latest Rt above all, or only the model's rates."""


@dataclass(frozen=True)
class Note:
    """Programs read `code` and `values`. `str(note)` makes the sentence, from the templates in `notes/english/`.

    The values are text, numbers, other notes, or tuples of these. A date is text in the form YYYY-MM-DD.
    """

    code: str
    severity: Severity
    scope: Scope = "all"
    values: Mapping[str, Any] = field(default_factory=dict)

    def __hash__(self) -> int:
        return hash((self.code, *self.values.values()))

    def __str__(self) -> str:
        return sentence(self.code, self.values)

    def about(self, scope: Scope) -> Self:
        """The same note with another scope."""
        return replace(self, scope=scope)

    def as_json(self) -> dict[str, Any]:
        values = {name: _as_json(value) for name, value in self.values.items()}
        return {"code": self.code, "severity": self.severity, "scope": self.scope, "values": values}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        return cls(saved["code"], saved["severity"], saved["scope"], _plain_values(saved["values"]))


def warning(code: str, /, **values: Any) -> Note:
    """Something that may make a result wrong, or that the user should act on."""
    return Note(code, "warning", values=_plain_values(values))


def assumption(code: str, /, **values: Any) -> Note:
    """Something that a result takes on trust."""
    return Note(code, "assumption", values=_plain_values(values))


def remark(code: str, /, **values: Any) -> Note:
    """What a repair did, or a part of another note, such as a reason."""
    return Note(code, "remark", values=_plain_values(values))


def sentences(notes: Iterable[Note], severity: Severity) -> list[str]:
    """The sentences of the notes of one severity, each once."""
    return list(unique(str(note) for note in notes if note.severity == severity))


def unique(items: Iterable[T]) -> tuple[T, ...]:
    """Each item once, in the order in which they first occur."""
    return tuple(dict.fromkeys(items))


def _plain_values(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _plain(values[name]) for name in sorted(values)}


def _plain(value: Any) -> Any:
    """`value` in a form that can be compared, hashed and saved as JSON."""
    if isinstance(value, np.datetime64 | date):
        return str(value)[:10]
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Path | Exception):
        return str(value)
    if isinstance(value, Mapping):
        return Note.from_json(value)
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(map(_plain, value))
    return value


def _as_json(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(map(_as_json, value))
    return value.as_json() if isinstance(value, Note) else value
