"""A refusal or a warning as the page shows it. Each option that it offers becomes a button that makes that choice."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tvparam.app.choices import Choices
from tvparam.app.labels import FIELDS, ROLES, VALUES
from tvparam.support.errors import InputError
from tvparam.support.remedies import split_at_options

Option = tuple[str, str]
# What the page has in place of the command `check`.
_REPAIRS = "step 1 of this page"


@dataclass(frozen=True)
class Piece:
    """Text; or, with `changes`, a button; or, with `control`, the name of a field on the page."""

    text: str
    changes: dict[str, Any] | None = None
    control: str = ""
    is_for_terminal: bool = False
    """Whether it is an option that the page does not have."""


def pieces_of(message: object) -> list[Piece]:
    text = re.sub(r"(?<=\. )`tvparam check`", _REPAIRS.capitalize(), str(message)).replace(
        "`tvparam check`", _REPAIRS
    )
    return [Piece(part) if isinstance(part, str) else _offer(part) for part in split_at_options(text)]


def _offer(options: Sequence[Option]) -> Piece:
    typed = " ".join(f"--{name} {value}".strip() for name, value in options)
    options = [("columns" if name == "column" else name.replace("-", "_"), value) for name, value in options]
    if not all(name in FIELDS for name, _ in options):
        return Piece(typed, is_for_terminal=True)
    if all(_is_complete(*option) for option in options):
        changes = _changes(options)
        try:
            Choices().changed(changes)
            return Piece("; ".join(_label(*option) for option in options), changes)
        except InputError:
            pass
    name, role = options[0][0], options[0][1].partition("=")[0]
    if name == "columns" and role in ROLES:
        return Piece(ROLES[role], control=f"role-{role}")
    return Piece(FIELDS[name], control=name)


def _is_complete(name: str, value: str) -> bool:
    """A placeholder, as in `--column date=HEADER`, leaves the choice to the user."""
    return name == "line_list" or bool(
        value and value not in ("N", "FILE") and not value.endswith(("HEADER", "VALUE"))
    )


def _changes(options: Sequence[Option]) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for name, value in options:
        if name in ("columns", "where"):
            left, _, right = value.partition("=")
            changes[name] = changes.get(name, {}) | {left: right}
        elif name == "region":
            changes[name] = [*changes.get(name, []), value]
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
