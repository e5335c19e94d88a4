"""Lets an operator watch the server: ``/health``, ``/metrics``, and a log line for each visit.

Nothing that a client has sent is told, since a path or a query may hold its token.
"""

import time
from dataclasses import dataclass

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.exposition import choose_encoder
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Match, Route, Router, WebSocketRoute
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from asr.runtime.progress import log
from asr.server.access import TRY_LATER
from asr.server.state import ServerState

_REFUSALS = {
    401: "token",
    403: "origin",
    413: "too_large",
    503: "busy",
    507: "disk_full",
    TRY_LATER: "busy",
}
_METHODS = ("GET", "HEAD", "POST", "OPTIONS")
_BUCKETS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800)  # seconds
_CLIENT_LEFT = 499  # as nginx has it


class Metrics:
    """One server's figures. `docs/service.md` lists them."""

    def __init__(self, state: ServerState) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.requests = self._counter("requests", "HTTP requests.", "route", "status")
        self.streams = self._counter("streams", "WebSockets that have ended.", "route", "status")
        self.audio = self._counter("audio_seconds", "Audio that has been recognised.", "kind")
        self.refusals = self._counter(
            "refusals", "Requests and streams that were refused.", "reason"
        )
        self.request_seconds = self._histogram("request_seconds", "Time to answer.", "route")
        self.reply_seconds = self._histogram("reply_seconds", "A stream's time to answer.", "reply")
        self._gauge("open_streams", "Live streams.").set_function(
            lambda: len(state.admission.slots)
        )
        self._gauge("open_uploads", "Files in hand.").set_function(lambda: state.uploads)
        for reason in _REFUSALS.values():
            self.refusals.labels(reason)
        for kind in ("file", "stream"):
            self.audio.labels(kind)

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(name, meaning, labels, "asr", registry=self.registry)

    def _histogram(self, name: str, meaning: str, *labels: str) -> Histogram:
        return Histogram(name, meaning, labels, "asr", registry=self.registry, buckets=_BUCKETS)

    def _gauge(self, name: str, meaning: str) -> Gauge:
        return Gauge(name, meaning, (), "asr", registry=self.registry)


@dataclass
class Visit:
    """A request or a WebSocket. A route finds it in its scope, as ``visit``."""

    metrics: Metrics
    status: int = 0  # of HTTP, or the code that a WebSocket was closed with
    audio_seconds: float = 0.0

    def count_audio(self, kind: str, seconds: float) -> None:
        """So much of a ``file`` or a ``stream`` has been recognised."""
        self.audio_seconds += seconds
        self.metrics.audio.labels(kind).inc(seconds)


class Monitor:
    """Counts and logs each `Visit`, by the name of its route in `router`."""

    def __init__(self, app: ASGIApp, router: Router, metrics: Metrics) -> None:
        self._app = app
        self._routes = [x for x in router.routes if isinstance(x, Route | WebSocketRoute)]
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        visit = scope["visit"] = Visit(self._metrics)
        started = time.monotonic()

        async def watched(message: Message) -> None:
            if message["type"] == "websocket.close":
                visit.status = message.get("code", 1000)
            visit.status = message.get("status", visit.status)
            await send(message)

        try:
            await self._app(scope, receive, watched)
        except Exception:
            visit.status = 500
            raise
        finally:
            self._record(scope, visit, time.monotonic() - started)

    def _record(self, scope: Scope, visit: Visit, seconds: float) -> None:
        matching = (x.path_format for x in self._routes if x.matches(scope)[0] != Match.NONE)
        route = next(matching, "other")
        status = visit.status or _CLIENT_LEFT
        if scope["type"] == "http":
            kind = scope["method"] if scope["method"] in _METHODS else "OTHER"
            self._metrics.requests.labels(route, status).inc()
            self._metrics.request_seconds.labels(route).observe(seconds)
        else:
            kind = "STREAM"
            self._metrics.streams.labels(route, status).inc()
        line = f"{(scope.get('client') or '-')[0]} {kind} {route} {status} {seconds:.3f}s"
        if visit.audio_seconds:
            line += f" audio={visit.audio_seconds:.1f}s"
        # A WebSocket with a wrong token is told 403, and so it is `AccessControl` that knows.
        reason = _REFUSALS.get(scope.get("refused", status))
        if reason and route != "/health":
            self._metrics.refusals.labels(reason).inc()
            line += f" refused={reason}"
        log.info("%s %s", time.strftime("%Y-%m-%dT%H:%M:%S%z"), line)


async def health(request: Request) -> Response:
    """Good while the server can recognise."""
    state: ServerState = request.app.state.server
    if state.is_stopping:
        status = "stopping"
    elif not state.is_ready:
        status = "starting"
    else:
        status = "ok" if state.served else "no model"
    return JSONResponse({"status": status}, 200 if status == "ok" else 503)


async def metrics(request: Request) -> Response:
    """In Prometheus's format."""
    encode, kind = choose_encoder(request.headers.get("accept", ""))
    registry = request.scope["visit"].metrics.registry
    return Response(encode(registry), headers={"Content-Type": kind})


ROUTES = [Route("/health", health), Route("/metrics", metrics)]
