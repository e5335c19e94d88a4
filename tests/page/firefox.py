"""Drives an installed Firefox through WebDriver BiDi. Playwright can only drive its own build."""

import json
import os
import re
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from websockets.sync.client import connect

from tests.page.support import WAIT_MILLISECONDS

FIREFOX = next(filter(None, map(shutil.which, ["firefox", "firefox-esr"])), None)
PULSEAUDIO = shutil.which("pulseaudio")
PREFERENCES = {
    "network.dns.disabled": True,  # so that it asks Mozilla for nothing
    "media.navigator.permission.disabled": True,
    "media.autoplay.default": 0,
    "intl.accept_languages": "tr",
}


@contextmanager
def running(*command, **options):
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def silent_sound_card():
    """The environment for one. Firefox runs no AudioContext without a device."""
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        socket = Path(folder) / "sound"
        home = os.environ | {"HOME": folder, "XDG_RUNTIME_DIR": folder}
        modules = ["module-null-sink", f"module-native-protocol-unix socket={socket}"]
        options = ["-n", "--exit-idle-time=-1", *(f"--load={each}" for each in modules)]
        with running(PULSEAUDIO, *options, env=home) as server:
            while not socket.exists():
                assert server.poll() is None, server.stderr.read()
                time.sleep(0.05)
            yield home | {"PULSE_SERVER": f"unix:{socket}"}


@contextmanager
def open_firefox(profile):
    """A tab of a headless Firefox."""
    profile.mkdir()
    lines = (f"user_pref({json.dumps(k)}, {json.dumps(v)});\n" for k, v in PREFERENCES.items())
    (profile / "user.js").write_text("".join(lines))
    options = ["--headless", "--profile", profile, "--remote-debugging-port=0"]
    with silent_sound_card() as environment, running(FIREFOX, *options, env=environment) as process:
        address = next(x[0] for line in process.stderr if (x := re.search(r"ws://\S+", line)))
        with connect(f"{address}/session", proxy=None, max_size=None) as socket:
            yield Tab(socket)


class Tab:
    def __init__(self, socket):
        self._socket = socket
        self._numbers = count()
        self.errors = []
        self._call("session.new", capabilities={})
        self._call("session.subscribe", events=["log.entryAdded"])
        self._context = self._call("browsingContext.create", type="tab")["context"]

    def before_each_page(self, script):
        function = f"() => {{ {script} }}"
        self._call(
            "script.addPreloadScript", functionDeclaration=function, contexts=[self._context]
        )

    def goto(self, url):
        self._call("browsingContext.navigate", context=self._context, url=url, wait="complete")

    def evaluate(self, expression):
        return self._evaluate(expression).get("value")

    def wait_for(self, expression, pattern):
        """Until the expression's value, as a text, has the regular expression."""
        deadline = time.monotonic() + WAIT_MILLISECONDS / 1000
        while not re.search(pattern, value := self.evaluate(f"String({expression})")):
            assert time.monotonic() < deadline, (expression, value, self.errors)
            time.sleep(0.1)

    def click(self, selector):
        self.evaluate(f"document.querySelector({selector!r}).scrollIntoView({{block: 'center'}})")
        origin = {"type": "element", "element": self._element(selector)}
        move = {"type": "pointerMove", "x": 0, "y": 0, "origin": origin}
        press = [{"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp")]
        self._act("pointer", [move, *press])

    def type(self, text):
        self._act("key", [{"type": x, "value": key} for key in text for x in ("keyDown", "keyUp")])

    def choose_file(self, selector, path):
        element = self._element(selector)
        self._call("input.setFiles", context=self._context, element=element, files=[str(path)])

    def _element(self, selector):
        return {"sharedId": self._evaluate(f"document.querySelector({selector!r})")["sharedId"]}

    def _act(self, device, actions):
        source = {"type": device, "id": device, "actions": actions}
        self._call("input.performActions", context=self._context, actions=[source])

    def _evaluate(self, expression):
        target = {"context": self._context}
        done = self._call(
            "script.evaluate", expression=expression, target=target, awaitPromise=True
        )
        assert done["type"] == "success", done
        return done["result"]

    def _call(self, method, **params):
        number = next(self._numbers)
        self._socket.send(json.dumps({"id": number, "method": method, "params": params}))
        while (message := json.loads(self._socket.recv(WAIT_MILLISECONDS / 1000))).get(
            "id"
        ) != number:
            if message["params"].get("type") == "javascript":
                self.errors.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]
