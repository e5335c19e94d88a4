"""Runs a command, and writes its processor time, elapsed time and peak megabytes to a file.

Linux counts the memory of whatever started a process into its peak, so this must be small.
"""

import os
import sys
import time

if __name__ == "__main__":
    report, *command = sys.argv[1:]
    started = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawnp(command[0], command, os.environ), 0)
    elapsed = time.perf_counter() - started
    with open(report, "w") as file:  # noqa: PTH123  (pathlib would add to the memory)
        print(usage.ru_utime + usage.ru_stime, elapsed, usage.ru_maxrss * 1024 / 1e6, file=file)
    sys.exit(bool(status))
