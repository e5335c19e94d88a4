"""Decodes synthetic Turkish with 50,000 words, cross-word triphones and a bigram.

    python benchmarks/large_vocabulary.py TURKISH WORK [MODEL]

TURKISH is a folder with sentences.txt (Common Voice's sentences, one a line) and mfa.dict (the
Montreal Forced Aligner's Turkish dictionary, of which only the words are used). The speech, the
model and the bigrams are made in WORK, and kept for the next run. The speech is that of the
subwords recipe, so its model may be given as MODEL, to save training one.

The test sentences are in no language model's text. The vocabulary is the text's words, then the
dictionary's, then inflected forms of those. So little text gives few bigrams. A second model adds
random pairs of words to it, to show the cost of as many bigrams as a large text would give.

Times are processor time on one core, with the kernels compiled already.
"""

import random
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import accumulate, chain
from multiprocessing import get_context
from pathlib import Path
from typing import Any

WORDS = 50_000
RANDOM_PAIRS = 650_000
SEARCH = {"search.language_weight": 16, "search.insertion_penalty": 15}
BEAMS = {
    "default": {},
    "wide": {"search.beam": 400, "search.max_tokens": 100_000},
    "very wide": {"search.beam": 500, "search.max_tokens": 200_000},
}


def prepare(turkish: Path, work: Path, model: Path) -> None:
    """Make whichever of the speech, the model and the bigrams is not there yet."""
    import asr
    from asr.corpus.kaldi import SYNTHETIC_MARK
    from asr.experiment.recipe import load_recipe
    from asr.experiment.synthetic import synthesise_corpus

    if not (work / "test" / SYNTHETIC_MARK).exists():
        synthesis = load_recipe("subwords", {})[0].settings.data.synthesis
        synthesise_corpus(work, turkish / "sentences.txt", synthesis, jobs=None)
    if not model.exists():
        asr.train(work / "train", model)
    if not (work / "dense.arpa").exists():
        write_bigrams(turkish, work)
    asr.Recognizer.load(model).transcribe(next((work / "test/audio").iterdir()))  # compiles


def write_bigrams(turkish: Path, work: Path) -> None:
    """Write text.arpa and dense.arpa, which have the same words."""
    from asr.corpus.layouts import read_corpus
    from asr.formats.arpa import format_arpa
    from asr.formats.atomic import write_text
    from asr.formats.text import read_lines
    from asr.language.turkish import Turkish
    from asr.lm.estimate import NGramSettings, estimate_ngram

    rules, chance = Turkish(), random.Random(0)
    lines = [line for _, line in read_lines(work / "sentences.txt")]
    lines += [each.text for each in read_corpus(work / "train").utterances]
    text = [rules.normalize(line) for line in lines]
    heads = (line.split()[0] for _, line in read_lines(turkish / "mfa.dict"))
    listed = sorted({word for head in heads for word in rules.normalize(head)})
    chance.shuffle(listed)
    inflected = (form for word in listed for form in rules.inflect("noun", [word]))
    vocabulary: dict[str, None] = {}
    for word in chain(*text, listed, inflected):
        if len(vocabulary) == WORDS:
            break
        if rules.pronounce(word):
            vocabulary[word] = None
    text = [sentence for sentence in text if all(word in vocabulary for word in sentence)]
    # By Zipf's law, in the order of first appearance, which is roughly that of frequency.
    shares = list(accumulate(1 / rank for rank in range(10, 10 + len(vocabulary))))
    drawn = chance.choices(list(vocabulary), cum_weights=shares, k=RANDOM_PAIRS)
    babble = [drawn[first : first + 50] for first in range(0, len(drawn), 50)]
    settings = NGramSettings(order=2, smoothing="kneser_ney", discount=0.8)
    for name, sentences in (("text", text), ("dense", text + babble)):
        bigram = estimate_ngram(sentences, settings, vocabulary=vocabulary)
        write_text(work / f"{name}.arpa", format_arpa(bigram.tables))


def measure(model: Path, arpa: Path, test: Path, settings: dict[str, float]) -> str:
    """Load, decode and score. Returns a row of the table."""
    import asr
    from asr.audio.reader import seconds_of
    from asr.corpus.layouts import read_corpus

    recognizer = asr.Recognizer.load(model, lm=arpa, settings=settings)
    recognizer.stream()  # builds the network
    ready = time.process_time()
    heard = {each.id: each.text for each in recognizer.transcribe_all(test, jobs=1)}
    decoding = time.process_time() - ready
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
    speed = sum(seconds_of(each.audio) for each in read_corpus(test).utterances) / decoding
    return f"{ready:9.1f}{speed:13.1f}{megabytes:10.0f}{asr.score(test, heard).wer:8.2f}"


def apart(function: Callable[..., Any], *arguments: object) -> Any:
    """Call it in a new process, whose time and peak memory are its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def sizes(arpa: Path) -> str:
    """The numbers of words and of bigrams, by the file's header."""
    with arpa.open(encoding="utf-8") as file:
        unigrams, bigrams = (int(line.partition("=")[2]) for line in file.readlines(80)[1:3])
    return f"{unigrams - 2:7}{bigrams:9}"


def main(turkish: Path, work: Path, given: Path | None = None) -> None:
    model = given or work / "model"
    apart(prepare, turkish, work, model)
    print("Synthetic speech: these error rates say nothing about people.")
    print("Bigram   Words  Bigrams  Beam        Ready s  x real time   Peak MB   WER %")
    for arpa in (work / "text.arpa", work / "dense.arpa"):
        for beam, limits in BEAMS.items():
            row = apart(measure, model, arpa, work / "test", SEARCH | limits)
            print(f"{arpa.stem:7}{sizes(arpa)}  {beam:10}{row}", flush=True)


if __name__ == "__main__":
    paths = [Path(each) for each in sys.argv[1:]]
    needed = ("sentences.txt", "mfa.dict")
    if len(paths) not in (2, 3) or not all((paths[0] / name).is_file() for name in needed):
        sys.exit(__doc__)
    if paths[2:] and not paths[2].is_file():
        sys.exit(f"There is no model at {paths[2]}. Leave it out, and one is trained.")
    main(*paths)
