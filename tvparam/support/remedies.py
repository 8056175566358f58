"""Options as a message offers them. They have to work when they are pasted into sh, cmd.exe or PowerShell."""

import re
from collections.abc import Iterator

# No quoting protects these in all three shells: quotation marks, the marks of variables, and escapes.
_UNSAFE = re.compile(r"""["“”„$`\\]|!(?!=)|(?<=%)([^%]*)%""")
_NAME = r"[a-z]+(?:-[a-z]+)*"
# A value is quoted, or one of a few words, a number, a code page or a date, or a placeholder such as ROLE=HEADER.
_VALUE = r' (?:"[^"]*"|(?:iso|mmwr|zero|fill|add|replace|start|end|cp\d+|\d[\d-]*|\w*=?[A-Z]{2,}|N)\b)'
_OPTION = rf"--{_NAME}(?:{_VALUE})?"


def quoted(value: object) -> str:
    """`value` in double quotes, since cmd.exe does not know single ones.

    An unsafe mark becomes a space. Headers, cells and regions are matched without regard to punctuation.
    """
    return '"' + _UNSAFE.sub(r"\1 ", str(value)) + '"'


def column_option(role: str, header: str) -> str:
    return f"--column {quoted(f'{role}={header}')}"


def where_option(header: str, cell: object) -> str:
    return f"--where {quoted(f'{header}={cell}')}"


def split_at_options(message: str) -> Iterator[str | list[tuple[str, str]]]:
    """The text of `message`, and each run of options in it as their names and values. A value may be empty."""
    for at, part in enumerate(re.split(rf"({_OPTION}(?: {_OPTION})*)", message)):
        if at % 2:
            yield [
                (name, value.strip().strip('"'))
                for name, value in re.findall(rf"--({_NAME})({_VALUE})?", part)
            ]
        elif part:
            yield part
