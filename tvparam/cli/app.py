"""The `tvparam` command. Nothing slow is imported until a command runs."""

import atexit
import gc
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from tvparam import __version__
from tvparam.api.keywords.commands import KEYWORDS
from tvparam.cli import commands, page
from tvparam.cli.console import use_plain_signs
from tvparam.cli.execution import say
from tvparam.support.errors import InputError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"tvparam {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Rt, time-varying rates and forecasts from surveillance counts. Try `tvparam run example:weekly`."""


app.command("app")(page.app)
for name in KEYWORDS:
    app.command(name)(getattr(commands, name))


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Bad input ends it with a message and exit code 2."""
    use_plain_signs()
    # PyTorch's import leaves many objects. Sweeping them often, and again at exit, takes half a second.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        app(args=arguments, prog_name="tvparam", obj=sys.argv[1:] if arguments is None else arguments)
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(2)
