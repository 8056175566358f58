"""Work in progress on disk, so that a command that was interrupted goes on where it stopped."""

import hashlib
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy
from safetensors import SafetensorError

from tvparam.support.errors import Interrupted

FOLDER = ".checkpoints"
_NOTES = "notes"


@dataclass(frozen=True)
class Checkpoints:
    """Files in the output folder `out`, if there is one. They count only for work of the same `identity`."""

    out: Path | None = None
    identity: str = ""

    def save(self, name: str, arrays: Mapping[str, np.ndarray], notes: Any) -> None:
        if self.out is None:
            return
        text = np.frombuffer(json.dumps(notes, default=str).encode(), np.uint8)
        contiguous = {key: array.copy(order="C") for key, array in arrays.items()}
        path = self._path(self.out, name)
        partial = path.with_suffix(f".{os.getpid()}.partial")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(safetensors.numpy.save(contiguous | {_NOTES: text}))
            partial.replace(path)
        except OSError as error:
            with suppress(OSError):
                partial.unlink()
            raise Interrupted(
                f"Cannot write into {path.parent}: {error.strerror}. Free some space, and run the same command "
                "again to go on from here."
            ) from None

    def load(self, name: str) -> tuple[dict[str, np.ndarray], Any] | None:
        """The arrays and the notes, or None if they are absent or damaged."""
        if self.out is None:
            return None
        try:
            arrays = safetensors.numpy.load(self._path(self.out, name).read_bytes())
            return arrays, json.loads(arrays.pop(_NOTES).tobytes())
        except (OSError, SafetensorError, KeyError, ValueError):
            return None

    def clear(self) -> None:
        """Remove this work's files, and the folders that this leaves empty."""
        if self.out is None:
            return
        for path in (self.out / FOLDER).glob(f"{self._digest}-*"):
            path.unlink(missing_ok=True)
        with suppress(OSError):
            (self.out / FOLDER).rmdir()
            self.out.rmdir()

    @property
    def _digest(self) -> str:
        return hashlib.sha256(self.identity.encode()).hexdigest()[:16]

    def _path(self, out: Path, name: str) -> Path:
        return out / FOLDER / f"{self._digest}-{name}.safetensors"
