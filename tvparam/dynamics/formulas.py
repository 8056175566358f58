"""Formulas within a time limit. Algebra can take without end, so it runs in a process of its own."""

import json
import os
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Formulas:
    found: Mapping[str, Any]
    """Under `r0`: `text`, `latex` and `compartments`. Under a kind of equilibrium: each compartment."""
    timed_out: bool = False


def derive_within(seconds: float, task: Mapping[str, Any]) -> Formulas:
    """Whatever `derivation.derive(task)` yields before it ends, fails or runs out of time."""
    if not seconds:
        return Formulas({})
    folders = [str(Path(__file__).parents[2]), *filter(None, sys.path)]
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", "tvparam.dynamics.derivation"],
            input=json.dumps(task).encode(),
            capture_output=True,
            timeout=seconds,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(folders)},
        )
    except subprocess.TimeoutExpired as stopped:
        return Formulas(_merged(stopped.stdout or b""), timed_out=True)
    except OSError:
        return Formulas({})
    return Formulas(_merged(done.stdout))


def _merged(output: bytes) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for line in output.splitlines():
        with suppress(ValueError):  # The last line may have been cut short.
            merged |= json.loads(line)
    return merged
