"""Run one function of the API for the command line: options in, progress and results out."""

import os
import sys
import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tvparam
from tvparam.api.keywords.commands import KEYWORDS
from tvparam.cli.progress import progress
from tvparam.support.errors import UnusedOptionWarning
from tvparam.support.second_core import second_core
from tvparam.support.signals import exiting_on_sigterm

if TYPE_CHECKING:
    from tvparam.api.result import Result

MOST_WARNINGS, _BRIEF_WARNINGS = 12, 3
# What the second core imports at once, for the commands that mostly have work for it.
_PRELOADED = {
    "run": ("tvparam.workflows.run", "tvparam.reporting.figures.saving"),
    "compare": ("tvparam.workflows.compare", "tvparam.reporting.figures.saving"),
    "estimate": ("tvparam.workflows.estimate",),
    "forecast": (),
    "backtest": (),
}


def execute(command: str, options: Mapping[str, Any], *, default_out: bool = True) -> "Result":
    """Call `tvparam.<command>` with a progress display, and print its warnings on standard error."""
    given = {name: value for name, value in options.items() if value is not None and value != []}
    if "window" in given and "smoother" not in given and command != "estimate":
        given["smoothing"] = {
            "window": given.pop("window")
        }  # As a keyword by itself, it would be the LSTM's.
    if default_out and "out" not in given and not _in_config(given.get("config"), "out"):
        given["out"] = Path("results") / command
    try:
        with (
            exiting_on_sigterm(),
            _cores(command, given),
            progress(),
            warnings.catch_warnings(action="ignore", category=UnusedOptionWarning),
        ):
            result: Result = getattr(tvparam, command)(**given)
    except (KeyboardInterrupt, SystemExit):
        resumes = " Run the same command again to go on from here." * (command in ("train", "backtest"))
        say(f"Interrupted.{resumes}")
        raise
    _warn(result)
    return result


def show(result: "Result") -> None:
    from tvparam.api.result import printed
    from tvparam.reporting.output_folder import earlier_commands

    record = result.record
    print(printed(result), flush=True)
    if (out := record.settings.out) is not None:
        report = [f"Open {out}/report.html in a browser."] * (record.command == "run")
        rest = ["--verbose prints more."] * _is_brief(result)
        say(" ".join([f"\nSaved in {out}.", *report, *rest]))
        if earlier := earlier_commands(out):
            say(
                f"It also holds older files, from `{'`, `'.join(earlier)}`. run.json says which, and from what."
            )


def _is_brief(result: "Result") -> bool:
    return "verbose" in KEYWORDS[result.record.command].__annotations__ and not result.record.settings.verbose


def say(message: str) -> None:
    from tvparam.reporting.tables.render import printable

    print(printable(message), file=sys.stderr)


def _cores(command: str, given: Mapping[str, Any]) -> AbstractContextManager[None]:
    """Unless the user says where to work, the long commands use a second core. Inside another program, which has
    loaded NumPy already, they start no process of their own accord.
    """
    chosen = any(key in given or _in_config(given.get("config"), key) for key in ("jobs", "scheduler"))
    if chosen or command not in _PRELOADED or "numpy" in sys.modules:
        return nullcontext()
    use_one_thread_each()
    return second_core(*_PRELOADED[command])


def use_one_thread_each() -> None:
    """The arrays are small, and idle threads would hold the other core. Call it before NumPy is imported."""
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")


def _in_config(config: Path | None, key: str) -> bool:
    from tvparam.support.options import read_toml

    return config is not None and key in read_toml(config)


def _warn(result: "Result") -> None:
    from tvparam.data.repair import HARMLESS

    record = result.record
    repaired = [repair for notes in record.regions.values() for repair in notes.repairs]
    repaired = [repair for repair in repaired if repair.kind not in HARMLESS]
    if repaired and record.command != "check":
        kinds = ", ".join(dict.fromkeys(repair.kind for repair in repaired))
        say(f"Repairs to the data: {len(repaired):,} ({kinds}). `tvparam check` and run.json list them.")
    sentences = record.all_warnings()
    shown = sentences if record.settings.verbose else sentences[:MOST_WARNINGS]
    if _is_brief(result):
        # The model's rates are no part of a run's answer.
        on_rates = [line for line in sentences if record.command != "run" and len(record.regions) == 1]
        shown = list(dict.fromkeys([*record.main_warnings(), *on_rates]))[:_BRIEF_WARNINGS]
    for warning in shown:
        say(f"Warning: {warning}")
    if len(sentences) > len(shown):
        say(
            f"{'More warnings' if shown else 'Warnings on the rates'} ({len(sentences) - len(shown):,}) are in "
            f"{'the report' if record.command == 'run' else 'run.json'}."
        )
    if record.failures:
        say(f"Warning: {len(record.failures):,} of the regions gave no result. run.json has the reasons.")
    if sentences or repaired or record.failures:
        say("")
