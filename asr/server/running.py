"""Runs a server: opens its port, loads its model, and stops it."""

import signal
import socket
import threading
import time
from collections.abc import Callable

import uvicorn

from asr.errors import AsrError
from asr.server.access import is_loopback
from asr.server.state import ServerState

_LEAST_TOKEN = 8
_POLL_SECONDS = 0.1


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


def run(
    server: uvicorn.Server, listener: socket.socket, state: ServerState, ready: Callable[[], None]
) -> None:
    """Serve until Ctrl-C, or until SIGTERM and the end of the work that is under way.

    The server has a thread of its own, and answers ``/health`` while this one loads the model.
    Until then no work is under way, so SIGTERM interrupts as Ctrl-C does.
    """
    serving = threading.Thread(target=server.run, args=([listener],))
    serving.start()
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        state.prepare()
        signal.signal(signal.SIGTERM, lambda *_: state.begin_to_stop())
        ready()
        while serving.is_alive() and not _has_finished(state):
            time.sleep(_POLL_SECONDS)
    finally:
        signal.signal(signal.SIGTERM, earlier)
        state.begin_to_stop()
        server.should_exit = True
        serving.join()


def _has_finished(state: ServerState) -> bool:
    is_idle = not state.admission.slots and not state.uploads
    return state.is_stopping and (is_idle or state.seconds_left <= 0)
