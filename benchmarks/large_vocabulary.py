"""What n-grams cost tr-weather on real speech: at the start, and in the search.

    python benchmarks/large_vocabulary.py CORPUS ARPA...

CORPUS is Turkish speech with transcripts, in files of under 30 s. Each file is decoded alone. Times
are processor time on one core, with the kernels compiled already. The search is timed in turn with
the encoder, file by file, so that their ratio holds on a busy machine too.
"""

import os
import resource
import shutil
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

MODEL = Path("tr-weather")
VERY_WIDE = {"beam": 160, "max_tokens": 50_000}


def one_file(arpa: Path, corpus: Path) -> str:
    """The cost of a process that transcribes one second of sound."""
    from streaming import RATE, clips_of

    import asr
    from asr.corpus.layouts import read_corpus

    (clip,) = clips_of(read_corpus(corpus).utterances[:1])
    middle = len(clip) // 2
    asr.Recognizer.load(MODEL, lm=arpa).transcribe(clip[middle : middle + RATE], sample_rate=RATE)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
    return f"{time.process_time():.1f} s, {megabytes:.0f} MB"


def apart(arpa: Path, corpus: Path) -> str:
    """`one_file` in a new process, whose time and peak memory are its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(one_file, arpa, corpus).result()


def starts(corpus: Path, arpas: list[Path]) -> None:
    """With a cache of its own, which shares the user's converted encoder."""
    from asr.runtime.user_cache import CACHE_VARIABLE, cache_folder

    for arpa in arpas:  # which fetches the encoder and compiles the kernels
        apart(arpa, corpus)
    shared = cache_folder()
    with tempfile.TemporaryDirectory() as cache:
        for encoder in shared.glob("encoder-*"):
            shutil.copy(encoder, cache)
        os.environ[CACHE_VARIABLE] = cache
        for arpa in arpas:
            print(f"{arpa.name}: first start {apart(arpa, corpus)}; later {apart(arpa, corpus)}")
    os.environ[CACHE_VARIABLE] = str(shared)


def searches(corpus: Path, arpa: Path) -> None:
    """The WER and the time of each kind of search."""
    import asr
    from asr.corpus.layouts import read_corpus
    from asr.decoding.options import resolve_options
    from asr.features.recordings import read_features
    from asr.lm.store import load_ngram
    from asr.model.model import Model
    from asr.search.words import whole_words

    model = Model.load(MODEL)
    options = resolve_options(model, lm=load_ngram(arpa))
    compiled = options.grammar.compile(model.lexicon, model.acoustic)
    default = compiled.decoder(options.search)
    wide = compiled.decoder(options.search.changed(VERY_WIDE))
    kinds = {"default": (default, False), "lattice": (default, True), "very wide": (wide, False)}
    utterances = read_corpus(corpus).utterances
    heard: dict[str, dict[str, str]] = {kind: {} for kind in kinds}
    seconds = Counter[str]()
    for number, utterance in enumerate([utterances[0], *utterances]):
        if number == 1:  # the first only warms everything up
            seconds.clear()
        start = time.process_time()
        features = read_features(model.front_end, [utterance], jobs=1)[1](0)
        seconds["encoder"] += time.process_time() - start
        seconds["speech"] += len(features) * model.front_end.frame_seconds
        scores = model.acoustic.scorer.score(features)
        for kind, (decoder, lattice) in kinds.items():
            start = time.process_time()
            search = decoder.search(scores, lattice=lattice)
            words = whole_words(search.best_path().words)
            if lattice:
                search.lattice()
            seconds[kind] += time.process_time() - start
            heard[kind][utterance.id] = " ".join(span.word for span in words)
    chosen = options.search.model_dump(include={"language_weight", "insertion_penalty", "beam"})
    print(f"{arpa.name}: {chosen}; the encoder {seconds['speech'] / seconds['encoder']:.0f}x")
    for kind in kinds:
        score = asr.score(corpus, heard[kind])
        print(
            f"  {kind:10} WER {score.wer:.1f} ({score.wer_interval[0]:.1f}-"
            f"{score.wer_interval[1]:.1f}), {seconds['speech'] / seconds[kind]:.0f}x real time, "
            f"{seconds[kind] / seconds['encoder']:.2f} of the encoder's time",
            flush=True,
        )


if __name__ == "__main__":
    paths = [Path(each) for each in sys.argv[1:]]
    if len(paths) < 2 or not all(path.exists() for path in paths):
        sys.exit(__doc__)
    starts(paths[0], paths[1:])
    for path in paths[1:]:
        searches(paths[0], path)
