"""Measures training and decoding on AN4, against the length of the audio.

Usage: make bench CORPUS=path/to/an4, with nothing else running.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import soundfile

import asr

REPEATS = 3


def run_command(*arguments: object) -> tuple[float, float]:
    """Run the command in a process of its own. Returns its seconds and its peak megabytes."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "asr", "-q", *map(str, arguments)])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The command failed.")
    return time.perf_counter() - started, usage.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def audio_seconds(folder: Path) -> float:
    """The length of all the recordings in a folder."""
    return sum(soundfile.info(path).duration for path in folder.glob("*/*"))


def main(corpus: Path, scratch: Path) -> None:
    """Train twice, since the first run may have to compile the kernels; then decode."""
    model = scratch / "model"
    files = ("--lexicon", corpus / "etc/an4.dic", "--lm", corpus / "etc/an4.lm")
    for _ in range(2):
        seconds, megabytes = run_command("train", corpus, model, *files, "--jobs", 2)
    speed = audio_seconds(corpus / "wav/an4_clstk") / seconds
    print(f"Training, 2 threads: {speed:.0f} times real time ({seconds:.1f} s, {megabytes:.0f} MB)")

    recognizer, times = asr.Recognizer.load(model), []
    for _ in range(1 + REPEATS):
        started = time.perf_counter()
        heard = {each.id: each.text for each in recognizer.transcribe_all(corpus, jobs=1)}
        times.append(time.perf_counter() - started)
    speed = audio_seconds(corpus / "wav/an4test_clstk") / sorted(times[1:])[REPEATS // 2]
    wer = asr.score(corpus, heard).wer
    print(f"Decoding from files, 1 thread: {speed:.0f} times real time (WER {wer:.2f}%)")


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1], "etc/an4.dic").is_file():
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(folder))
