"""The end of every public function: warn of options that had no effect, and save the result."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TypeVar

from tvparam.api.keywords.commands import KEYWORDS
from tvparam.api.keywords.option import options_of
from tvparam.api.result import Result
from tvparam.notes.note import Note, remark, unique, warning
from tvparam.support.errors import UnusedOptionWarning
from tvparam.workflows.record import Record
from tvparam.workflows.request import Request
from tvparam.workflows.result_data import ResultData
from tvparam.workflows.settings import Settings, by_path

R = TypeVar("R", bound=Result)


def finish(kind: type[R], data: ResultData, request: Request, steps: Sequence[Record] = ()) -> R:
    """`data` as a result of that `kind`, with the warnings about its call. It is saved if the settings name a folder.

    `steps` are the records of a run's steps. An option has an effect if it has one in any of them.
    """
    unused = _unused(request, steps or [data.record])
    about_the_call = unique([*request.notes, *unused.values()])
    for note in about_the_call:
        warnings.warn(str(note), UnusedOptionWarning, stacklevel=3)
    record = replace(data.record, notes=(*about_the_call, *data.record.notes), ignored=tuple(unused))
    return kind._of(replace(data, record=record))._finished()


def _unused(request: Request, records: Sequence[Record]) -> dict[str, Note]:
    """A warning for the path of each setting that was given in vain."""
    unused, commands = {}, {record.command for record in records}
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
            reason = reasons[-1] if reasons else remark("command_does_not_use_it", command=request.command)
            unused[path] = warning("option_has_no_effect", option=name, path=path, reason=reason)
    is_asked = request.settings.output_format == "hubverse" and "output_format" in request.given
    if is_asked and not commands & {"forecast", "backtest"}:
        name, reason = request.given["output_format"], remark("no_forecasts_for_a_hub")
        unused["output_format"] = warning(
            "option_has_no_effect", option=name, path="output_format", reason=reason
        )
    return unused


def _configured(request: Request, records: Sequence[Record]) -> dict[str, str]:
    """The config's settings that are meant for these commands. Its tables for other commands are not.

    No option gave them, so the name beside each path is empty.
    """
    defaults, commands = by_path(Settings().model_dump()), {record.command for record in records}
    meant = {
        path for command in commands for path in _paths(command) if path.rpartition(".")[0] in ("", command)
    }
    return {
        path: ""
        for path, value in by_path(request.settings.model_dump()).items()
        if path in meant and value != defaults[path]
    }


def _paths(command: str) -> set[str]:
    """The settings and the tables that a command's options set."""
    return {option.path(name) for name, option in options_of(KEYWORDS[command]).items()}


def _within(path: str, paths: Collection[str]) -> bool:
    return path in paths or path.partition(".")[0] in paths
