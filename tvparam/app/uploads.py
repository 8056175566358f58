"""The files that the browser sends. They lie in a folder that only this user can open, and go when the app stops."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from filelock import FileLock, Timeout

from tvparam.support import limits
from tvparam.support.errors import InputError

_PREFIX, _LOCK = "tvparam-app-", "in-use"
_CHUNK, _LONGEST_NAME = 2**20, 60
_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)")


@contextmanager
def private_folder() -> Iterator[Path]:
    """A new folder for one start of the app. Those that a crash or a power cut has left behind are deleted first."""
    for left in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/{_LOCK}"):
        with suppress(Timeout, OSError):  # It is in use, or another user's.
            if not left.parent.is_symlink() and not left.is_symlink():
                with FileLock(left, timeout=0):
                    pass
                shutil.rmtree(left.parent)
    with (
        tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True) as folder,
        FileLock(Path(folder) / _LOCK),
    ):
        yield Path(folder)


def last_part(name: str) -> str:
    return re.split(r"[/\\]", name)[-1]


def safe_name(name: str) -> str:
    """The last part of `name`, without what a file system or a config gives a meaning to.

    The name is kept where it can be, since it may say what the file counts.
    """
    plain = "".join(
        char if char.isprintable() and char not in '<>:"|?*$%' else "_" for char in last_part(name)
    ).strip(" .~")
    plain = plain if len(plain) <= _LONGEST_NAME else plain[: _LONGEST_NAME - 12] + plain[-12:]
    return f"_{plain}" if _DEVICES.match(plain) else plain or "data"


def save(stream: IO[bytes], name: str, folder: Path) -> Path:
    """Each file gets a folder of its own, so that two can have one name."""
    path = Path(tempfile.mkdtemp(dir=folder)) / safe_name(name)
    try:
        with path.open("wb") as file:
            while chunk := stream.read(_CHUNK):
                limits.check_bytes(file.tell() + len(chunk), limits.FILE_BYTES, where=path.name)
                file.write(chunk)
    except (InputError, OSError) as error:
        shutil.rmtree(path.parent)
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{path.name} could not be stored: {error.strerror}. Free some disk space."
        ) from None
    return path
