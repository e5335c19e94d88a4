"""How long the command takes to answer when it has no work to do.

    python benchmarks/start_up.py

Processor time is the figure to trust on a busy machine.
"""

import resource
import statistics
import subprocess
import sys
import time

RUNS = 21
COMMANDS = ("-c pass", "-m asr --help", "-m asr train --help", "-m asr --version")


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(arguments: str) -> tuple[float, float]:
    """The processor time and the elapsed time of one run."""
    used, started = processor_seconds(), time.perf_counter()
    subprocess.run([sys.executable, *arguments.split()], stdout=subprocess.DEVNULL, check=True)
    return processor_seconds() - used, time.perf_counter() - started


def main() -> None:
    print(f"{f'Median of {RUNS} runs':30}Processor  Elapsed")
    for arguments in COMMANDS:
        runs = [measure(arguments) for _ in range(RUNS)]
        used, elapsed = map(statistics.median, zip(*runs, strict=True))
        print(f"python {arguments:23}{used:7.3f} s{elapsed:7.3f} s")


if __name__ == "__main__":
    main()
