"""Makes the built-in model ``tr`` of the contents of ``tr-weather``, with another n-gram."""

from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np

from asr.formats.arpa import Table
from asr.formats.cached import cached_archive
from asr.language.turkish.frequencies import word_frequencies
from asr.lm.mixing import mix
from asr.lm.ngram import NGram
from asr.model.ngram_members import ngram_from_members, ngram_to_members
from asr.runtime.extras import require_extra
from asr.runtime.progress import log
from asr.runtime.resources import packaged

_SEARCH = {
    "language_weight": 7.0,
    "insertion_penalty": 0.0,
    "max_tokens": 2000,
    "garbage_cost": None,
    "second_pass": True,
}
_SENTENCES = packaged("lm", "turkish.arpa.gz")
_SHARE_OF_WORDS = 0.5


def general_members(weather: Mapping[str, Any]) -> dict[str, Any]:
    """The members with the general n-gram, which is made at its first use, and no dictionary."""
    require_extra("hybrid", "The model tr", also="wordfreq")
    ngram = _ngram_members()
    kept = {name: value for name, value in weather.items() if not name.startswith("lm")}
    header = {**weather["model.json"], "format_version": 4}
    header["search"] = header["search"] | _SEARCH
    return kept | ngram | {"model.json": header, "lexicon.json": {}}


def general_ngram() -> NGram:
    """The n-gram alone. The second pass falls back on it for the words that another lacks."""
    return ngram_from_members(_ngram_members())


def _ngram_members() -> dict[str, Any]:
    return cached_archive("tr", [_SENTENCES.read_bytes(), version("wordfreq")], _mixed)


def _mixed() -> dict[str, Any]:
    log.info("Making the language model of tr, once, with wordfreq's words (CC BY-SA)")
    sentences = NGram.read(_SENTENCES)
    frequencies = word_frequencies(sentences.numbers)
    shares = np.array(list(frequencies.values()))
    grams = np.arange(len(shares), dtype=np.int32)[:, None]
    words = Table(list(frequencies), grams, np.log10(shares / shares.sum()), np.zeros(len(shares)))
    return ngram_to_members(mix(sentences, NGram.from_tables([words]), _SHARE_OF_WORDS))
