"""`asr.extend`: gives a model more text, words or n-grams. Its acoustic model stays as it is."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import chain
from os import PathLike
from pathlib import Path

from asr.acoustic.positions import plain_phones
from asr.decoding.search_choice import with_ngram
from asr.errors import AsrError, some
from asr.formats.arpa import promised_size
from asr.formats.paths import AnyPath
from asr.language.base import Listed
from asr.language.lexicon import Lexicon, read_entries
from asr.language.subwords import continues_word, split_words
from asr.language.text_files import stream_sentences
from asr.language.word_lists import WordList, load_word_list
from asr.lm.estimate import NGramSettings, estimate_ngram
from asr.lm.mixing import fit_weights, interpolate, mix, without_words
from asr.lm.ngram import NGram
from asr.lm.store import load_ngram
from asr.model.file import check_destination
from asr.model.model import Model, words_to_list
from asr.network.pronouncer import pronouncer
from asr.pipeline.lm_source import Sentences
from asr.recognizer import Recognizer
from asr.runtime.progress import log, track
from asr.writing.learning import learn_style

_SHARE_OF_TEXT = 0.3
_SHARE_OF_NGRAM = 0.5
_SHARE_OF_A_WORD = 5e-4  # after any history: rarer than what the model knows, but within the beam
_MOST_FOR_WORDS = 0.1
_MOST_FOR_FORMS = 0.02  # of names, which were neither seen nor listed


def extend(
    model: AnyPath,
    new_model: AnyPath,
    *,
    text: AnyPath | Iterable[AnyPath] | None = None,
    words: AnyPath | Iterable[str] | None = None,
    lexicon: AnyPath | None = None,
    lm: AnyPath | None = None,
    weight: float | None = None,
    fit: AnyPath | None = None,
) -> Recognizer:
    """Add to the language model of `model`, write `new_model`, and return it.

    `text` is one or more files or folders, and `lm` an ARPA file. Together they get the share
    `weight`, or the one that suits the held-out text `fit`. A weight of 1 replaces the model's own
    n-gram. `words` is a file or the words themselves, and `lexicon` a file of pronunciations.
    """
    extend_model(
        Path(model),
        Path(new_model),
        texts=list(map(Path, [text] if isinstance(text, str | PathLike) else text or [])),
        words=Path(words) if isinstance(words, str | PathLike) else words,
        dictionary=None if lexicon is None else Path(lexicon),
        arpa=None if lm is None else Path(lm),
        weight=weight,
        fit=None if fit is None else Path(fit),
    )
    return Recognizer.load(new_model)


def extend_model(
    source: Path,
    destination: Path,
    *,
    texts: Sequence[Path],
    words: Path | Iterable[str] | None,
    dictionary: Path | None,
    arpa: Path | None,
    weight: float | None,
    fit: Path | None,
) -> None:
    """As `extend`, without making the model ready, for which a hybrid needs its encoder."""
    if not (texts or words or dictionary or arpa):
        raise AsrError("There is nothing to add. Give --text, --lm, --words or --lexicon.")
    if fit and (weight is not None or not (texts or arpa)):
        raise AsrError("--fit chooses the weight of --text or --lm. Give one, and no --weight.")
    if weight is None:
        weight = _SHARE_OF_NGRAM if arpa else _SHARE_OF_TEXT
    if not (isinstance(weight, int | float) and 0 < weight <= 1):
        raise AsrError(f"The weight cannot be {weight!r}. Give a share above 0, and at most 1.")
    for path in (*texts, words, dictionary, fit):
        if isinstance(path, Path) and promised_size(path):
            raise AsrError(f"{path} is an ARPA language model, not a text. Give it with --lm.")
    check_destination(destination)
    model = Model.load(source)
    headwords: list[str] = []
    language = model.lexicon.language
    entries = read_entries(dictionary, language, written=headwords) if dictionary else {}
    lexicon = Lexicon(language, {**model.lexicon.entries, **entries})
    model = replace(model, lexicon=lexicon)
    if unspoken := _unpronounceable(model, [word for word in entries if entries[word]]):
        raise AsrError(_cannot_pronounce(model, unspoken))
    written: list[str] = []
    sentences: list[list[str]] = []
    for path in texts:
        sentences += stream_sentences([path], lexicon, keep_foreign=True, written=written)
    listed, names = load_word_list(words, lexicon) if words else WordList([], [])
    held_out = list(stream_sentences([fit], lexicon, keep_foreign=True)) if fit else []
    lm = load_ngram(arpa) if arpa else None
    known = set(model.lm.vocabulary)
    # A dictionary adds no words to the vocabulary, so it adds no forms either.
    style = learn_style(model.style, [], list(map(Listed, headwords)), lexicon).style
    style, forms = learn_style(style, written, names, lexicon, known)
    model = replace(model, style=style)
    new, left_out = extended(
        model, sentences, listed, weight, lm=lm, held_out=held_out, forms=forms
    )
    if left_out and not lm and left_out.issuperset(chain(listed, *sentences)):
        raise AsrError(_cannot_pronounce(model, left_out))
    if left_out:
        log.warning("Some words are left out. %s", _cannot_pronounce(model, left_out))
    new.save(destination)
    vocabulary = set(new.lm.vocabulary)
    added = vocabulary - set(_in_normal_form(model.lm, lexicon).vocabulary)
    log.info("Wrote %s: %d new words, %d in all", destination, len(added), len(vocabulary))


def extended(
    model: Model,
    sentences: Sentences,
    words: Iterable[str],
    weight: float,
    *,
    lm: NGram | None = None,
    held_out: Sentences = (),
    forms: Collection[str] = (),
) -> tuple[Model, set[str]]:
    """The model with more sentences, words and n-grams; and the words that it cannot pronounce.

    Those are left out with their n-grams, so their neighbours do not become a pair. `weight` is
    the share of `lm` and the sentences together, unless there is `held_out` text to fit it on.
    `forms` are more words, which are less likely and are left out in silence.
    """
    own = _in_normal_form(model.lm, model.lexicon)
    given = [_in_normal_form(lm, model.lexicon)] if lm else []
    listed = {word for token in words for word in token.split()}
    added = listed.union(*sentences, *(x.vocabulary for x in given))
    left_out = _unpronounceable(model, added)
    if given and left_out.issuperset(given[0].vocabulary):
        raise AsrError(_cannot_pronounce(model, left_out))
    models = [own, *given]
    kept = given if given and weight == 1 else models
    if sentences := [each for each in sentences if not left_out.issuperset(each)]:
        settings = NGramSettings(order=max(2, _largest(kept).order), smoothing="kneser_ney")
        tokens = _in_units(sentences, kept, model.lexicon, left_out)
        models = [*models, estimate_ngram(tokens, settings)]
    models[1:] = [without_words(each, left_out) for each in models[1:]]
    held_out = _in_units(held_out, kept, model.lexicon, left_out)
    mixed = _mixture(models, weight, held_out)
    mixed = _with_words(mixed, listed - left_out, _MOST_FOR_WORDS)
    unseen = set(forms) - added
    mixed = _with_words(mixed, unseen - _unpronounceable(model, unseen), _MOST_FOR_FORMS)
    lexicon = model.lexicon.listing(set(words_to_list(mixed)) - set(own.vocabulary))
    return replace(with_ngram(model, mixed), lexicon=lexicon), left_out


def _with_words(lm: NGram, words: set[str], most: float) -> NGram:
    if not (new := sorted(words - set(lm.vocabulary))):
        return lm
    share = min(_SHARE_OF_A_WORD * len(new), most)
    return mix(lm, estimate_ngram([], NGramSettings(order=1), vocabulary=new), share)


def _largest(models: Sequence[NGram]) -> NGram:
    return max(models, key=lambda model: len(model.keys))


def _in_units(
    sentences: Sentences, models: Sequence[NGram], lexicon: Lexicon, left_out: set[str]
) -> Sentences:
    """If the largest model has syllables, divide the words that no model or dictionary has."""
    if not sentences or not any(map(continues_word, _largest(models).words)):
        return sentences
    whole = left_out.union(lexicon.entries, *(model.vocabulary for model in models))
    return [split_words(each, whole, lexicon.language.syllables) for each in sentences]


def _mixture(models: Sequence[NGram], weight: float, held_out: Sentences) -> NGram:
    """The models are the old one, then a given one, a text's, both or neither."""
    if len(models) == 1:
        return models[0]
    if held_out:
        if not any(model.knows(word) for word in chain(*held_out) for model in models):
            raise AsrError("The n-grams have no word of the held-out text. Give one like theirs.")
        weights = fit_weights(models, held_out)
        log.info("The held-out text gives the weight %.3f", 1 - weights[0])
    else:
        shares = [1.0] if len(models) == 2 else [1 - _SHARE_OF_TEXT, _SHARE_OF_TEXT]
        weights = [1.0 - weight, *(weight * share for share in shares)]
    if weights[0] > 0:
        return interpolate(models, weights)
    return interpolate(models[1:], weights[1:]) if len(models) > 2 else models[1]


