"""The first pass: decodes with a bigram of the text, and keeps the words that agree with it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from asr.acoustic.positions import plain
from asr.acoustic.topology import PAUSES
from asr.decoding.long.frames import Chunk, FrameStore, analyse_chunk
from asr.decoding.long.matching import ORDERS, match_words
from asr.decoding.search_choice import search_for_other_words
from asr.lm.estimate import NGramSettings, estimate_ngram
from asr.lm.word_graph import ngram_graph
from asr.model.model import Model
from asr.network.contexts import search_network
from asr.network.phone_graph import Pronounce, build_phone_graph
from asr.runtime.parallel import ordered_map
from asr.runtime.progress import Advance
from asr.search.decoder import Decoder
from asr.search.hypothesis import WordSpan

_PHONE_MARK = "#"  # comes before a phone's name, where the phone stands as a word
_MOST_TOKENS = 2000


class Anchor(NamedTuple):
    """A word of the text, by its number, and the frames in which the first pass found it."""

    number: int
    start: int
    end: int
    continues: bool  # whether it follows the last anchor directly, in both text and hypothesis


def biased_decoder(model: Model, texts: Sequence[Sequence[str]], pronounce: Pronounce) -> Decoder:
    """Each phone is a word too, so that speech outside the text need not be heard as the text."""
    phones = {
        _PHONE_MARK + plain(name): [((number,), 0.0)]
        for number, name in enumerate(model.acoustic.phones)
        if name not in PAUSES
    }
    bigram = estimate_ngram(texts, NGramSettings(order=2), vocabulary=phones)
    graph = build_phone_graph(ngram_graph(bigram), lambda word: phones.get(word) or pronounce(word))
    search = search_for_other_words(model)
    settings = search.changed({"max_tokens": min(search.max_tokens, _MOST_TOKENS)})
    return Decoder(search_network(graph, model.acoustic), model.acoustic.transitions, settings)


def decode_chunks(
    model: Model,
    decoder: Decoder,
    chunks: Iterable[tuple[int, np.ndarray]],
    store: FrameStore,
    advance: Advance,
    *,
    jobs: int | None,
) -> list[WordSpan]:
    """The hypothesis, with frames as they are numbered in `store`, which this fills."""

    def decode(cut: tuple[int, np.ndarray]) -> tuple[Chunk, list[WordSpan]]:
        chunk = analyse_chunk(model.front_end, *cut)
        if not len(chunk.features):
            return chunk, []
        return chunk, decoder.decode(model.acoustic.scorer.score(chunk.features)).words

    hypothesis: list[WordSpan] = []
    for chunk, spans in ordered_map(decode, chunks, jobs=jobs, ahead=2):
        for word, start, end in spans:
            if not word.startswith(_PHONE_MARK):
                hypothesis.append(WordSpan(word, len(store) + start, len(store) + end))
            elif hypothesis and hypothesis[-1].word != _PHONE_MARK:  # one for a run of phones
                hypothesis.append(WordSpan(_PHONE_MARK, len(store) + start, len(store) + end))
        advance(chunk.end - store.seconds)
        store.append(chunk)
    return hypothesis


def find_anchors(
    hypothesis: Sequence[WordSpan], words: Sequence[str], orders: Sequence[int] = ORDERS
) -> list[Anchor]:
    """The words of the hypothesis that agree with the text, in runs of one of these `orders`."""
    pairs = match_words([span.word for span in hypothesis], words, orders)
    return [
        Anchor(j, hypothesis[i].start, hypothesis[i].end, n > 0 and pairs[n - 1] == (i - 1, j - 1))
        for n, (i, j) in enumerate(pairs)
    ]
