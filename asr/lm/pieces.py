"""Respells other tools' pieces of words as those of `asr.language.subwords`."""

import re
from dataclasses import replace

import numpy as np

from asr.errors import AsrError
from asr.formats.arpa import Table
from asr.language.subwords import MARK, START_MARK

_WORDPIECE_MARK = "##"
_MARKED_END = re.compile(r"\+?\w+(@@|</w>)|\+?\w\w+\+")
_MARKED_SHARE = 0.1  # of the vocabulary. Fewer marks are strays in a model of words
_VOWEL = re.compile("[aeıioöuüâîû]", re.IGNORECASE)


def respelled_pieces(tables: list[Table], name: str) -> list[Table]:
    """Reads SentencePiece's ``▁ev ler`` and WordPiece's ``ev ##ler``, and refuses ``ev@@ ler``.

    A token that is not made of letters stays as it is, so it is read as a word or is not spoken.
    """
    words = list(tables[0].words)
    least = _MARKED_SHARE * len(words)
    ends = list(filter(_MARKED_END.fullmatch, words))
    is_spelled = START_MARK in words and not any(x[1:].isalpha() for x in words)
    if len(ends) > least or is_spelled:
        raise AsrError(
            f"{name} is a model of letters, or of word pieces that are marked at their ends. "
            "Give one of words or of SentencePiece units, or make one with 'asr lm build'."
        )
    if sum(word.startswith(START_MARK) for word in words) > least:
        if START_MARK in words and len(tables) > 1:
            tables = _with_bare_marks_joined(tables)
        words = [_sentencepiece(word) for word in tables[0].words]
    elif sum(word.startswith(_WORDPIECE_MARK) for word in words) > least:
        words = [re.sub(rf"^{_WORDPIECE_MARK}(?=[^\W\d_]+$)", MARK, word) for word in words]
    return [replace(table, words=words) for table in tables]


def _sentencepiece(token: str) -> str:
    """As a word, a first piece with no vowel would be spelled out, so it keeps its mark."""
    if token.startswith(START_MARK):
        return token[1:] if token[1:].isalpha() and _VOWEL.search(token) else token
    # To Python this apostrophe is a letter, so 'da is a piece, and is still another than da.
    piece = re.sub(r"^['’](?=\w)", "ʼ", token)
    return MARK + piece if piece.isalpha() else token


def _with_bare_marks_joined(tables: list[Table]) -> list[Table]:
    """Where ``▁ x`` occurs and there is no unit ``▁x``, add one, as the search has no silent word.

    It has the probability of the pair as its unigram, and is followed as ``x`` is.
    """
    unigrams, bigrams = tables[:2]
    words = list(unigrams.words)
    known = set(words)
    mark = words.index(START_MARK)
    joined = np.full(len(words), -1, np.int32)  # for each x, the number of ▁x
    probabilities = np.full(len(words), unigrams.probabilities[unigrams.grams[:, 0] == mark].sum())
    for row in np.flatnonzero(bigrams.grams[:, 0] == mark).tolist():
        piece = bigrams.grams[row, 1]
        if words[piece].isalpha() and START_MARK + words[piece] not in known:
            joined[piece] = len(words)
            words.append(START_MARK + words[piece])
            probabilities[piece] += bigrams.probabilities[row]

    def with_copies(table: Table) -> Table:
        rows = np.append(np.arange(len(table)), np.flatnonzero(joined[table.grams[:, 0]] >= 0))
        new = Table(words, table.grams[rows], table.probabilities[rows], table.backoffs[rows])
        firsts = new.grams[len(table) :, 0]
        if table is unigrams:
            new.probabilities[len(table) :] = probabilities[firsts]
        firsts[:] = joined[firsts]
        return new

    return list(map(with_copies, tables))
