"""A model file's n-gram: a small one as ARPA text, and a large one as the arrays of its trie."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from asr.formats.arpa import format_arpa
from asr.lm.ngram import END, ROOT, START, NGram
from asr.lm.store import parse_ngram
from asr.search.grammar import is_large

_TEXT = "lm.arpa"
_WORDS = "lm/words.json"
_ARRAY_TYPES = {
    "starts": np.int64,
    "keys": np.int64,
    "suffixes": np.int32,
    "probabilities": np.float64,
    "backoffs": np.float64,
    "listed": np.bool_,
}
_MAX_LOG10 = 1e4  # far beyond any real score, and far from overflowing a path's sum


def ngram_to_members(lm: NGram) -> dict[str, Any]:
    """The members that hold an n-gram."""
    if not is_large(lm):
        return {_TEXT: format_arpa(lm.tables)}
    return {_WORDS: lm.words, **{f"lm/{name}.npy": getattr(lm, name) for name in _ARRAY_TYPES}}


def ngram_from_members(members: Mapping[str, Any]) -> NGram:
    """The n-gram in either form, whatever its size. It shares the members' arrays."""
    if not any(name.startswith("lm/") for name in members):
        return parse_ngram(members[_TEXT], _TEXT)
    lm = NGram(members[_WORDS], **{name: members[f"lm/{name}.npy"] for name in _ARRAY_TYPES})
    if not (_has_valid_parts(lm) and _is_trie(lm)):
        raise ValueError("the arrays of its language model do not fit together")
    return lm


def _has_valid_parts(lm: NGram) -> bool:
    """Whether the words are sorted, and the arrays have their types, sizes and ranges."""
    size = lm.starts[-1]
    return (
        all(getattr(lm, name).dtype == kind for name, kind in _ARRAY_TYPES.items())
        and all(getattr(lm, name).shape == (size,) for name in _ARRAY_TYPES if name != "starts")
        and all(max(x.max(), -x.min()) < _MAX_LOG10 for x in (lm.probabilities, lm.backoffs))
        and isinstance(lm.words, list)
        and all(first < second for first, second in pairwise(lm.words))
        and {START, END} <= lm.numbers.keys()
        and lm.starts[:3].tolist() == [0, 1, 1 + len(lm.words)]
        and bool((lm.starts[:-1] <= lm.starts[1:]).all())
    )


def _is_trie(lm: NGram) -> bool:
    """Whether each index is in range, and backing off ends at ROOT. The kernels trust both."""
    for order in range(2, lm.order + 1):
        span, shorter = lm.span(order), lm.span(order - 1)
        if not (
            _is_within(lm.parents(span), shorter.start, shorter.stop)
            and _is_within(lm.last_words(span), 0, len(lm.words))
            and _is_within(lm.suffixes[span], ROOT + 1, span.start)
        ):
            return False
    return (
        np.array_equal(lm.keys[: lm.starts[2]], np.arange(-1, len(lm.words)))
        and bool((lm.keys[:-1] < lm.keys[1:]).all())
        and not lm.suffixes[: lm.starts[2]].any()
        and not lm.listed[ROOT]
    )


def _is_within(values: np.ndarray, start: int, stop: int) -> bool:
    return not len(values) or bool(start <= values.min() and values.max() < stop)
