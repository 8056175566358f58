"""What keeps patient data safe. Every request here goes to a server that the test has started on loopback."""

import http.client
import http.server
import json
import os
import signal
import stat
import threading
import time
from urllib.parse import quote

import psutil
import pytest
from playwright.sync_api import expect

from tvparam.app import uploads
from tvparam.support import limits
from tvparam.support.errors import InputError

pytestmark = [pytest.mark.slow, pytest.mark.app]
TABLE = "date,new_cases\n" + "".join(f"2024-01-{day:02},{40 + day % 6}\n" for day in range(1, 31))


def ask(app, method, path, body=None, **headers):
    """The status and the text of the answer. A header that is None is left out."""
    headers = {"X-Token": app.token, "Content-Type": "application/json"} | {
        name.replace("_", "-"): value for name, value in headers.items()
    }
    connection = http.client.HTTPConnection("127.0.0.1", app.port)
    connection.request(
        method,
        path,
        json.dumps(body) if isinstance(body, dict) else body,
        {name: value for name, value in headers.items() if value is not None},
    )
    answer = connection.getresponse()
    return answer.status, answer.read().decode()


def tab_with(app, table=TABLE, name="cases.csv"):
    tab = "/api/tabs/" + json.loads(ask(app, "POST", "/api/tabs")[1])["key"]
    assert ask(app, "PUT", f"{tab}/files/data?name={quote(name)}", table)[0] == 200
    return tab


@pytest.fixture
def other_site():
    """A site on another port of this computer. It records what it is asked for."""
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


def test_it_listens_on_loopback_alone_and_connects_to_nothing(app):
    server = psutil.Process(app.process.pid)
    sockets = [each for process in (server, *server.children()) for each in process.net_connections()]
    assert {each.laddr for each in sockets} == {("127.0.0.1", app.port)}


