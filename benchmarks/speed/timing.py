"""Measures commands and functions, each in a process of its own."""

import multiprocessing
import re
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple, TypeVar

from threadpoolctl import threadpool_limits

from asr.errors import AsrError
from asr.experiment.sphinx.processes import ProcessGroup

Result = TypeVar("Result")

REPEATS = 3

_LAUNCHER = (sys.executable, "-I", "-S", str(Path(__file__).with_name("launcher.py")))


class Cost(NamedTuple):
    """Seconds of processor time, children included; seconds by the clock; and peak memory."""

    processor: float
    elapsed: float
    megabytes: float


def typical(costs: Iterable[Cost]) -> Cost:
    """The median of each figure."""
    return Cost(*map(median, zip(*costs, strict=True)))


def time_command(
    command: Sequence[object],
    *,
    folder: Path = Path(),
    environment: Mapping[str, str] | None = None,
    repeats: int = 1,
) -> tuple[Cost, str]:
    """The typical cost of a whole process, and its standard output."""
    costs, words = [], [str(each) for each in command]
    with tempfile.TemporaryDirectory() as scratch, ProcessGroup() as group:
        report, log = Path(scratch, "report"), Path(scratch, "log")
        for _ in range(repeats):
            launch = [*_LAUNCHER, str(report), *words]
            process = group.start(launch, folder, log, environment=environment, piped=True)
            output, _ = process.communicate()
            if process.returncode:
                raise AsrError(f"{' '.join(words)} failed:\n{log.read_text()[-2000:]}")
            costs.append(Cost(*map(float, report.read_text().split())))
    return typical(costs), output


def in_turns(commands: Sequence[Sequence[object]], *, repeats: int = REPEATS) -> list[Cost]:
    """The typical cost of each. They take turns, so that the machine's drift affects them alike."""
    turns = [[time_command(command)[0] for command in commands] for _ in range(repeats)]
    return list(map(typical, zip(*turns, strict=True)))


def time_call(work: Callable[[], Result], *, repeats: int = REPEATS) -> tuple[Cost, Result]:
    """The typical cost of `work` on one thread, after one call to warm up, and its result."""
    costs = []
    with threadpool_limits(1):
        result = work()
        for _ in range(repeats):
            used, started = time.process_time(), time.perf_counter()
            work()
            seconds = time.process_time() - used, time.perf_counter() - started
            costs.append(Cost(*seconds, _peak_megabytes()))
    return typical(costs), result


def apart(function: Callable[..., Result], *arguments: Any) -> Result:
    """Call a function in a new process, so that the peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _peak_megabytes() -> float:
    (kibibytes,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(kibibytes) * 1024 / 1e6
