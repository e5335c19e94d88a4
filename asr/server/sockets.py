"""What the server's two WebSocket conversations share."""

import json
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from typing import Any

from starlette.websockets import WebSocket, WebSocketDisconnect

from asr.errors import AsrError, error_record
from asr.server.access import POLICY, TRY_LATER

_RESTART = 1012  # a close code


class Stopping(Exception):
    """Ends a `conversation`, because the server stops."""


@asynccontextmanager
async def conversation(socket: WebSocket) -> AsyncIterator[None]:
    """Accept the socket, and close it afterwards. A client's mistake is told to it first."""
    await socket.accept()
    try:
        yield
    except AsrError as error:
        record = error_record(error)
        await reply(socket, {"error": record.pop("message"), **record})
        await socket.close(TRY_LATER if error.code == "busy" else POLICY)
    except Stopping:
        await socket.close(_RESTART)
    else:
        await socket.close()


async def receive(socket: WebSocket) -> bytes | dict[str, Any]:
    """The next message: audio, or a JSON object."""
    message = await socket.receive()
    if message["type"] == "websocket.disconnect":
        raise WebSocketDisconnect(message["code"])
    if message.get("text") is None:
        return bytes(message["bytes"])
    return parse_object(message["text"])


def parse_object(text: str | bytes) -> dict[str, Any]:
    """Read a JSON object that a client sent."""
    try:
        if isinstance(value := json.loads(text), dict):
            return value
    except (ValueError, RecursionError):
        pass
    raise AsrError("A text message must be a JSON object. Send audio in binary messages.")


def sample_rate_in(values: Mapping[str, Any], default: int) -> int:
    """A message's ``sample_rate``, which some clients write as a float or a string."""
    try:
        return round(float(values.get("sample_rate", default)))
    except (TypeError, ValueError, OverflowError):
        raise AsrError("The sample_rate must be a number, such as 16000.") from None


def is_true(value: Any) -> bool:
    """A switch, which some clients write as a number or a string."""
    is_off = isinstance(value, str) and value.strip().lower() in ("false", "0", "0.0", "no")
    return bool(value) and not is_off


async def reply(socket: WebSocket, values: Mapping[str, Any]) -> None:
    """Send JSON, spaced as Vosk spaces it: some clients search for ``"partial" : ""``."""
    text = json.dumps(values, ensure_ascii=False, separators=(", ", " : "))
    await socket.send_text(text.encode(errors="replace").decode())
