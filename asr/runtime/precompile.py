"""``python -m asr.runtime.precompile`` compiles the usual kernels ahead of their first use.

It runs ``asr train`` and ``asr transcribe`` on a few seconds of tones, and throws the model away.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

_RATE = 16_000
_PITCHES = {"a": 300, "e": 700, "l": 1500, "t": 3100}  # a tone for each letter, in Hz
_WORDS = ["at", "el", "et", "al"]


def write_tones(folder: Path) -> None:
    """A corpus of four speakers, with a text file beside each recording."""
    random = np.random.default_rng(0)
    times = np.arange(_RATE // 5) / _RATE
    pause = np.zeros(_RATE // 3)
    for number in range(40):
        words = random.choice(_WORDS, 5)
        tones = [np.sin(2 * np.pi * _PITCHES[letter] * times) for letter in "".join(words)]
        samples = 0.3 * np.concatenate([pause, *tones, pause])
        samples += random.normal(0, 0.001, len(samples))
        path = folder / f"speaker{number % 4}" / f"{number}.wav"
        path.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, samples, _RATE)
        path.with_suffix(".txt").write_text(" ".join(words))


def precompile() -> None:
    """Run the commands. If one fails, exit with its message."""
    with tempfile.TemporaryDirectory() as folder:
        corpus = Path(folder, "tones")
        model = Path(folder, "model")
        write_tones(corpus)
        for arguments in (
            ["train", corpus, model, "--set", "tuning.held_out=0.3"],
            ["transcribe", model, corpus / "speaker0/0.wav", "--out", Path(folder, "heard.txt")],
        ):
            command = [sys.executable, "-m", "asr", "--quiet", *map(str, arguments)]
            done = subprocess.run(command, stderr=subprocess.PIPE, text=True, check=False)
            if done.returncode:
                sys.exit(done.stderr)


if __name__ == "__main__":
    print("Compiling, once.", file=sys.stderr)
    try:
        precompile()
    except KeyboardInterrupt:
        sys.exit(130)
