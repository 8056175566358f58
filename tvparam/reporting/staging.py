"""How finished files get from a scratch folder into the output folder, whatever interrupts them.

An error or a signal undoes the move. After a kill or a power cut, the next run into that folder completes it.
"""

import hashlib
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from tvparam.support.signals import exiting_on_sigterm

_NEW, _PLAN, _IN_USE = "new", "moving.json", "in-use"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until no other run is changing `folder`, if it exists. The system frees the lock of a run that is killed."""
    if not folder.is_dir():
        yield
    elif sys.platform == "win32":  # It cannot lock a folder.
        with FileLock(Path(tempfile.gettempdir()) / f"{_prefix(folder)}lock"):
            yield
    else:
        import fcntl

        descriptor = os.open(folder, os.O_RDONLY)
        try:
            with suppress(OSError):  # Some network drives have no locks.
                fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield
        finally:
            os.close(descriptor)


@contextmanager
def staging(within: Path, folder: Path) -> Iterator[Path]:
    """A place for the files of `folder` on its own disk, which is gone afterwards, also after SIGTERM."""
    with (
        exiting_on_sigterm(),
        tempfile.TemporaryDirectory(
            prefix=_prefix(folder), dir=within, ignore_cleanup_errors=True
        ) as scratch,
        FileLock(Path(scratch) / _IN_USE),
    ):
        (stage := Path(scratch) / _NEW).mkdir()
        yield stage


def moved_whole(stage: Path, folder: Path) -> bool:
    """Make `stage` the new `folder` in one step, unless another run has just made it."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    try:
        stage.rename(folder)
    except OSError:
        if not folder.is_dir():
            raise
        return False
    return True


def move_in(stage: Path, folder: Path, names: Collection[str], stale: Collection[str]) -> None:
    """Move the files `names` in, and the `stale` ones out."""
    plan = stage.with_name(_PLAN)
    with ExitStack() as undo:
        undo.callback(plan.unlink, missing_ok=True)
        plan.write_text(json.dumps({"names": list(names), "stale": list(stale)}))
        for index, name in enumerate([*stale, *names]):
            path, backup = folder / name, stage.with_name(f"old-{index}")
            # Each undoing is noted before its step, since a signal may come between the two.
            if path.exists():
                undo.callback(_move_if_there, backup, path)
                path.replace(backup)
            if name in names:
                path.parent.mkdir(parents=True, exist_ok=True)
                undo.callback(_move_if_there, path, stage / name)
                shutil.move(stage / name, path)
        undo.pop_all()
    for name in stale:
        with suppress(OSError):  # Only an empty folder goes.
            (folder / name).parent.rmdir()


def finish_abandoned(within: Path, folder: Path) -> None:
    """Remove the scratch folders of runs into `folder` that were killed. A move that one had begun is completed."""
    # A run that was to make the folder has its scratch folder above it.
    for scratch in [
        stage.parent
        for place in (within, *within.parents[:2])
        for stage in place.glob(f"{_prefix(folder)}*/{_NEW}")
    ]:
        with suppress(Timeout, OSError), FileLock(scratch / _IN_USE, timeout=0):
            with suppress(FileNotFoundError, ValueError):
                _complete(scratch, folder)
            shutil.rmtree(scratch, ignore_errors=True)


def _complete(scratch: Path, folder: Path) -> None:
    plan = json.loads((scratch / _PLAN).read_bytes())
    for name in [*plan["stale"], *plan["names"]]:
        if not (folder / name).resolve().is_relative_to(folder.resolve()):
            continue
        if name in plan["stale"]:
            (folder / name).unlink(missing_ok=True)
        else:
            _move_if_there(scratch / _NEW / name, folder / name)


def _move_if_there(source: Path, target: Path) -> None:
    if source.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        source.replace(target)


def _prefix(folder: Path) -> str:
    return f".tvparam-{hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:12]}-"
