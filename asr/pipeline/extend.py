"""Gives a trained model more text and more words. Its acoustic model stays as it is."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from asr.acoustic.positions import plain
from asr.decoding.options import search_for_other_words
from asr.errors import AsrError, some
from asr.language.lexicon import Lexicon, read_entries
from asr.language.subwords import continues_word, split_words
from asr.language.text_files import read_sentences
from asr.language.word_lists import load_words
from asr.lm.estimate import NGramSettings, estimate_ngram
from asr.lm.mixing import mix
from asr.lm.ngram import END, START, UNKNOWN, NGram
from asr.model.file import check_destination
from asr.model.model import Model
from asr.network.pronouncer import pronouncer
from asr.runtime.progress import log

_SHARE_OF_A_WORD = 5e-4  # after any history: rarer than what the model knows, but within the beam
_MOST_FOR_WORDS = 0.1


def extend_model(
    source: Path,
    destination: Path,
    *,
    texts: Sequence[Path],
    words: Path | None,
    dictionary: Path | None,
    weight: float,
) -> None:
    """Mix a model of `texts` into the language model with `weight`, and add the listed words.

    The entries of `dictionary` replace the model's own for the same words.
    """
    if not (texts or words or dictionary):
        raise AsrError("There is nothing to add. Give --text, --words or --lexicon.")
    check_destination(destination)
    model = Model.load(source)
    lexicon = model.lexicon
    entries = read_entries(dictionary, lexicon.language) if dictionary else {}
    lexicon = Lexicon(lexicon.language, {**lexicon.entries, **entries})
    sentences = [sentence for path in texts for sentence in read_sentences(path, lexicon)]
    listed = load_words(words, lexicon) if words else []
    _check_pronunciations(model, lexicon, (word for word in entries if entries[word]))
    new, added = extended(replace(model, lexicon=lexicon), sentences, listed, weight)
    new.save(destination)
    log.info("Wrote %s: %d new words, %d in all", destination, added, len(new.lm.vocabulary))


def extended(
    model: Model, sentences: Sequence[Sequence[str]], words: Iterable[str], weight: float
) -> tuple[Model, int]:
    """The model with more sentences and words, in normal form; and the number of new words."""
    lexicon = model.lexicon
    lm = _in_normal_form(model.lm, lexicon)
    known = set(lm.vocabulary)
    if sentences:
        if any(map(continues_word, known)):
            sentences = [split_words(each, known, lexicon.language.syllables) for each in sentences]
        settings = NGramSettings(order=max(2, lm.order), smoothing="kneser_ney")
        lm = mix(lm, estimate_ngram(sentences, settings), weight)
    listed = {word for token in words for word in token.split()}
    if new := sorted(listed - set(lm.vocabulary)):
        share = min(_SHARE_OF_A_WORD * len(new), _MOST_FOR_WORDS)
        lm = mix(lm, estimate_ngram([], NGramSettings(order=1), vocabulary=new), share)
    added = set(lm.vocabulary) - known
    _check_pronunciations(model, lexicon, added)
    search = search_for_other_words(model)
    return replace(model, lexicon=lexicon.listing(added), lm=lm, search=search), len(added)


def _check_pronunciations(model: Model, lexicon: Lexicon, words: Iterable[str]) -> None:
    pronounce = pronouncer(lexicon, model.acoustic.phones)
    if unspoken := sorted(word for word in words if not pronounce(word)):
        raise AsrError(
            f"The model cannot pronounce {some(unspoken, most=30)}. Give them with --lexicon, "
            f"in its phones: {' '.join(dict.fromkeys(map(plain, model.acoustic.phones[2:])))}",
            code="unpronounceable",
            words=some(unspoken, most=30),
        )


def _in_normal_form(lm: NGram, lexicon: Lexicon) -> NGram:
    """Respell a supplied model's words, so that its SIX and a new text's six are one word."""
    names = {mark: mark for mark in (START, END, UNKNOWN)}
    taken = set(lm.vocabulary)
    for word in lm.vocabulary:
        spoken = lexicon.spoken(word)
        names[word] = spoken if len(spoken.split()) == 1 and spoken not in taken else word
        taken.add(names[word])
    words = [names.get(word, word) for word in lm.words]
    return NGram.from_tables([replace(table, words=words) for table in lm.tables])
