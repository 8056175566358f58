"""Options as a message offers them. They have to work when they are pasted into sh, cmd.exe or PowerShell."""

import re

# No quoting protects these in all three shells: quotation marks, the marks of variables, and escapes.
_UNSAFE = re.compile(r"""["“”„$`\\]|!(?!=)|(?<=%)([^%]*)%""")


def quoted(value: object) -> str:
    """`value` in double quotes, since cmd.exe does not know single ones.

    An unsafe mark becomes a space. Headers, cells and regions are matched without regard to punctuation.
    """
    return '"' + _UNSAFE.sub(r"\1 ", str(value)) + '"'


def column_option(role: str, header: str) -> str:
    return f"--column {quoted(f'{role}={header}')}"


def where_option(header: str, cell: object) -> str:
    return f"--where {quoted(f'{header}={cell}')}"
