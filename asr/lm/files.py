"""Builds language models from text files, mixes and prunes them, and measures perplexity."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

from asr.errors import AsrError, some
from asr.formats.arpa import promised_size, write_arpa
from asr.formats.prose import read_prose
from asr.formats.text import numbered_lines
from asr.language import guess_language, language_named
from asr.language.base import Language
from asr.language.lexicon import Lexicon
from asr.language.subwords import continues_word, split_words
from asr.language.text_files import SentenceReader
from asr.lm.estimate import Estimate, NGramSettings
from asr.lm.mixing import fit_weights, interpolate
from asr.lm.ngram import END, START, UNKNOWN, NGram, Perplexity
from asr.lm.pruning import prune
from asr.lm.store import MAX_NGRAMS
from asr.runtime.progress import log, progress

_ENOUGH_TO_GUESS = 2**20  # characters


def build_arpa(
    texts: Sequence[Path],
    arpa: Path,
    settings: NGramSettings,
    language: str | None,
    *,
    stop_after: int | None = None,
) -> list[int]:
    """Estimate a model from files and folders of text, and write it. Returns each order's size."""
    _check_target(arpa)
    blocks, rules = _read(texts, language)
    source = some(map(str, texts), most=3)
    text = SentenceReader(Lexicon(rules)).numbered(blocks, source, stop_after or math.inf)
    del blocks  # ends the progress bar, if `stop_after` left some text unread
    with progress("Counting n-grams", 1):
        estimate = Estimate(text, settings, rules)
    del text
    write_arpa(arpa, estimate.tables(), estimate.sizes)
    if sum(estimate.sizes) > MAX_NGRAMS:
        log.warning(
            "%s",
            f"{arpa} has over {MAX_NGRAMS:,} n-grams, which is too many to recognise with. Build "
            f"it with --set ngram.threshold={settings.threshold + 1}, and then use 'asr lm prune'.",
        )
    return estimate.sizes


def mix_arpa(
    sources: Sequence[Path], arpa: Path, weights: Sequence[float] | Path, language: str | None
) -> list[float]:
    """Interpolate models and write the result. `weights` may be a text to fit them on.

    Returns the weights, which sum to one.
    """
    if len(sources) < 2:
        raise AsrError("Mixing needs two models or more. Name them all.")
    if not isinstance(weights, Path) and (
        len(weights) != len(sources) or min(weights) <= 0 or not math.isfinite(sum(weights))
    ):
        raise AsrError(f"Give {len(sources)} weights above 0, one for each model.")
    _check_target(arpa)
    models = [NGram.read(path) for path in sources]
    if isinstance(weights, Path):
        known = {word for model in models for word in model.vocabulary}
        sentences = _sentences(weights, known, language)
        if not any(map(known.intersection, sentences)):
            raise AsrError(f"The models have no word of {weights}. Give a text like theirs.")
        weights = fit_weights(models, sentences)
    normalised = [weight / sum(weights) for weight in weights]
    write_arpa(arpa, interpolate(models, normalised).tables)
    return normalised


def prune_arpa(source: Path, arpa: Path, size: int) -> NGram:
    """Prune a model to at most `size` n-grams, and write it."""
    _check_target(arpa)
    model = NGram.read(source)
    if size > model.sizes[0] and not model.knows(UNKNOWN):
        size -= 1  # the file will have one
    model = prune(model, size)
    write_arpa(arpa, model.tables)
    return model


def text_perplexity(arpa: Path, text: Path, language: str | None) -> Perplexity:
    """Score the sentences of a file or a folder."""
    model = NGram.read(arpa)
    return model.perplexity(_sentences(text, set(model.vocabulary), language))


def _check_target(arpa: Path) -> None:
    if arpa.is_dir():
        raise AsrError(f"{arpa} is a folder. End with the name of the ARPA file to write.")
    if arpa.is_file() and arpa.stat().st_size and not promised_size(arpa):
        raise AsrError(f"{arpa} exists and is not an ARPA file. Remove it, or choose another path.")


def _sentences(text: Path, known: set[str], language: str | None) -> list[list[str]]:
    """Sentences in the LM's spelling. A line is normalised unless all its tokens are `known`."""
    blocks, rules = _read([text], language)
    sentences, other_lines = [], []
    for _, line in chain.from_iterable(map(numbered_lines, blocks)):
        tokens = [token for token in line.split() if token not in (START, END)]
        if known.issuperset(tokens):
            sentences.append(tokens)
        else:
            other_lines.append(line)
    spelled = {rules.fold(word): word for word in sorted(known)}
    for words in SentenceReader(Lexicon(rules)).sentences(["\n".join(other_lines)], str(text)):
        sentences.append([word if word in known else spelled.get(word, word) for word in words])
    if not any(sentences):
        raise AsrError(f"{text} has no words. Check the path, and --language.")
    if any(map(continues_word, known)):
        sentences = [split_words(each, known, rules.syllables) for each in sentences]
    return sentences


def _read(texts: Sequence[Path], language: str | None) -> tuple[Iterator[str], Language]:
    """Blocks of text, and their language. If that is not named, the start of the text decides."""
    blocks = read_prose(texts)
    if language:
        return blocks, language_named(language)
    start = ""
    while len(start) < _ENOUGH_TO_GUESS and (block := next(blocks, None)) is not None:
        start += block + "\n"
    return chain([start], blocks), guess_language(start)
