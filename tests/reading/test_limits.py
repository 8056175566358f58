import base64
import gzip
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pandas as pd
import pytest

import tvparam
from tvparam.reading.options import ReadOptions
from tvparam.reading.read import read
from tvparam.support import limits
from tvparam.support.errors import InputError

TABLE = b"date,region,confirmed\n2021-03-13,A,1\n2021-03-14,A,2\n2021-03-13,B,1\n2021-03-14,B,2\n"
LOGIN = f"Basic {base64.b64encode(b'ann:s3/cr@t').decode()}"


@pytest.fixture(scope="module")
def site():
    finished = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if self.path == "/silent":
                finished.wait(5)
                return
            status = {"/gone": 404, "/moved": 302}.get(self.path, 200)
            if self.path == "/private.csv" and self.headers["Authorization"] != LOGIN:
                status = 401
            self.send_response(status)
            self.send_header("Location", "/cases.csv")
            self.send_header("Content-Length", str({"/huge": 2**40, "/cut": 999}.get(self.path, len(TABLE))))
            self.end_headers()
            self.wfile.write(TABLE)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        finished.set()
        server.shutdown()


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.mark.parametrize("path", ["/cases.csv?token=secret", "/moved"])
def test_an_address_is_read_and_its_query_is_not_recorded(site, path):
    found = read([site + path], ReadOptions())
    assert found.regions["B"].columns["confirmed"].tolist() == [1, 2]
    assert "secret" not in str(found.recognised)


@pytest.mark.parametrize(
    ("path", "reason"),
    [
        ("/gone", "404"),
        ("/silent", "timed out"),
        ("/huge", "limit of 512 MiB"),
        ("/cut", "closed before the end"),
    ],
)
def test_a_failed_download_gives_its_cause(site, monkeypatch, path, reason):
    if path == "/silent":
        monkeypatch.setattr(limits, "SILENCE_SECONDS", 0.05)
    with pytest.raises(InputError, match=reason):
        read([site + path], ReadOptions())


def test_a_download_has_a_deadline(site, monkeypatch):
    monkeypatch.setattr(limits, "DOWNLOAD_SECONDS", -1)
    with pytest.raises(InputError, match="not finished"):
        read([site + "/cases.csv"], ReadOptions())


def test_a_large_file_is_refused_unread(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 512 MiB"):
        read([tmp_path / "large.csv"], ReadOptions())


def test_unpacking_stops_at_the_limit(dataset, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of 1 MiB when unpacked"):
        dataset(gzip.compress(b"0" * 2**23))


@pytest.mark.parametrize("depth", [40, 100_000])
def test_deep_json_is_refused(dataset, depth):
    with pytest.raises(InputError, match="limit of 32 levels"):
        dataset("[" * depth + "]" * depth)


@pytest.mark.parametrize("limit", ["ROWS", "COLUMNS", "CELLS", "REGIONS", "REGION_DAYS", "DISTINCT_DATES"])
def test_sizes_are_bounded(dataset, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="over the limit of"):
        dataset(TABLE)


def test_a_span_over_the_limit_fails_only_its_region_and_start_comes_first():
    days = pd.date_range("1950-01-07", periods=3000, freq="7D")
    table = pd.DataFrame(
        {"date": [*days, *days[:9]], "region": ["Long"] * 3000 + ["Short"] * 9, "new_cases": 7}
    )
    assert "limit of 20,000 days" in tvparam.check(table).record.failures["Long"]
    assert tvparam.check(table, start="2000-01-01").regions["region"].tolist() == ["Long"]


def test_an_address_may_have_accents(site):
    assert read([f"{site}/données à jour.csv"], ReadOptions()).recognised[0]["source"] == "données à jour.csv"


@pytest.mark.parametrize(("password", "code"), [("s3/cr@t", 0), ("s3%2Fcr%40t", 0), ("s3-wrong", 2)])
def test_a_login_in_an_address_is_sent_and_its_password_never_shown(site, command, password, code):
    address = site.replace("://", f"://ann:{password}@") + "/private.csv"
    outcome = command("check", address, "--out", "out")
    assert outcome.code == code
    saved = "".join(path.read_text() for path in Path().glob("out/*"))
    assert "s3" not in outcome.out + outcome.err + saved
    assert "***@127" in saved if code == 0 else "wants a login" in outcome.err
