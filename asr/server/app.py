"""Puts the routes together behind `Monitor` and `AccessControl`."""

import asyncio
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
from starlette.types import ASGIApp, Receive, Scope, Send
from uvicorn.protocols.http.h11_impl import H11Protocol

from asr.errors import AsrError
from asr.server import model_routes, monitoring, recording_routes, transcriptions, vosk
from asr.server.access import STATIC, AccessControl, Limits, refuse
from asr.server.failures import Failure, error_response
from asr.server.page_state import PageState
from asr.server.state import STOPPING, ServerState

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
_WAIT_SECONDS = 0.05


def make_server(
    state: ServerState, *, token: str | None, origins: Collection[str]
) -> uvicorn.Server:
    """A server, to be run on a socket from `listen`. It has a page if its `state` is for one."""
    page_routes = [
        Route("/", _page),
        Route(f"{STATIC}/{{name}}", _page),
        *model_routes.ROUTES,
        *recording_routes.ROUTES,
    ]
    routes = [
        *(page_routes if isinstance(state, PageState) else []),
        *monitoring.ROUTES,
        *transcriptions.ROUTES,
        WebSocketRoute("/{path:path}", vosk.recognize),  # Vosk server answers on any path
    ]
    inner = Starlette(routes=routes)
    for kind in get_args(Failure):
        inner.add_exception_handler(kind, _refuse)
    inner.add_exception_handler(ClientDisconnect, lambda *_: Response(status_code=400))
    inner.state.server = state

    async def once_ready(scope: Scope, receive: Receive, send: Send) -> None:
        needs_model = scope["path"] not in {each.path for each in monitoring.ROUTES}
        while not state.is_ready and (needs_model or scope["type"] != "http"):
            if state.is_stopping:
                return await refuse(AsrError(STOPPING, code="busy"), scope, receive, send)
            await asyncio.sleep(_WAIT_SECONDS)
        await inner(scope, receive, send)

    limits = state.limits
    app: ASGIApp = AccessControl(once_ready, token=token, origins=origins, limits=limits)
    if origins:
        app = CORSMiddleware(app, origins, allow_methods=["GET", "POST"], allow_headers=["*"])
    config = uvicorn.Config(
        monitoring.Monitor(app, inner.router, monitoring.Metrics(state)),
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
