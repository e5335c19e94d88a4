"""Measures the punctuation model on held-out text, and with --write makes the built-in weights.

Usage: python benchmarks/punctuation.py SENTENCES PAIRS [--write]

SENTENCES has general Turkish, one sentence a line. PAIRS counts real forecasts, in the columns
word, mark, next and count. Its pairs are strung into sentences at random, each pair once. Each
fifth of both texts is punctuated, from its true words and with no pauses, by a model of the rest.
"""

import csv
import gzip
import json
import random
import sys
from collections import Counter, defaultdict
from itertools import islice
from pathlib import Path
from unittest import mock

from asr.formats.jsgf import read_jsgf
from asr.language.lexicon import load_lexicon
from asr.language.tokens import read_tokens
from asr.lm.sampling import sample_sentences
from asr.output.transcript import Transcript, Word
from asr.runtime.resources import packaged
from asr.writing import punctuator
from asr.writing.punctuation import SENTENCE_ENDS, WEIGHTS_FILE, final_mark
from asr.writing.punctuation_training import examples, fit, marked_phrases
from asr.writing.style import Style
from asr.writing.writer import PunctuatingWriter

FOLDS = 5
PARAGRAPH = 4  # sentences
FEWEST_WORDS = 3  # of a sentence to train on. Shorter ones teach it to end at any pause
STRINGINGS = 5  # of the pairs, to train on
FORECAST_COUNTS_AS = 3.0  # general sentences
GRAMMARS = (  # each with the sentences to draw, and what each counts as
    (packaged("lm", "weather.jsgf"), 2500, 0.12),
    (packaged("lm", "weather-prompts.jsgf"), 600, 0.3),
    (Path(__file__).with_suffix(".jsgf"), 1500, 0.6),
)
VARIANCE = 0.5
LEAST_COUNT = 3  # of a feature
LEAST_WEIGHT = 0.15
LEXICON = load_lexicon("tr", None)
UNITS = {"kms": "km/s", "kmsaat": "km/saat", "kilometresaat": "km/saat"}


def read_pairs(path):
    """Each word, mark and next word, as often as it was counted."""
    with path.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    return [(x["word"], x["mark"], x["next"]) for x in rows for _ in range(int(x["count"]))]


def strung(pairs, rng):
    """Sentences, as lists of pairs, that use all the pairs."""
    unused = defaultdict(list)
    for pair in rng.sample(pairs, len(pairs)):
        unused[pair[0]].append(pair)

    def walk(word):
        path = []
        while unused[word]:
            path.append(unused[word].pop())
            word = path[-1][2]
        return path

    starts = list((Counter(x[0] for x in pairs) - Counter(x[2] for x in pairs)).elements())
    sentences = [walk(word) for word in rng.sample(starts, len(starts))]
    for sentence in sentences:  # what is left are loops
        for place, (word, _, _) in enumerate(sentence):
            sentence[place:place] = walk(word)
    return sentences


def text_of(sentence, rng):
    """A number stands for each #."""
    words = [UNITS.get(word, word) + mark for word, mark, _ in sentence]
    return " ".join(word.replace("#", str(rng.randint(2, 9))) for word in words)


def train(general, pairs):
    """The weights, from general sentences, the pairs, and sentences of the `GRAMMARS`."""
    rng = random.Random(0)
    forecasts = [text_of(each, rng) for _ in range(STRINGINGS) for each in strung(pairs, rng)]
    sources = [
        ([each for each in general if len(each.split()) >= FEWEST_WORDS], 1.0),
        (forecasts, FORECAST_COUNTS_AS / STRINGINGS),
    ]
    for path, count, count_as in GRAMMARS:
        drawn = islice(sample_sentences(read_jsgf(path), seed=0), count)
        sources.append(([x if final_mark(x) else f"{x}." for x in drawn], count_as))
    found = []
    for sentences, count_as in sources:
        found += examples(list(marked_phrases(sentences, LEXICON, {})), count_as)
    counts = Counter()
    for each in found:
        counts.update(dict.fromkeys(each.features, each.count_as))
    for each in found:
        each.features[:] = [name for name in each.features if counts[name] >= LEAST_COUNT]
    weights = fit(found, [], VARIANCE)
    return {name: row for name, row in weights.items() if max(map(abs, row)) >= LEAST_WEIGHT}


