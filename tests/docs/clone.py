"""A temporary copy of the project, in which a page's commands are typed into bash."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sysconfig
import threading
import venv
from contextlib import contextmanager, suppress
from itertools import pairwise
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from tests.docs.pages import ROOT, missing_from, read_blocks
from tests.support import said, write, write_audio

# Any other program fails the test before it runs. It might install something, or need the network.
PROGRAMS = {"asr", "cat", "cp", "cut", "diff", "echo", "grep", "make", "mkdir", "python", "source"}
EXEMPT = {"make test": "it would run these tests again, and .ci/run runs it"}

_ASSIGNMENT = re.compile(r"\w+=\S*")
_SEPARATORS = ("|", ";", "&&", "||")
_COPIED = ("Makefile", "pyproject.toml", "docs", "lexicon", "lm", "recipes")
_MAKE_VARIABLES = ("MAKEFLAGS", "MFLAGS", "MAKELEVEL", "VENV", "ARGS", "CORPUS", "MODEL")
_PATIENCE_SECONDS = 900  # only against a hang: the first run may compile, or download the encoder
_TAKES = 12
_FORECAST = "Yarın İstanbul'da sağanak yağış bekleniyor"


class Clone:
    """`asr/` is imported from the checkout, because compiled kernels are cached by their path."""

    def __init__(self, folder):
        self.folder, self.outputs, self._shell_state = folder, {}, []
        for name in _COPIED:
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
        _make_environment(folder / ".venv")
        left_out = (*_MAKE_VARIABLES, "PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "ASR_TOKEN")
        self._variables = {name: each for name, each in os.environ.items() if name not in left_out}
        # A page that forgets to activate the environment must not find another `asr`.
        paths = [each for each in os.get_exec_path() if not Path(each, "asr").exists()]
        self._microphone = folder / ".microphone.wav"
        self._variables |= {
            "PATH": os.pathsep.join(paths),
            "PIP_NO_INDEX": "1",
            "PYTHONUNBUFFERED": "1",
            "MICROPHONE": str(self._microphone),
        }

    def follow(self, page, *, echo=False):
        """Run the page's commands in order, and check the output that it shows."""
        for block in read_blocks(page):
            output = "".join(self.run_once(command, block) for command in block.commands)
            if echo:
                print(*(f"$ {command}" for command in block.commands), output, sep="\n")
            missing = missing_from(output, block)
            assert not missing, f"{block.place} shows {missing}, but the output is:\n{output}"

    def run_once(self, command, block):
        words = shlex.split(command, comments=True)
        key = shlex.join(words)
        if key in EXEMPT:
            return ""
        if key not in self.outputs:
            assigns = _ASSIGNMENT.fullmatch(key)
            programs = {word for sign, word in pairwise([";", *words]) if sign in _SEPARATORS}
            assert assigns or programs <= PROGRAMS, f"{block.place}: unknown command: {command}"
            user = {"make dictate": _browse, "asr live": self._dictate, "asr record": self._read}
            if words[:2] == ["asr", "live"]:  # it opens the microphone without being told to
                write_audio(self._microphone, said(_FORECAST, before=1.0))
            with self.started(command, key) as terminal:
                user.get(" ".join(words[:2]), _wait)(terminal)
                status = terminal.finish()
            assert status == block.status, (
                f"{block.place}: {command} gave {status}:\n{terminal.text}"
            )
            self.outputs[key] = terminal.text
            if assigns or words[0] == "source":
                self._shell_state.append(command)
        return self.outputs[key]

    @contextmanager
    def started(self, command, key):
        # The usual port may be the developer's own server's.
        extra = {"ARGS": "--port 0"} if key == "make dictate" else {}
        with subprocess.Popen(
            ["bash", "-o", "pipefail", "-c", "\n".join([*self._shell_state, command])],
            cwd=self.folder,
            env=self._variables | extra,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            start_new_session=True,
        ) as process:
            terminal = _Terminal(process)
            watchdog = threading.Timer(_PATIENCE_SECONDS, terminal.send, [signal.SIGKILL])
            watchdog.start()
            try:
                yield terminal
            finally:
                watchdog.cancel()
                if process.returncode is None:
                    terminal.send(signal.SIGKILL)

    def _dictate(self, terminal):
        """`asr live`: say a forecast, see it written, and press Ctrl-C."""
        terminal.read_until("Ready.")
        terminal.read_until(_FORECAST)
        terminal.send(signal.SIGINT)

    def _read(self, terminal):
        """`asr record`: read some prompts aloud, and quit."""
        for _ in range(_TAKES):
            prompt = re.search(r"^ {4}(\S.*)", terminal.read_until("q: quit > "), re.M)[1]
            write_audio(self._microphone, said(prompt))
            terminal.type("")
            if terminal.read_until("Saved.", "q: quit > ").endswith("> "):  # a warning
                terminal.type("k")
        terminal.type("q")


def _browse(terminal):
    """`make dictate`: open the address that it prints, and press Ctrl-C."""
    address = terminal.read_address()
    with build_opener(ProxyHandler({})).open(address, timeout=60) as page:
        assert b"<html" in page.read()
    terminal.send(signal.SIGINT)
    terminal.interrupted = True


def _wait(terminal):
    """Any other command ends by itself."""


class _Terminal:
    def __init__(self, process):
        self._process, self.text, self.interrupted = process, "", False

    def read_until(self, *endings):
        """The new output, up to the first of the endings."""
        start = len(self.text)
        while not self.text.endswith(endings, start):
            letter = self._process.stdout.read(1)
            assert letter, f"It ended before {endings}:\n{self.text}"
            self.text += letter
        return self.text[start:]

    def read_address(self):
        """That of a server, once it is ready."""
        return re.search(r"http://127\.0\.0\.1:\d+/", self.read_until("(Ctrl-C stops)"))[0]

    def type(self, line):
        print(line, file=self._process.stdin, flush=True)

    def send(self, number):
        """Signal the command and its children, as a terminal does."""
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, number)

    def finish(self):
        """The exit status. make passes a Ctrl-C on by dying of it, which is no failure."""
        self._process.stdin.close()
        self.text += self._process.stdout.read()
        status = self._process.wait()
        return 0 if self.interrupted and status in (-signal.SIGINT, 128 + signal.SIGINT) else status


def _make_environment(folder):
    """A .venv that borrows the running one's packages, and that make takes for installed."""
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/python*/site-packages")
    borrowed = f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})"
    write(packages / "borrowed.pth", f"{ROOT}\n{borrowed}\n")
    shutil.copy(Path(__file__).with_name("microphone.py"), packages / "sounddevice.py")
    script = f'#!/bin/sh\nexec "{folder}/bin/python" -m asr "$@"\n'
    write(folder / "bin/asr", script).chmod(0o755)
    for mark in sorted(set(re.findall(r"\.installed[\w-]*", (ROOT / "Makefile").read_text()))):
        (folder / mark).touch()
