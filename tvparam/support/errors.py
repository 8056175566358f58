"""The errors, and the one kind of warning, that a user can cause."""

from collections.abc import Iterable
from difflib import get_close_matches

from tvparam.support.passwords import without_passwords


class InputError(ValueError):
    """Data, a model or a setting cannot be used. The message gives the cause and the remedy."""

    def __init__(self, message: object = "") -> None:
        super().__init__(without_passwords(str(message)))


class Interrupted(InputError):
    """The machine stopped the work, as a full disk or a killed worker does. Checkpoints of it are kept."""


class UnusedOptionWarning(UserWarning):
    """An option was given, and had no effect on the result. The message says why."""


def suggest(name: str, choices: Iterable[str], *, most: int = 20) -> str:
    """A sentence that offers the nearest of `choices`, or lists them when none is near."""
    known = {choice.casefold(): choice for choice in choices}
    near = get_close_matches(name.casefold(), known, n=3)
    if near:
        return f"Did you mean {' or '.join(repr(known[match]) for match in near)}?"
    listed = list(known.values())
    more = f" and {len(listed) - most} more" if len(listed) > most else ""
    return f"Choose from: {', '.join(listed[:most])}{more}."
