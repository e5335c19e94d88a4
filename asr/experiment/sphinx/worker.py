"""Decodes WAV files with PocketSphinx, and prints a line of words for each.

    python worker.py OPTIONS.json LIST

It is a process of its own because PocketSphinx holds the GIL, and ends the process on an error.
"""

import json
import sys
import wave
from pathlib import Path


def main(options: Path, files: Path) -> None:
    """`options` are those of ``pocketsphinx.Decoder``, and `files` has one path a line."""
    from pocketsphinx import Decoder

    decoder = Decoder(**json.loads(options.read_bytes()))
    for name in files.read_text(encoding="utf-8").splitlines():
        with wave.open(name) as file:
            samples = file.readframes(file.getnframes())
        decoder.start_utt()
        decoder.process_raw(samples, full_utt=True)
        decoder.end_utt()
        best = decoder.hyp()
        print(best.hypstr if best else "", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
