"""Tells with the built-in hybrid, which needs no earlier takes, that another sentence was read."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from asr.acoustic.positions import plain
from asr.acoustic.topology import PAUSES
from asr.errors import AsrError
from asr.features.encoder.front_end import EncoderFrontEnd
from asr.lm.word_graph import sentence_graph
from asr.model.file import BUILT_IN
from asr.model.model import Model
from asr.network.phone_graph import build_phone_graph
from asr.network.pronouncer import pronouncer
from asr.search.forced_alignment import force_align
from asr.whisper.store import is_cached

_MOST_SHORTFALL = 3.0  # a frame of the prompt's phones. `docs/results.md` says how it was chosen.


def is_another_sentence(samples: np.ndarray, words: Sequence[str]) -> bool:
    """For Turkish at 16 kHz. False if the hybrid needs a download, or cannot say the words."""
    try:
        model = _hybrid()
        pronounce = pronouncer(model.lexicon, model.acoustic.phones)
        front_end = model.front_end
        is_at_hand = isinstance(front_end, EncoderFrontEnd) and is_cached(front_end.spec)
        if not is_at_hand or not all(map(pronounce, words)):
            return False
        features = front_end.features([front_end.analyse(samples)], [None])(0)
    except AsrError:  # as when the extra for hybrids is not installed
        return False
    graph = build_phone_graph(sentence_graph(words), pronounce)
    path = force_align(model.acoustic, graph, model.acoustic.scorer.score(features))
    if path is None:
        return True
    spoken = (x for x in path.phones if plain(model.acoustic.phones[x.phone]) not in PAUSES)
    shortfall = np.concatenate([path.shortfall[each.start : each.end] for each in spoken])
    return bool(shortfall.mean() > _MOST_SHORTFALL)


@cache
def _hybrid() -> Model:
    return Model.load(Path(BUILT_IN))
