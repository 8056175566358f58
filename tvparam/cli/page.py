"""The command `app`."""

from typing import Annotated

import typer

from tvparam.cli.execution import use_one_thread_each


def app(
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The port to listen on. 0 is any free port.")
    ] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in the browser.")] = True,
) -> None:
    """Open a page in your browser that leads from a file to a briefing. The data stay on this computer."""
    print("tvparam is starting. That takes a few seconds.", flush=True)
    use_one_thread_each()
    from tvparam.app.server import serve

    serve(port, open_browser=browser, announce=_announce)
    print("tvparam has stopped, and its copies of your files are deleted.")


def _announce(address: str) -> None:
    print(f"Open this address in your browser: {address}", flush=True)
    print(
        "Keep this window open while you work. To stop, press Ctrl+C here, or Stop on the page.", flush=True
    )
