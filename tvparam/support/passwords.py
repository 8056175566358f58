"""Passwords in addresses, which must never be printed or saved."""

import re

# A password may hold any character, so it runs to the last @. But `host:8080/a@b` is a port and a path.
_LOGIN = re.compile(r"(?<=://)(?:([^\s/:@]*):(?!\d*/)(\S*)|([^\s/:@]+))@")


def without_passwords(text: str) -> str:
    """`text` with `***` for the login of every address in it."""
    return _LOGIN.sub("***@", text)


def split_login(address: str) -> tuple[str, tuple[str, str] | None]:
    """The address without its login, and the user and password as they are written."""
    match = _LOGIN.search(address.replace(" ", "%20"))
    if not match:
        return address, None
    return match.string[: match.start()] + match.string[match.end() :], (
        match[1] or match[3] or "",
        match[2] or "",
    )
