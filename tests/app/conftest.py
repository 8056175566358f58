import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
# Milliseconds. They only end a test that hangs.
PATIENCE = 60_000


@dataclass
class App:
    process: subprocess.Popen
    address: str
    temporary: Path

    @property
    def port(self):
        return int(re.search(r":(\d+)/", self.address)[1])

    @property
    def token(self):
        return self.address.partition("token=")[2]


@pytest.fixture(scope="session")
def started(tmp_path_factory):
    """Starts `tvparam app`, with a folder for temporary files of its own."""

    @contextmanager
    def started(*options, **variables):
        temporary = tmp_path_factory.mktemp("temporary")
        command = [sys.executable, "-m", "tvparam", "app", *options]
        environment = os.environ | {"TMPDIR": str(temporary)} | variables
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
            try:
                address = next(
                    match[0] for line in process.stdout if (match := re.search(r"http://\S+", line))
                )
                yield App(process, address, temporary)
            finally:
                process.terminate()

    return started


@pytest.fixture(scope="session")
def app(started):
    with started("--no-browser") as app:
        yield app


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromium"):
        pytest.skip("needs chromium on the PATH")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)


@pytest.fixture
def new_tab(app, browser):
    """Opens the app in a tab of one browser window. No tab may have a script error, or ask another server."""
    context, faults = browser.new_context(), []
    context.set_default_timeout(PATIENCE)

    def new_tab(width=1200):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("pageerror", faults.append)
        page.on(
            "request",
            lambda sent: sent.url.startswith(f"http://127.0.0.1:{app.port}/") or faults.append(sent.url),
        )
        page.goto(app.address)
        return page

    yield new_tab
    context.close()
    assert faults == []
