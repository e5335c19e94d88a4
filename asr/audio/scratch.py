"""Temporary copies of audio that comes from a pipe or from another program."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, cast

from asr.errors import AsrError, reworded


class ScratchError(OSError):
    """A temporary file cannot be written. That is no fault of the recording, so it is not an
    `AsrError`: the work must stop, and not go on without the recording."""


@contextmanager
def scratch_errors() -> Iterator[None]:
    """Raise `ScratchError` for what the system refuses in this block."""
    try:
        yield
    except OSError as error:
        reason = f"{error.strerror}. Free some space, or set TMPDIR to another folder"
        raise ScratchError(error.errno, reason, "A temporary copy of the audio") from None


def temporary_file(stack: ExitStack) -> IO[bytes]:
    """An empty file that lasts as long as `stack`."""
    with scratch_errors():
        return stack.enter_context(tempfile.TemporaryFile(buffering=0))


def write_all(file: IO[bytes], data: bytes) -> None:
    """Write to an unbuffered file, which on a disk that is filling up takes only a part."""
    with scratch_errors():
        while data:
            data = data[file.write(data) :]


def copy_of(stream: IO[bytes], stack: ExitStack) -> IO[bytes]:
    """The rest of `stream`, in a file that can seek."""
    copy = temporary_file(stack)
    while block := stream.read(2**20):
        write_all(copy, block)
    copy.seek(0)
    return copy


def named_copy_of(stream: IO[bytes], stack: ExitStack) -> Path:
    """The rest of `stream`, in a file that has a path."""
    with scratch_errors():
        path = Path(stack.enter_context(tempfile.TemporaryDirectory()), "audio")
        with path.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
    return path


def output_of(command: str, stack: ExitStack, failure: AsrError) -> IO[bytes]:
    """A shell command's output. If it fails, `failure` is raised with its last line of messages.

    The output comes through a pipe, so that a full disk is not taken for the command's fault.
    """
    messages = temporary_file(stack)
    with subprocess.Popen(
        command,
        shell=True,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=messages,
    ) as process:
        output = copy_of(cast(IO[bytes], process.stdout), stack)
    if process.returncode:
        messages.seek(0)
        reason = messages.read().decode(errors="replace").strip().rpartition("\n")[2]
        raise reworded(failure, f"{failure}: {reason or f'exit status {process.returncode}'}")
    return output