def marks_of(text):
    """The words, and the marks by the number of words before them."""
    words, tokens = read_tokens(text, LEXICON.words)
    ordinals = {
        x.end for x in tokens if x.end and words[x.end - 1][-2:] in ("cı", "ci", "cu", "cü")
    }
    marks = {x.end: mark for x in tokens if (mark := final_mark(x.text))}
    return words, {
        n: x for n, x in marks.items() if x != "." or n not in ordinals or n == len(words)
    }


def heard(words):
    """As if said with no pauses."""
    return Transcript("", tuple(Word(word, 0.0, 0.0) for word in words))


def new_writer():
    """With the built-in style."""
    return PunctuatingWriter(LEXICON.language, Style())


def count_results(sentences, counts):
    """Each sentence alone; in paragraphs; and in a stream, with a long pause at a random word."""
    rng = random.Random(0)
    truths = [marks_of(each) for each in sentences]
    for words, truth in truths:
        _, found = marks_of(new_writer().recording(heard(words)).written)
        for name, mark in (("comma", ","), ("question", "?")):
            counts[f"{name} true"] += list(truth.values()).count(mark)
            counts[f"{name} found"] += list(found.values()).count(mark)
            counts[f"{name} right"] += sum(found.get(n) == x == mark for n, x in truth.items())
        counts["sentences"] += 1
        counts["one end"] += sum(mark in SENTENCE_ENDS for mark in found.values()) == 1
        counts["ended"] += new_writer().utterance(heard(words)).written.endswith(SENTENCE_ENDS)
        cut = rng.randrange(len(words))
        text = new_writer().utterance(heard(words[:cut])).written
        counts["cut"] += bool(cut)
        counts["cut ended"] += text.endswith(SENTENCE_ENDS)
    for first in range(0, len(truths), PARAGRAPH):
        paragraph = [words for words, _ in truths[first : first + PARAGRAPH]]
        text = new_writer().recording(heard([x for words in paragraph for x in words])).written
        ends = {place for place, mark in marks_of(text)[1].items() if mark in SENTENCE_ENDS}
        start = 0
        for words in paragraph:
            end = start + len(words)
            counts["one end in a paragraph"] += {x for x in ends if start < x <= end} == {end}
            start = end


def report(name, counts):
    """One text's figures."""
    print(f"{name}: {counts['sentences']} sentences, {counts['comma true']} commas")
    for mark in ("comma", "question"):
        right, found, true = (counts[f"{mark} {each}"] for each in ("right", "found", "true"))
        if true:
            shares = f"precision {right / max(found, 1):.2f}, recall {right / true:.2f}"
            print(f"  {mark} F1 {2 * right / (found + true):.3f} ({shares})")
    for key in ("one end", "one end in a paragraph", "ended"):
        print(f"  {key}: {100 * counts[key] / counts['sentences']:.1f}%")
    print(f"  ended at a pause inside: {100 * counts['cut ended'] / counts['cut']:.1f}%")


def main(sentences: Path, pairs: Path, write: bool) -> None:
    """Cross-validate, or train on everything."""
    rng = random.Random(0)
    lines = sorted(set(sentences.read_text(encoding="utf-8").splitlines()))
    general = [x for x in lines if final_mark(x) in SENTENCE_ENDS and LEXICON.words(x)]
    rng.shuffle(general)
    if write:
        weights = train(general, read_pairs(pairs))
        text = json.dumps(weights, ensure_ascii=False, sort_keys=True, separators=(",", ":"))
        WEIGHTS_FILE.write_bytes(gzip.compress(text.encode(), mtime=0))
        return
    forecasts = strung(read_pairs(pairs), rng)
    results = {"Forecasts": Counter(), "General": Counter()}
    for fold in range(FOLDS):
        weights = train(
            [each for n, each in enumerate(general) if n % FOLDS != fold],
            [pair for n, each in enumerate(forecasts) if n % FOLDS != fold for pair in each],
        )
        with mock.patch.object(punctuator, "built_in_weights", return_value=weights):
            count_results([text_of(x, rng) for x in forecasts[fold::FOLDS]], results["Forecasts"])
            count_results(general[fold::FOLDS], results["General"])
    for name, counts in results.items():
        report(name, counts)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]), "--write" in sys.argv)
