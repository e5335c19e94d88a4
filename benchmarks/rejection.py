"""How often tr-weather marks speech as [unk], where it should and where it should not.

Usage: python benchmarks/rejection.py FOLDER FORECASTS
FOLDER holds fleurs-tr and turev. FORECASTS has one sentence a line, as the model-written
benchmarks/forecasts.txt does.
"""

import sys
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path

import asr
from asr.audio.reader import FULL_SCALE
from asr.audio.synthesis import Line, speak
from asr.corpus.layouts import read_corpus
from asr.language.text_files import read_sentences
from asr.recognizer import engine_of
from asr.runtime.workers import Workers
from benchmarks.built_in import LEXICON, phrases_of
from benchmarks.streaming import RATE

MODEL = Path("tr-weather")
UNSEEN_VOICES, UNSEEN_SPEAKERS = ("m3", "f2", "Michael", "belinda"), ("1984", "7895")


def report(name: str, heard: Sequence[asr.Transcript]) -> None:
    """Print the share that has a mark."""
    marked = sum("[unk]" in each.text for each in heard)
    print(f"{name}: {marked} of {len(heard)}, {100 * marked / len(heard):.1f}%", flush=True)


def main(folder: Path, forecasts: Path) -> None:
    """Print the figures."""
    recognizer = asr.Recognizer.load(MODEL, reject=True)
    phrases = phrases_of(MODEL, read_corpus(folder / "fleurs-tr").utterances)
    report(
        "Real, off the subject", [recognizer.transcribe(x, sample_rate=RATE) for x, _ in phrases]
    )
    lines = zip(read_sentences(forecasts, LEXICON), cycle(UNSEEN_VOICES))
    spoken = (next(speak([Line(" ".join(x))], f"tr+{voice}", RATE)) for x, voice in lines)
    heard = [recognizer.transcribe(x / FULL_SCALE, sample_rate=RATE) for x in spoken]
    report("Synthetic forecasts", heard)
    utterances = read_corpus(folder / "turev").utterances
    listed = sorted({each.text or "" for each in utterances})[::2]
    recognizer = asr.Recognizer.load(MODEL, words=listed, reject=True)
    utterances = [each for each in utterances if each.speaker in UNSEEN_SPEAKERS]
    pairs = list(
        zip(utterances, engine_of(recognizer).transcribe(utterances, Workers(None)), strict=True)
    )
    report("TurEV, outside the list", [x for each, x in pairs if each.text not in listed])
    report("TurEV, in the list", [x for each, x in pairs if each.text in listed])


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