@pytest.mark.parametrize(
    "headers",
    [
        {"X_Token": None},
        {"X_Token": "wrong"},
        {"X_Token": "é"},
        {"Host": "other.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_request_needs_the_token_the_host_and_the_origin(app, headers):
    tab = tab_with(app)
    for method, path in (
        ("GET", tab),
        ("POST", f"{tab}/run"),
        ("GET", f"{tab}/downloads/config"),
        ("POST", "/api/stop"),
    ):
        assert ask(app, method, path, **headers)[0] == 403
    assert json.loads(ask(app, "GET", f"{tab}/run")[1])["steps"] == []


def test_the_page_itself_needs_the_token_and_the_host(app, browser):
    page = browser.new_page()
    assert page.goto(app.address.partition("?")[0]).status == 403
    assert ask(app, "GET", f"/?token={app.token}", Host=f"other.test:{app.port}")[0] == 403
    assert page.goto(app.address).status == 200
    assert page.context.cookies() == []


def test_another_site_can_neither_read_nor_drive_it_even_with_the_token(app, browser, other_site):
    tab, page = tab_with(app), browser.new_page()
    page.goto(other_site[0])
    outcomes = page.evaluate(
        """async ([tab, token]) => {
            const tries = [
                fetch(tab, {headers: {"X-Token": token}}),
                fetch(`${tab}/run`, {method: "POST", mode: "no-cors"}),
            ];
            return (await Promise.allSettled(tries)).map((each) => each.value?.ok ?? false);
        }""",
        [f"http://127.0.0.1:{app.port}{tab}", app.token],
    )
    assert outcomes == [False, False]
    assert json.loads(ask(app, "GET", f"{tab}/run")[1])["steps"] == []
    page.set_content(f'<iframe src="{app.address}"></iframe>')
    assert page.frames[1].locator("#drop").count() == 0


def test_the_browser_can_name_no_path_and_no_address(app, tmp_path, other_site):
    (secret := tmp_path / "secret.csv").write_text("date,hidden driver\n2024-01-01,1\n")
    for target in (str(secret), f"{other_site[0]}/data.csv"):
        # The file even has a column of that name.
        header, *rows = TABLE.splitlines()
        tab = tab_with(
            app, "\n".join([f"{header},{target}", *(f"{row},{at % 3}" for at, row in enumerate(rows))])
        )
        for key in ("data", "population", "model", "out", "config", "scheduler", "encoding", "drivers"):
            assert ask(app, "PATCH", f"{tab}/choices", {key: target})[0] == 400
        config = "".join(
            f"{key} = {json.dumps(target)}\n" for key in ("data", "population", "drivers", "model")
        )
        assert ask(app, "PUT", f"{tab}/files/config", config)[0] == 200
        ask(app, "POST", f"{tab}/run")
        assert target not in ask(app, "GET", f"{tab}/downloads/config")[1]
        while json.loads(ask(app, "GET", f"{tab}/run?seen=9")[1])["running"]:
            time.sleep(0.1)
        status, results = ask(app, "GET", f"{tab}/results?region=cases")
        assert status == 200
        assert "hidden driver" not in results
    assert other_site[1] == []


@pytest.mark.parametrize(
    "name", ["../../../outside.csv", "..\\..\\outside.csv", "..", "example:weekly", "~", "$HOME.csv"]
)
def test_an_upload_stays_in_a_private_folder_whatever_its_name(app, name):
    tab = tab_with(app, name=name)
    (folder,) = app.temporary.glob("tvparam-app-*")
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    assert [path.read_text() for path in (folder / tab.rpartition("/")[2]).glob("*/*")] == [TABLE]
    assert "from 2024-01-01 to 2024-01-30" in ask(app, "GET", tab)[1]


def test_uploads_have_the_limits_of_the_command_line(app, new_tab, tmp_path, monkeypatch):
    tab = tab_with(app)
    assert (
        ask(app, "PUT", f"{tab}/files/data?name=a.csv", Content_Length=str(limits.FILE_BYTES + 1))[0] == 413
    )
    page = new_tab()
    (tmp_path / "wide.csv").write_text(("a," * 20_001 + "\n") * 2)
    page.set_input_files("#file", tmp_path / "wide.csv")
    expect(page.locator("#question")).to_contain_text("20,000")
    with (tmp_path / "large.csv").open("wb") as large:
        large.truncate(limits.FILE_BYTES + 1)
    page.set_input_files("#file", tmp_path / "large.csv")
    expect(page.locator("#error")).to_contain_text("over the limit of 512 MiB")
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    (folder := tmp_path / "uploads").mkdir()
    with (tmp_path / "wide.csv").open("rb") as stream, pytest.raises(InputError):
        uploads.save(stream, "wide.csv", folder)
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize("how", ["signal", "button"])
def test_stopping_ends_the_workers_and_deletes_the_uploads(started, browser, tmp_path, how):
    (opener := tmp_path / "browser").write_text(
        f'#!/bin/sh\necho "$@" > {tmp_path}/opening\nmv {tmp_path}/opening {tmp_path}/opened\n'
    )
    opener.chmod(0o700)
    with started(BROWSER=str(opener)) as app:
        ask(app, "POST", f"{tab_with(app)}/run")
        workers = psutil.Process(app.process.pid).children()
        assert list(app.temporary.rglob("cases.csv"))
        if how == "signal":
            os.kill(app.process.pid, signal.SIGTERM)
        else:
            while not (tmp_path / "opened").exists():
                time.sleep(0.05)
            opened = (tmp_path / "opened").read_text().strip()
            assert app.token not in opened, "other users can see a program's arguments"
            page = browser.new_page()
            page.on("dialog", lambda question: question.accept())
            page.goto(opened)
            page.wait_for_url(app.address)
            page.click("#stop")
        app.process.wait(60)
        assert psutil.wait_procs(workers, 60)[1] == []
        assert list(app.temporary.glob("tvparam-app-*")) == []


def test_a_new_start_deletes_what_a_crash_left_and_nothing_that_is_in_use(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (left := tmp_path / "tvparam-app-old").mkdir()
    (left / "in-use").touch()
    with uploads.private_folder() as first, uploads.private_folder() as second:
        assert set(tmp_path.iterdir()) == {first, second}


def test_a_port_in_use_is_refused(app, command):
    outcome = command("app", "--no-browser", "--port", app.port)
    assert outcome.code == 2
    assert f"Port {app.port} cannot be used" in outcome.err
