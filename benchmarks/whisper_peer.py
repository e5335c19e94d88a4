"""Sets tr-weather beside faster-whisper: WER and processor time, on the same audio and one core.

Usage: python benchmarks/whisper_peer.py FLEURS SENTENCES
SENTENCES is general Turkish, one sentence a line. It needs the extras hybrid and bench.
The comparison on forecasts, as whole processes, is in ``make bench``.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from built_in import LEXICON, Clip, phrases_of, transcribed, wer, write_bigram
from speed.whisper import load_whisper
from speed.whisper_model import convert_whisper
from streaming import RATE
from threadpoolctl import threadpool_limits

import asr
from asr.corpus.layouts import read_corpus
from asr.language.text_files import read_sentences

PHRASES = 14

Transcriber = Callable[[np.ndarray], str]


def ours(lm: Path) -> Transcriber:
    """The built-in model, with another language model."""
    recognizer = asr.Recognizer.load("tr-weather", lm=lm)
    return lambda samples: recognizer.transcribe(samples, sample_rate=RATE).text


def measure(name: str, transcribe: Transcriber, clips: list[Clip]) -> None:
    """Each file alone, after one to warm up. Both sides' text is scored in normal form."""
    recordings, said = [x.astype(np.float32) for x, _ in clips], [text for _, text in clips]
    transcribe(recordings[0][: 3 * RATE])
    started = time.process_time()
    heard = list(map(transcribe, recordings))
    seconds = time.process_time() - started
    speed = sum(map(len, recordings)) / RATE / seconds
    errors = wer(said, heard)
    print(f"  {name}: WER {errors}, {seconds:.1f} s, {speed:.2f} times real time", flush=True)


def main(fleurs: str, text: str) -> None:
    """Print the figures."""
    general = list(read_sentences(Path(text), LEXICON))
    utterances = read_corpus(Path(fleurs)).utterances
    phrases = phrases_of(Path("tr-weather"), utterances)
    with tempfile.TemporaryDirectory() as scratch:
        whisper = load_whisper(convert_whisper(Path(scratch, "whisper")))
        for title, clips in (
            ("sentences", transcribed(utterances)),
            ("phrases", phrases[:: len(phrases) // PHRASES]),
        ):
            print(f"FLEURS {title} (real speech)")
            own = [LEXICON.words(text) for _, text in clips]
            for label, sentences in (("closed", general + own), ("open", general)):
                lm = write_bigram(Path(scratch, "lm.arpa"), sentences)
                measure(f"tr-weather, {label} bigram", ours(lm), clips)
            measure("faster-whisper", whisper, clips)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with threadpool_limits(1):
        main(*sys.argv[1:])
