"""A refusal or a warning as the page shows it. Each option that it offers becomes a button that makes that choice."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tvparam.app.choices import Choices
from tvparam.app.labels import FIELDS, ROLES, VALUES
from tvparam.support.errors import InputError
from tvparam.support.remedies import split_at_options

Option = tuple[str, str]


@dataclass(frozen=True)
class Piece:
    """Text; or, with `changes`, a button; or, with `control`, the name of a field on the page."""

    text: str
    changes: dict[str, Any] | None = None
    control: str = ""


def pieces_of(message: str, choices: Choices) -> list[Piece]:
    return [
        Piece(part) if isinstance(part, str) else _offer(part, choices) for part in split_at_options(message)
    ]


def _offer(options: Sequence[Option], choices: Choices) -> Piece:
    options = [("columns" if name == "column" else name.replace("-", "_"), value) for name, value in options]
    if not all(name in FIELDS for name, _ in options):
        return Piece(" ".join(f"--{name.replace('_', '-')} {value}".strip() for name, value in options))
    if all(_is_complete(*option) for option in options):
        changes = _changes(options, choices)
        try:
            choices.changed(changes)
            return Piece("; ".join(_label(*option) for option in options), changes)
        except InputError:
            pass
    return Piece(FIELDS[options[0][0]], control=options[0][0])


def _is_complete(name: str, value: str) -> bool:
    """A placeholder, as in `--column date=HEADER`, leaves the choice to the user."""
    return name == "line_list" or bool(
        value and value not in ("N", "FILE") and not value.endswith(("HEADER", "VALUE"))
    )


def _changes(options: Sequence[Option], choices: Choices) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for name, value in options:
        if name == "columns":
            role, _, header = value.partition("=")
            changes["columns"] = changes.get("columns", {}) | {role: header}
        elif name in ("where", "region"):
            changes[name] = [*changes.get(name, choices.where if name == "where" else []), value]
        else:
            changes[name] = value or True
    return changes


def _label(name: str, value: str) -> str:
    left, _, right = value.partition("=")
    if name == "columns":
        return f"{ROLES.get(left, left)}: {'all the columns' if right == '*' else right}"
    if name == "where":
        return f"only the rows whose {left} is {right}"
    if name == "date_format":
        value = "DD/MM/YYYY" if value.startswith("D") else "MM/DD/YYYY"
    return VALUES.get(name, {}).get(value or "true") or f"{FIELDS[name]}: {value}"
