"""The end of every public function: warn of options that had no effect, and save the result."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TypeVar

from tvparam.api._request import Request
from tvparam.api._settings import Settings, by_path
from tvparam.api.keywords.commands import KEYWORDS
from tvparam.api.keywords.option import options_of
from tvparam.api.record import Record
from tvparam.api.result import Result
from tvparam.support.errors import UnusedOptionWarning

R = TypeVar("R", bound=Result)


def finish(result: R, request: Request, steps: Sequence[Record] = ()) -> R:
    """`result` with the warnings about its call, saved if the settings name a folder.

    `steps` are the records of a run's steps. An option has an effect if it has one in any of them.
    """
    unused = _unused(request, steps or [result.record])
    for sentence in (*request.warnings, *unused.values()):
        warnings.warn(sentence, UnusedOptionWarning, stacklevel=3)
    record = result.record
    sentences = (*request.warnings, *dict.fromkeys(unused.values()), *record.warnings)
    return replace(result, record=replace(record, warnings=sentences, ignored=tuple(unused)))._finished()


def _unused(request: Request, records: Sequence[Record]) -> dict[str, str]:
    """A sentence for the path of each setting that was given in vain."""
    found, commands = {}, {record.command for record in records}
    for path, name in (_configured(request, records) | dict(request.given)).items():
        # The steps are the run's own, and its methods go to each step that forecasts.
        runs_own = ["steps", *(["forecast.methods"] if commands & {"compare", "backtest"} else [])]
        if path == "format" or (request.command == "run" and path in runs_own):
            continue
        using = [record for record in records if _within(path, _paths(record.command))]
        reasons = [
            record.unused_options.get(path) or record.unused_options.get(path.partition(".")[0])
            for record in using
        ]
        if all(reasons):
            nobody = (
                "no step of this run uses it"
                if request.command == "run"
                else f"{request.command} does not use it"
            )
            found[path] = f"{name} has no effect: {reasons[-1] if reasons else nobody}."
    return found


def _configured(request: Request, records: Sequence[Record]) -> dict[str, str]:
    """The config's settings that are meant for these commands. Its tables for other commands are not."""
    defaults, commands = by_path(Settings().model_dump()), {record.command for record in records}
    meant = {
        path for command in commands for path in _paths(command) if path.rpartition(".")[0] in ("", command)
    }
    return {
        path: f"The config's {path}"
        for path, value in by_path(request.settings.model_dump()).items()
        if path in meant and value != defaults[path]
    }


def _paths(command: str) -> set[str]:
    """The settings and the tables that a command's options set."""
    return {option.path(name) for name, option in options_of(KEYWORDS[command]).items()}


def _within(path: str, paths: Collection[str]) -> bool:
    return path in paths or path.partition(".")[0] in paths
