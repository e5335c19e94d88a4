"""Puts the routes together behind `AccessControl`, and serves them."""

import asyncio
import socket
from collections.abc import Collection
from pathlib import Path
from typing import Any, get_args

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route, WebSocketRoute
from starlette.types import ASGIApp
from uvicorn.protocols.http.h11_impl import H11Protocol

from asr.errors import AsrError
from asr.server import model_routes, recording_routes, transcriptions, vosk
from asr.server.access import STATIC, AccessControl, Limits, is_loopback
from asr.server.failures import Failure, error_response
from asr.server.state import ServerState

_PAGE = Path(__file__).with_name("page")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src data:; media-src blob:; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}
_LEAST_TOKEN = 8


def listen(host: str, port: int, token: str | None) -> socket.socket:
    """Open the port, so that a mistake shows before a model is loaded."""
    if not token and not is_loopback(host):
        raise AsrError(
            f"Anyone who can reach '{host}' could use this server and change its recordings. "
            "Add --token SECRET, or set ASR_TOKEN."
        )
    if token and len(token) < _LEAST_TOKEN:
        raise AsrError(f"The token is too easy to guess. Use {_LEAST_TOKEN} characters or more.")
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        reason = str(error.strerror).partition(" (while")[0]
        raise AsrError(
            f"Cannot listen on {host}, port {port}: {reason}. Choose another --port or --host."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def make_server(
    state: ServerState, *, token: str | None, origins: Collection[str]
) -> uvicorn.Server:
    """A server, to be run on a socket from `listen`."""
    routes = [
        Route("/", _page),
        Route(f"{STATIC}/{{name}}", _page),
        Route("/v1/audio/transcriptions", transcriptions.transcribe, methods=["POST"]),
        *model_routes.ROUTES,
        *recording_routes.ROUTES,
        WebSocketRoute("/{path:path}", vosk.recognize),  # Vosk server answers on any path
    ]
    inner = Starlette(routes=routes)
    for kind in get_args(Failure):
        inner.add_exception_handler(kind, _refuse)
    inner.add_exception_handler(ClientDisconnect, lambda *_: Response(status_code=400))
    inner.state.server = state
    limits = state.limits
    app: ASGIApp = AccessControl(inner, token=token, origins=origins, limits=limits)
    if origins:
        app = CORSMiddleware(app, origins, allow_methods=["POST"], allow_headers=["*"])
    config = uvicorn.Config(
        app,
        http=_protocol(limits),
        ws_max_size=limits.message_bytes,
        ws_ping_interval=limits.idle_seconds / 2,
        ws_ping_timeout=limits.idle_seconds / 2,
        ws_per_message_deflate=False,
        lifespan="off",
        proxy_headers=False,
        access_log=False,
        log_level="warning",
        timeout_graceful_shutdown=3,
    )
    return uvicorn.Server(config)


def _page(request: Request) -> Response:
    files = {path.name: path for path in _PAGE.iterdir() if path.suffix in _TYPES}
    if (path := files.get(request.path_params.get("name", "index.html"))) is None:
        raise HTTPException(404)
    return Response(path.read_bytes(), headers=_HEADERS, media_type=_TYPES[path.suffix])


def _refuse(_request: Request, failure: Any) -> Response:
    return error_response(failure)


def _protocol(limits: Limits) -> type[asyncio.Protocol]:
    class Impatient(H11Protocol):
        """Drops a connection that never completes a request, which `AccessControl` never sees."""

        def connection_made(self, transport: Any) -> None:
            super().connection_made(transport)
            if len(self.connections) > 2 * limits.connections:
                transport.abort()
            self.loop.call_later(limits.idle_seconds, self._check, None)

        def _check(self, earlier: object) -> None:
            if self.transport.is_closing() or self.transport.get_protocol() is not self:
                return  # it has ended, or has become a WebSocket
            if self.cycle is earlier and (self.cycle is None or self.cycle.response_complete):
                self.transport.abort()
            self.loop.call_later(limits.idle_seconds, self._check, self.cycle)

    return Impatient
