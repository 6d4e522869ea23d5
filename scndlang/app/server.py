"""The app's routes, and the server that listens for them on loopback."""

import secrets
import socket
from collections.abc import Awaitable, Callable
from importlib.resources import files

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from scndlang.app.answer import MEDIA_TYPES
from scndlang.app.guard import Guard
from scndlang.app.session import Session
from scndlang.app.what_if import WhatIf

LOOPBACK = "127.0.0.1"
# A report holds the user's text, so it gets an origin of its own, from which the guard takes nothing.
SANDBOXED = {"Content-Security-Policy": "sandbox allow-scripts"}


class Server:
    """The server holds its port from the start, so that `address` works as soon as it is known."""

    def __init__(self, session: Session, port: int = 0) -> None:
        """Take the port, or a free one for port 0. Raises OSError if the port cannot be had."""
        self._session = session
        self._socket = socket.create_server((LOOPBACK, port))
        port = self._socket.getsockname()[1]
        token = secrets.token_urlsafe(32)
        self.address = f"http://{LOOPBACK}:{port}/?token={token}"
        config = uvicorn.Config(
            Guard(_routes(session), port, token),
            ws="none",
            lifespan="off",
            proxy_headers=False,
            log_config=None,
            access_log=False,  # it would show the token
            timeout_graceful_shutdown=2,
        )
        self._server = uvicorn.Server(config)

    def run(self) -> None:
        """Serve until `stop` or Ctrl-C."""
        self._session.start()
        try:
            self._server.run([self._socket])
        finally:
            self._session.close()
            self._socket.close()

    def stop(self) -> None:
        """End `run`, from another thread."""
        self._server.should_exit = True


def _static(name: str) -> str:
    return (files(__package__) / "static" / name).read_text(encoding="utf-8")


def _routes(session: Session) -> Starlette:
    """Return the application. No route takes a path: all that is served is ours, or was made from the answer."""

    def page(_request: Request) -> Response:
        nonce = secrets.token_urlsafe(16)
        style = f'<style nonce="{nonce}">\n{_static("app.css")}</style>'
        script = f'<script nonce="{nonce}">\n{_static("app.js")}</script>'
        policy = f"default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; img-src data:; "
        policy += "connect-src 'self'; frame-src 'self'; form-action 'none'; base-uri 'none'"
        text = _static("app.html").replace("<!-- style -->", style).replace("<!-- script -->", script)
        return HTMLResponse(text, headers={"Content-Security-Policy": policy})

    def cases(_request: Request) -> Response:
        page = session.case_files().get("cases.html")
        return HTMLResponse(page, headers=SANDBOXED) if page else PlainTextResponse("There is no comparison yet.", 404)

    def report(_request: Request) -> Response:
        if session.answer is None:
            return PlainTextResponse("There is no answer yet.", 404)
        start, end_tag, rest = session.answer.content("report.html").rpartition(b"</body>")
        script = f"<script>\n{_static('in_report.js')}</script>\n".encode()
        return HTMLResponse(start + script + end_tag + rest, headers=SANDBOXED)

    def download(request: Request) -> Response:
        answer = session.current_answer()
        name = request.query_params.get("name", "")
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        if content := session.case_files().get(name):
            return Response(content, media_type=MEDIA_TYPES[name], headers=headers)
        if answer is None or request.query_params.get("number") not in (None, str(answer.number)):
            return PlainTextResponse("There is no answer for the latest changes, so there is nothing to download.", 409)
        if name not in answer.downloads:
            return PlainTextResponse("There is no such download.", 404)
        try:
            content = answer.content(name)
        except OSError as error:
            return PlainTextResponse(str(error), 500)
        return Response(content, media_type=MEDIA_TYPES[name], headers=headers)

    async def solve(request: Request) -> Response:
        try:
            session.ask(WhatIf.from_json(await request.json()))
        except (ValueError, RecursionError) as error:
            return PlainTextResponse(f"This request cannot be read: {error}", 400)
        return JSONResponse(session.state())

    def doing(action: Callable[[], None]) -> Callable[[Request], Response]:
        def respond(_request: Request) -> Response:
            action()
            return JSONResponse(session.state())

        return respond

    def with_name(action: Callable[[object], None]) -> Callable[[Request], Awaitable[Response]]:
        async def respond(request: Request) -> Response:
            try:
                await run_in_threadpool(action, await request.json())
            except (ValueError, RecursionError) as error:
                return PlainTextResponse(str(error), 400)
            return JSONResponse(session.state())

        return respond

    app = Starlette(
        routes=[
            Route("/", page),
            Route("/report", report),
            Route("/cases", cases),
            Route("/download", download),
            Route("/state", lambda _request: JSONResponse(session.state())),
            Route("/controls", lambda _request: JSONResponse(session.controls())),
            Route("/solve", solve, methods=["POST"]),
            Route("/cancel", doing(session.cancel), methods=["POST"]),
            Route("/compare", doing(session.compare), methods=["POST"]),
            Route("/keep", with_name(session.keep), methods=["POST"]),
            Route("/forget", with_name(session.forget), methods=["POST"]),
            Route("/recall", with_name(session.recall), methods=["POST"]),
        ]
    )
    app.router.redirect_slashes = False
    return app
