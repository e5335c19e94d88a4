"""Sets the second pass beside its parts and faster-whisper: WER and processor time on one core.

Usage: python benchmarks/whisper_peer.py FLEURS SENTENCES [ARPA]
SENTENCES is general Turkish, one sentence a line, and ARPA a large n-gram. It needs the extras
hybrid and bench. ``make bench`` has the speeds that the manual states.
"""

import resource
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import asr
from asr.audio.reader import FULL_SCALE
from asr.corpus.layouts import read_corpus
from asr.language.text_files import read_sentences
from asr.model.model import Model
from asr.whisper.store import load_decoder
from asr.whisper.vocabulary import END
from benchmarks.built_in import LEXICON, Clip, phrases_of, transcribed, wer, write_bigram
from benchmarks.streaming import RATE, with_pauses

Transcriber = Callable[[np.ndarray], str]


def ours_of(model: str, **how: object) -> Transcriber:
    """A built-in model."""
    recognizer = asr.Recognizer.load(model, **how)
    return lambda samples: recognizer.transcribe(samples, sample_rate=RATE).text


def decoder_alone() -> Transcriber:
    """Whisper's decoder on our encoder's frames, taking its likeliest token at every step."""
    front_end = Model.load(Path("tr")).front_end
    decoder = load_decoder(front_end.spec)

    def transcribe(samples: np.ndarray) -> str:
        tree = decoder.listen(front_end.encode_alone(front_end.analyse(samples * FULL_SCALE))[1])
        tokens = ()
        while END not in tokens and len(tokens) < tree.max_tokens:
            tokens += (int(tree.log_probabilities([tokens])[0].argmax()),)
        return "".join(tree.texts[each] for each in tokens)

    return transcribe


def in_turn(
    systems: dict[str, Transcriber], clips: list[Clip]
) -> tuple[dict[str, list[str]], Counter[str]]:
    """Each system's texts and processor seconds. They take turns, so that a ratio holds on a busy
    machine too."""
    recordings = [samples.astype(np.float32) for samples, _ in clips]
    heard = {name: [] for name in systems}
    seconds = Counter[str]()
    for transcribe in systems.values():
        transcribe(recordings[0][: 3 * RATE])
    for samples in recordings:
        for name, transcribe in systems.items():
            started = time.process_time()
            heard[name].append(transcribe(samples))
            seconds[name] += time.process_time() - started
    return heard, seconds


def compare(systems: dict[str, Transcriber], clips: list[Clip]) -> None:
    """Each file alone."""
    heard, seconds = in_turn(systems, clips)
    said = [text for _, text in clips]
    for name in systems:
        speed = sum(len(samples) for samples, _ in clips) / RATE / seconds[name]
        odd = wer(said[1::2], heard[name][1::2])
        print(f"  {name}: WER {wer(said, heard[name])}, odd {odd}, {speed:.2f}x", flush=True)


def live(clips: list[Clip]) -> None:
    """The work of the call that ends each utterance, for 5 s of speech from every sentence."""
    recognizer = asr.Recognizer.load("tr")
    recognizer.transcribe(clips[0][0], sample_rate=RATE)  # to load the kernels
    stream = recognizer.stream()
    waits = []
    middles = [x[len(x) // 2 - 5 * RATE // 2 :][: 5 * RATE] for x, _ in clips]
    audio = with_pauses(middles, noise=False)
    for chunk in np.array_split(audio, len(audio) * 10 // RATE):
        started = time.process_time()
        if stream.feed(chunk):
            waits.append(time.process_time() - started)
    print(f"Live, after the pause: median {np.median(waits):.2f} s, longest {max(waits):.2f} s")


def peak_megabytes(samples: np.ndarray) -> float:
    """Of a process that has done nothing else."""
    ours_of("tr")(samples)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def main(fleurs: str, text: str, large: str | None = None) -> None:
    """Print the figures."""
    from benchmarks.speed.whisper import load_whisper
    from benchmarks.speed.whisper_model import convert_whisper

    utterances = read_corpus(Path(fleurs)).utterances
    sentences = transcribed(utterances)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        longest = np.concatenate([samples for samples, _ in sentences[1:3]])[: 30 * RATE]
        print(f"Peak memory for 30 s: {pool.submit(peak_megabytes, longest).result():.0f} MB")
    live(sentences)
    general = list(read_sentences(Path(text), LEXICON))
    phrases = phrases_of(Path("tr-weather"), utterances)
    with tempfile.TemporaryDirectory() as scratch:
        systems = {
            "faster-whisper": load_whisper(convert_whisper(Path(scratch, "whisper"))),
            "tr, first pass": ours_of("tr", second_pass=False),
            "decoder alone": decoder_alone(),
            "tr": ours_of("tr"),
            "tr-weather, both passes": ours_of("tr-weather", second_pass=True),
        }
        if large:
            systems["tr, large n-gram"] = ours_of("tr", lm=large)
        for title, clips in (("sentences", sentences), ("phrases", phrases)):
            own = [LEXICON.words(text) for _, text in clips]
            lm = write_bigram(Path(scratch, f"{title}.arpa"), general + own)
            systems["closed bigram, first pass"] = ours_of("tr-weather", lm=lm)
            systems["closed bigram, both passes"] = ours_of("tr-weather", lm=lm, second_pass=True)
            print(f"FLEURS {title} (real speech)")
            compare(systems, clips)


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    with threadpool_limits(1):
        main(*sys.argv[1:])
