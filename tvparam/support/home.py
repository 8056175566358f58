"""`~` in a path. A shell fills it in, but not within quotes, in cmd.exe, in a config or in a function's argument."""

import os
from pathlib import Path


def with_home(path: str | os.PathLike[str]) -> Path:
    """`path` with a leading `~` as the home folder. A name such as `~$cases.xlsx` stays as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111  Path.expanduser raises an error for such a name.
