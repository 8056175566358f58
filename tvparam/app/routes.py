"""The requests that the page can make. Each goes to the workspace of one tab."""

import io
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

from flask import Blueprint, Flask, Response, abort, current_app, request, send_file
from werkzeug.exceptions import HTTPException

from tvparam.app import pages
from tvparam.app.downloads import DOWNLOADS
from tvparam.app.guards import guard
from tvparam.app.workers import Workers
from tvparam.app.workspace import Workspace
from tvparam.reporting.html.render import source_of
from tvparam.support import limits
from tvparam.support.errors import InputError

Json = dict[str, Any]
# A question about a run waits so long for the next step to end.
_WAIT_SECONDS = 0.7
_LARGEST_CHOICES = 2**22

tab = Blueprint("tab", __name__, url_prefix="/api/tabs/<key>")


def create_app(folder: Path, workers: Workers, port: int, token: str, stop: Callable[[], None]) -> Flask:
    app = Flask("tvparam.app")
    app.config["WORKSPACES"] = spaces = dict[str, Workspace]()
    guard(app, port, token)
    app.register_blueprint(tab)

    @app.get("/")
    def page() -> str:
        return pages.render("page.html", largest_file=limits.FILE_BYTES)

    @app.get("/report.css")
    def report_style() -> Response:
        return Response(source_of("style.css"), mimetype="text/css")

    @app.post("/api/tabs")
    def new_tab() -> Json:
        key = secrets.token_hex(12)
        (folder / key).mkdir()
        spaces[key] = Workspace(folder / key, workers)
        return {"key": key}

    @app.post("/api/stop")
    def stop_app() -> Json:
        stop()
        return {}

    @app.errorhandler(InputError)
    def refused(error: InputError) -> tuple[Json, int]:
        return {"error": str(error)}, 400

    @app.errorhandler(HTTPException)
    def failed(error: HTTPException) -> Response | tuple[Json, int]:
        if request.path.startswith("/api/"):
            return {"error": error.description}, error.code or 500
        return Response(error.description, error.code, mimetype="text/plain")

    return app


def _space(key: str) -> Workspace:
    space: Workspace = current_app.config["WORKSPACES"].get(key) or abort(
        404, "This tab's data are gone. Reload the page."
    )
    return space


@contextmanager
def _held(key: str) -> Iterator[Workspace]:
    with (space := _space(key)).lock:
        yield space


@tab.get("")
def setup(key: str) -> Json:
    with _held(key) as space:
        return pages.setup(space)


@tab.put("/files/<any(data, more, config, drivers, population):kind>")
def upload(key: str, kind: str) -> Json:
    name = request.args.get("name", "")
    with _held(key) as space:
        if kind == "config":
            space.use_config(request.stream)
        elif kind in ("data", "more"):
            space.add_data(request.stream, name, replaces=kind == "data")
        else:
            space.set_side_file(kind, request.stream, name)
    return {}


@tab.delete("/files/<any(drivers, population):kind>")
def remove(key: str, kind: str) -> Json:
    with _held(key) as space:
        space.set_side_file(kind, None, "")
    return {}


@tab.put("/example/<any(daily, weekly):name>")
def example(key: str, name: str) -> Json:
    with _held(key) as space:
        space.use_example(name)
    return {}


@tab.patch("/choices")
def choose(key: str) -> Json:
    request.max_content_length = _LARGEST_CHOICES
    if not isinstance(changes := request.get_json(), dict):
        abort(400, "The choices must be a JSON object.")
    with _held(key) as space:
        space.choose(changes)
    return {}


@tab.delete("/choices")
def forget(key: str) -> Json:
    with _held(key) as space:
        space.forget_choices()
    return {}


@tab.get("/preview")
def preview(key: str) -> Json:
    with _held(key) as space:
        return pages.preview(space, request.args["region"])


@tab.post("/run")
def start(key: str) -> Json:
    with _held(key) as space:
        space.start()
    return {}


@tab.delete("/run")
def cancel(key: str) -> Json:
    if job := _space(key).job:
        job.cancel()
    return {}


@tab.get("/run")
def progress(key: str) -> Json:
    space = _space(key)
    idle = {"running": False, "cancelled": False, "done": 0, "steps": []}
    job = space.job
    return pages.progress(
        space, job.status(request.args.get("seen", -1, int), _WAIT_SECONDS) if job else idle
    )


@tab.get("/results")
def results(key: str) -> Json:
    with _held(key) as space:
        return pages.results(space, request.args["region"])


@tab.get("/what-if")
def what_if(key: str) -> Json:
    percent, start = request.args.get("cut", type=int), request.args.get("start", type=date.fromisoformat)
    if percent is None or not 0 <= percent <= 100 or start is None:
        raise InputError("Give a cut from 0 to 100 percent, and the date on which it starts.")
    with _held(key) as space:
        return pages.what_if(space, request.args["region"], percent, start)


@tab.get("/downloads/<any(report, workbook, config):kind>")
def download(key: str, kind: str) -> Response:
    with _held(key) as space:
        file = DOWNLOADS[kind](space)
    return send_file(
        io.BytesIO(file.content), "application/octet-stream", as_attachment=True, download_name=file.name
    )
