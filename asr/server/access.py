"""Who may talk to the server, and how much. Every request passes through here first."""

import asyncio
import ipaddress
import secrets
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import urlsplit

from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocket, WebSocketDisconnect

from asr.errors import AsrError
from asr.server.failures import error_response

STATIC = "/static"

POLICY, TRY_LATER = 1008, 1013  # WebSocket close codes
_SMALL_BODY = 2**16


@dataclass(frozen=True)
class Limits:
    """`docs/server.md` lists these."""

    message_bytes: int = 2**20
    upload_bytes: int = 200 * 2**20
    upload_hours: float = 4
    uploads: int = 8
    connections: int = 200
    streams: int | None = None  # by default, as many as the cores can carry
    idle_seconds: float = 60
    silent_seconds: float = 3600  # for a WebSocket that sends nothing, but answers pings
    stop_seconds: float = 25  # after SIGTERM. Kubernetes waits for 30.


def is_loopback(host: str) -> bool:
    """Whether a name or an address means this machine, whatever any name server says."""
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


async def refuse(
    refusal: HTTPException | AsrError, scope: Scope, receive: Receive, send: Send
) -> None:
    """Tell a client why. An `AsrError` says that the server is busy."""
    response = error_response(refusal)
    scope["refused"] = response.status_code
    if scope["type"] == "http":
        await response(scope, receive, send)
    elif isinstance(refusal, AsrError):  # only an accepted socket can be told to try later
        await send({"type": "websocket.accept"})
        await send({"type": "websocket.close", "code": TRY_LATER, "reason": str(refusal)})
    else:
        response.status_code = 403  # as for any handshake that is refused
        await WebSocket(scope, receive, send).send_denial_response(response)


def _origin_refused(origin: str) -> str:
    if origin == "null":
        return (
            "The origin is null, as that of a page opened from a file is. To allow it, start the "
            "server with --allow-origin null, and with --token, since any site can have this one."
        )
    return f"This page's origin is not allowed. Start the server with --allow-origin {origin[:200]}"


class AccessControl:
    """Checks Host, Origin and the token, and applies the limits.

    With no token, any page that the user visits could reach the server through the browser. Its
    Origin gives it away; or, if it has pointed its own name at this machine, its Host does.
    """

    def __init__(
        self, app: ASGIApp, *, token: str | None, origins: Collection[str], limits: Limits
    ) -> None:
        self._app = app
        self._token = token
        self._origins = origins
        self._limits = limits
        self._open = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_http = scope["type"] == "http"
        if is_http and scope["path"] == "/health":  # a probe has no token, and any Host
            await self._app(scope, receive, send)
        elif refusal := self._refusal(HTTPConnection(scope)):
            await refuse(refusal, scope, receive, send)
        else:
            self._open += 1
            try:
                await (self._http if is_http else self._websocket)(scope, receive, send)
            finally:
                self._open -= 1

    def _refusal(self, request: HTTPConnection) -> HTTPException | AsrError | None:
        """An `AsrError` if the request is allowed, but the server is busy."""
        host = request.headers.get("host", "")
        origin = request.headers.get("origin")
        try:
            is_local = is_loopback(urlsplit(f"//{host}").hostname or "")
            is_own = origin is None or urlsplit(origin).netloc.lower() == host.lower()
        except ValueError:
            return HTTPException(400, "The Host or the Origin is malformed.")
        if not self._token and not is_local:
            return HTTPException(403, "Use the name localhost, or start the server with --token.")
        if not is_own and origin not in self._origins:
            return HTTPException(403, _origin_refused(str(origin)))
        if self._token and not self._is_public(request.scope) and not self._has_token(request):
            message = "The token is missing or wrong. Send it as a bearer token, or as ?token=."
            return HTTPException(401, message)
        if self._open >= self._limits.connections:
            message = f"The server has its limit of {self._limits.connections} connections."
            return AsrError(message, code="busy")
        return None

    @staticmethod
    def _is_public(scope: Scope) -> bool:
        """The page's own files, which a browser fetches with no token."""
        path = scope["path"]
        return scope["type"] == "http" and (path == "/" or path.startswith(f"{STATIC}/"))

    def _has_token(self, request: HTTPConnection) -> bool:
        bearer = request.headers.get("authorization", "").partition(" ")[2]
        given = (bearer, request.query_params.get("token", ""))
        token = str(self._token).encode()
        return any(secrets.compare_digest(each.encode(), token) for each in given)

    async def _http(self, scope: Scope, receive: Receive, send: Send) -> None:
        limits = self._limits
        taken = 0
        most = limits.upload_bytes if scope["path"].startswith("/v1/") else _SMALL_BODY
        claimed = int(HTTPConnection(scope).headers.get("content-length", 0))

        async def limited() -> Message:
            nonlocal taken
            if max(claimed, taken) <= most:
                try:
                    async with asyncio.timeout(limits.idle_seconds):
                        message = await receive()
                except TimeoutError:
                    raise HTTPException(408, "The upload has stalled.") from None
                taken += len(message.get("body", b""))
                if taken <= most:
                    return message
            raise AsrError(
                f"The upload is over the limit of {most / 2**20:g} MiB.", code="too_large"
            )

        await self._app(scope, limited, send)

    async def _websocket(self, scope: Scope, receive: Receive, send: Send) -> None:
        seconds = self._limits.silent_seconds

        async def patient_receive() -> Message:
            async with asyncio.timeout(seconds):
                return await receive()

        async def patient_send(message: Message) -> None:
            async with asyncio.timeout(self._limits.idle_seconds):
                await send(message)

        try:
            await self._app(scope, patient_receive, patient_send)
        except WebSocketDisconnect:
            pass
        except TimeoutError:
            with suppress(OSError, RuntimeError):  # it does not read either, or it has gone
                reason = f"Idle for {seconds:g} s."
                await patient_send({"type": "websocket.close", "code": POLICY, "reason": reason})
