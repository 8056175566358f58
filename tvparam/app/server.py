"""Start the app on this computer's loopback address, and clean up when it stops."""

import html
import logging
import os
import secrets
import signal
import socket
import threading
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from flask import Flask
from waitress.server import create_server

from tvparam.app.routes import create_app
from tvparam.app.uploads import private_folder
from tvparam.app.workers import Workers, example_run
from tvparam.support import limits
from tvparam.support.errors import InputError
from tvparam.support.signals import exiting_on_sigterm
from tvparam.workflows.cut_in_transmission import OpenForecast

_LOOPBACK = "127.0.0.1"
_THREADS = 8
# The page's request to stop gets its answer in this time.
_LAST_ANSWER_SECONDS = 0.3


def serve(port: int, *, open_browser: bool, announce: Callable[[str], None]) -> None:
    """Run until Ctrl+C, or until the page asks to stop. `announce` gets the address. Port 0 is any free port."""
    stopped, token = threading.Event(), secrets.token_urlsafe(32)
    with (
        suppress(KeyboardInterrupt),
        exiting_on_sigterm(),
        _listening(port) as listener,
        private_folder() as folder,
        closing(Workers()) as workers,
    ):
        if hasattr(signal, "SIGHUP"):  # The terminal was closed.
            signal.signal(signal.SIGHUP, lambda *_: stopped.set())
        port = listener.getsockname()[1]
        app = create_app(
            folder, workers, port, token, lambda: threading.Timer(_LAST_ANSWER_SECONDS, stopped.set).start()
        )
        _load_what_a_slider_needs()
        workers.wait_until_loaded()
        with answering(app, listener):
            announce(address := f"http://{_LOOPBACK}:{port}/?token={token}")
            if open_browser:
                threading.Thread(
                    target=webbrowser.open, args=(_forwarding_page(folder, address),), daemon=True
                ).start()
            while not stopped.wait(0.5):  # On Windows, a wait without an end cannot be interrupted.
                pass


@contextmanager
def answering(app: Flask, listener: socket.socket) -> Iterator[threading.Thread]:
    """Answer requests in a thread. It ends with this block, so it never uses a socket that has been closed."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    watched: dict[int, Any] = {}
    server = create_server(
        app, map=watched, sockets=[listener], threads=_THREADS, max_request_body_size=limits.FILE_BYTES + 1
    )
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    try:
        yield thread
    finally:
        watched.clear()  # Waitress runs for as long as it has a socket to watch, and looks once a second.
        thread.join(timeout=2)


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"Port {port} cannot be used: {os.strerror(error.errno or 0)}. Leave out --port, and a free one is chosen."
        ) from None


def _load_what_a_slider_needs() -> None:
    if inputs := example_run().complete:
        OpenForecast.of(inputs, next(iter(inputs.snapshot.regions)), "weekly_cases")


def _forwarding_page(folder: Path, address: str) -> str:
    """Other users can see the arguments of a browser, so it is given a private file in place of the token."""
    page, link = folder / "open.html", html.escape(address)
    page.write_text(
        f'<!doctype html><meta charset="utf-8"><meta http-equiv="refresh" content="0;url={link}">'
        f'<title>tvparam</title><a href="{link}">Open tvparam</a>',
        encoding="utf-8",
    )
    return page.as_uri()
