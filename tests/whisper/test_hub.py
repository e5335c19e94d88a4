"""The download, by the hub's own library, from a mock hub on loopback."""

import hashlib
import os
import signal
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from asr.whisper.checkpoint import REVISIONS, _remove_orphans

NAME = "openai/whisper-small"
CONTENT = bytes(range(256)) * 12 * 4096  # more than the 10 MiB that the library writes at once
FETCH = f"""
import sys, time
from asr.errors import AsrError
from asr.whisper.checkpoint import find_checkpoint

time.sleep = lambda seconds: None
try:
    print(find_checkpoint("{NAME}"))
except AsrError as error:
    sys.exit(str(error))
"""


class Handler(BaseHTTPRequestHandler):
    """Has only the pinned revision. Each request takes the next of its method's `faults`."""

    def do_HEAD(self):
        hub = self.server
        hub.requests.append((self.command, self.headers["Range"]))
        fault = next(hub.faults[self.command], None)
        if self.path != f"/{NAME}/resolve/{REVISIONS[NAME]}/model.safetensors":
            fault = 404
        if isinstance(fault, int):
            self.send_response(fault)
            self.send_header("Retry-After", "7")
            self.send_header("Content-Length", "0")
            self.end_headers()
            return
        start = int(self.headers.get("Range", "bytes=0-").removeprefix("bytes=").rstrip("-"))
        self.send_response(206 if start else 200)
        self.send_header("X-Repo-Commit", REVISIONS[NAME])
        self.send_header("ETag", hashlib.sha256(CONTENT).hexdigest())
        self.send_header("Content-Length", str(len(CONTENT) - start))
        if start:
            self.send_header("Content-Range", f"bytes {start}-{len(CONTENT) - 1}/{len(CONTENT)}")
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(CONTENT[start : -1000 if fault else None])
        if fault == "stall":
            hub.has_stalled.set()
            self.rfile.read()  # until the client is gone

    do_GET = do_HEAD

    def log_message(self, *_):
        pass


class Hub(ThreadingHTTPServer):
    def __init__(self, home):
        super().__init__(("127.0.0.1", 0), Handler)
        self.home = home
        self.requests = []
        self.has_stalled = threading.Event()

    def start_download(self, heads=(), gets=()):
        self.faults = {"HEAD": iter(heads), "GET": iter(gets)}
        environment = {
            **{key: x for key, x in os.environ.items() if not key.startswith(("HF_", "HUGGING"))},
            "HF_ENDPOINT": f"http://127.0.0.1:{self.server_port}",
            "HF_HOME": str(self.home),
            "HF_HUB_DISABLE_TELEMETRY": "1",
            "no_proxy": "127.0.0.1",
        }
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        root = Path(__file__).parents[2]
        return subprocess.Popen([sys.executable, "-c", FETCH], env=environment, cwd=root, **pipes)

    def download(self, **faults):
        """Whether the whole file came, and the messages."""
        path, messages = self.start_download(**faults).communicate(timeout=60)
        return bool(path) and Path(path.strip()).read_bytes() == CONTENT, messages

    def partial_files(self):
        return list(self.home.rglob("*.incomplete"))


@pytest.fixture
def mock(tmp_path):
    with Hub(tmp_path) as hub:
        threading.Thread(target=hub.serve_forever, args=[0.01], daemon=True).start()
        yield hub
        hub.shutdown()


def test_a_busy_hub_is_asked_again_and_a_cut_download_goes_on(mock):
    is_whole, messages = mock.download(heads=[429, 503], gets=[500, "cut"])
    assert is_whole and "HTTP 429. Trying again in 7 s" in messages
    assert mock.requests[-1] == ("GET", f"bytes={10 * 2**20}-")


@pytest.mark.parametrize(
    ("faults", "remedy"),
    [
        ({"heads": [429] * 99}, "HTTP 429). The hub is busy or down"),
        ({"heads": [None, *[502] * 99]}, "HTTP 502). The hub is busy or down"),
        ({"heads": [403]}, "HTTP 403). Check any proxy"),
    ],
)
def test_the_connection_is_not_blamed_for_the_hubs_answer(mock, faults, remedy):
    is_whole, messages = mock.download(**faults)
    assert not is_whole and remedy in messages and "internet" not in messages
    assert REVISIONS[NAME] in messages.splitlines()[-1]


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_stopped_download_leaves_no_orphan_and_a_running_one_is_left_alone(mock, name):
    with mock.start_download(gets=["stall"]) as process:
        try:
            assert mock.has_stalled.wait(60)
            _remove_orphans(mock.home / "hub", NAME)
            assert mock.partial_files()
        finally:
            process.send_signal(getattr(signal, name))
            process.communicate(timeout=60)
    assert mock.download()[0] and not mock.partial_files()
