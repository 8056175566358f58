"""A weights folder: tensors in `weights.safetensors`, and what they mean in `weights.json`."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import safetensors.torch
from safetensors import SafetensorError
from torch import Tensor

from tvparam.support.errors import InputError

# Format 1 is that of `lstm-local`, and of the LSTM that forecasts one model's rates. Format 2 is the latter with a
# user's own network. Format 3 forecasts the reported counts, with either.
OWN_NETWORK_FORMAT, COUNTS_FORMAT = 2, 3
FORMAT = COUNTS_FORMAT
TENSORS, METADATA = "weights.safetensors", "weights.json"


def weight_files(
    kind: str, tensors: Mapping[str, Tensor], metadata: Mapping[str, Any], *, version: int = 1
) -> dict[str, bytes]:
    """The content of each file of a weights folder."""
    blob = safetensors.torch.save(
        {name: t.detach().cpu().contiguous().clone() for name, t in tensors.items()}
    )
    header = {"format": version, "kind": kind, "sha256": hashlib.sha256(blob).hexdigest(), **metadata}
    return {TENSORS: blob, METADATA: (json.dumps(header, indent=2, default=str) + "\n").encode()}


def read_metadata(folder: Path) -> dict[str, Any]:
    """The metadata of a weights folder. Its `kind` says which network the tensors belong to."""
    path = folder / METADATA
    try:
        metadata: dict[str, Any] = json.loads(_read(path))
        version, _ = int(metadata["format"]), metadata["kind"]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged or cut short. Copy the folder again, or train again.") from None
    if version > FORMAT:
        raise InputError(
            f"{folder} has weights format {version}, and this tvparam reads {FORMAT}. Upgrade tvparam."
        )
    return metadata


def read_weights(folder: Path, kind: str) -> tuple[dict[str, Tensor], dict[str, Any]]:
    """The tensors and metadata of a weights folder of this `kind`."""
    metadata, blob = read_metadata(folder), _read(folder / TENSORS)
    if metadata["kind"] != kind:
        raise InputError(f"{folder} holds weights for {metadata['kind']}, not for {kind}. Use that method.")
    try:
        if hashlib.sha256(blob).hexdigest() == metadata.get("sha256"):
            return safetensors.torch.load(blob), metadata
    except SafetensorError:
        pass
    raise InputError(f"{folder / TENSORS} is damaged or cut short. Copy the folder again, or train again.")


def mismatched(folder: Path) -> InputError:
    return InputError(f"The files in {folder} do not belong together. Copy it again, or train again.")


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Give --weights a folder that `tvparam train` wrote."
        ) from None
