"""The same work with fewer of the processor's vector extensions: the time, and the words.

Numba compiles for the processor that `NUMBA_CPU_NAME` names, so one machine can stand for others.
"""

import os
import platform
from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed import ours
from benchmarks.speed.table import Row, compared
from benchmarks.speed.timing import REPEATS, time_command, typical
from benchmarks.speed.workspace import Workspace

# By title: LLVM's name for such a processor, the flag that ours must have beyond it, and a target.
LESSER = {
    "AVX2 alone": ("haswell", "avx512f", 0.6),
    "SSE2 alone, the least that x86-64 has": ("x86-64", "avx2", None),
}


def rows(space: Workspace) -> Iterator[Row]:
    if platform.machine() != "x86_64":
        return
    flags = Path("/proc/cpuinfo").read_text().split()
    own = "AVX-512" if "avx512f" in flags else "AVX2"
    for title, (name, needed, target) in LESSER.items():
        if needed not in flags:
            yield Row(f"Decoding an hour with {title}", f"Not measured: no {needed} to compare")
            continue
        environment = {**os.environ, "NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": ""}
        environment["NUMBA_CACHE_DIR"] = str(space.folder / f"numba-{name}")
        time_command(ours.transcribe_command(space.model, space.test), environment=environment)
        command = ours.transcribe_command(space.model, space.hour)
        both = environment, None  # in turns
        turns = [[time_command(command, environment=x) for x in both] for _ in range(REPEATS)]
        cost, usual = (typical(cost for cost, _ in side) for side in zip(*turns, strict=True))
        pairs = list(zip(*(output.splitlines() for _, output in turns[0]), strict=True))
        same = sum(first == second for first, second in pairs)
        work = f"Decoding an hour with {title}; the same words in {same} of {len(pairs)} utterances"
        yield compared(work, own, (cost, usual), target=target)
