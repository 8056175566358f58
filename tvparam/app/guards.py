"""Only the page that the user opened may talk to the server: no other site, and no other user of the computer."""

import secrets

from flask import Flask, Response, abort, request

TOKEN_HEADER = "X-Token"
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    # The token is in the page's address, and the answers hold patient data.
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def guard(app: Flask, port: int, token: str) -> None:
    """The token travels in a header and not in a cookie, because a browser sends a cookie to every port of a host."""
    hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}

    @app.before_request
    def check() -> None:
        # Another site can point its own name at this computer. Its requests then have that name as their Host.
        if (host := request.headers.get("Host")) not in hosts:
            abort(403, "This address is not that of tvparam. Use the one that `tvparam app` printed.")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            abort(403, "Only tvparam's own page may send requests.")
        if request.endpoint in ("static", "report_style"):  # The program's own files hold no data.
            return
        given = request.args.get("token") if request.endpoint == "page" else request.headers.get(TOKEN_HEADER)
        if not secrets.compare_digest((given or "").encode(), token.encode()):
            abort(
                403,
                "Open the whole address that `tvparam app` printed. It changes each time that the app starts.",
            )

    @app.after_request
    def protect(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response
