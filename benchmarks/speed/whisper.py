"""faster-whisper as its users run it: 8-bit weights and the default beam, told the language.

As a program, it takes a model's folder and audio files, and prints each file's name and text. It
imports nothing of ours, so that the process costs only what the peer does.
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from faster_whisper import WhisperModel


def load_whisper(folder: Path) -> Callable[[str | np.ndarray], str]:
    """A function from a file's name, or float32 samples at 16 kHz, to text. It uses one thread."""
    model = WhisperModel(str(folder), device="cpu", compute_type="int8", cpu_threads=1)

    def transcribe(audio: str | np.ndarray) -> str:
        segments, _ = model.transcribe(audio, language="tr")
        return " ".join(each.text.strip() for each in segments)

    return transcribe


if __name__ == "__main__":
    whisper = load_whisper(Path(sys.argv[1]))
    for name in sys.argv[2:]:
        print(Path(name).stem, whisper(name))