def _unpronounceable(model: Model, words: Collection[str]) -> set[str]:
    """A mark that is not spoken, such as ``<sil>``, needs no pronunciation."""
    pronounce = pronouncer(model.lexicon, model.acoustic.phones)
    return {
        word
        for word in track(words, "Pronouncing", total=len(words))
        if not pronounce(word) and (said := model.lexicon.spoken(word)) and not pronounce(said)
    }


def _cannot_pronounce(model: Model, words: Iterable[str]) -> str:
    return (
        f"The model cannot pronounce {some(sorted(words), most=30)}. Give them with --lexicon, "
        f"in its phones: {' '.join(plain_phones(model.acoustic.phones[2:]))}"
    )


def _in_normal_form(lm: NGram, lexicon: Lexicon) -> NGram:
    """Respell a supplied model's words, so that its SIX and a new text's six are one word."""
    names = {}
    taken = set(lm.words)
    for word in lm.vocabulary:
        if word.isalpha() and word == lexicon.language.fold(word):
            continue  # which spares normalising nearly all of a large vocabulary
        spoken = lexicon.spoken(word)
        if len(spoken.split()) == 1 and spoken not in taken:
            names[word] = spoken
            taken.add(spoken)
    if not names:
        return lm
    words = [names.get(word, word) for word in lm.words]
    return NGram.from_tables([replace(table, words=words) for table in lm.tables])
