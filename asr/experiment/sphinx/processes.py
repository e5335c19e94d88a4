"""Child processes that cannot outlive this one."""

import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self


class ProcessGroup:
    """Leaving the block kills whatever was started in it, with its descendants.

    Perl ignores Ctrl-C while it waits for a child, so the signal alone would not stop training.
    The group's leader waits for its input to close, which happens even if this process is killed.
    """

    def __enter__(self) -> Self:
        self._leader = subprocess.Popen(
            ["/bin/sh", "-c", "read line; kill -s KILL 0"], stdin=subprocess.PIPE, process_group=0
        )
        self._members: list[subprocess.Popen[str]] = []
        return self

    def __exit__(self, *_: object) -> None:
        self._leader.communicate()
        for member in self._members:
            member.wait()
            if member.stdout:
                member.stdout.close()

    def start(
        self,
        command: Sequence[str],
        folder: Path,
        log: Path,
        *,
        environment: Mapping[str, str] | None = None,
        piped: bool = False,
    ) -> subprocess.Popen[str]:
        """Run `command` in `folder`. All that it prints goes to `log`, bar a `piped` output."""
        with log.open("wb") as file:
            member = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE if piped else file,
                stderr=file,
                encoding="utf-8",
                process_group=self._leader.pid,
            )
        self._members.append(member)
        return member
