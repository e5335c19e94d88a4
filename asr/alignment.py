"""Finds when each phone of a known transcript was said."""

from collections.abc import Sequence
from typing import NamedTuple

from asr.corpus.utterance import Utterance
from asr.features.normalization import cepstral_means, normalized_features
from asr.lm.word_graph import sentence_graph
from asr.model import Model
from asr.network.phone_graph import build_phone_graph
from asr.network.pronouncer import pronouncer
from asr.parallel import ordered_map
from asr.progress import track
from asr.recordings import analyse_utterances
from asr.search.phones import align_phones


class PhoneSpan(NamedTuple):
    """A phone, or ``sil`` or ``sp``, with its times in seconds."""

    phone: str
    start: float
    end: float


def align_utterances(
    model: Model, utterances: Sequence[Utterance], *, jobs: int | None
) -> list[list[PhoneSpan]]:
    """The phones of each utterance. One that cannot be read or aligned has none."""
    settings, pronounce = model.features, pronouncer(model.lexicon, model.acoustic.phones)
    analysed = [each.cepstra for each in analyse_utterances(utterances, settings, jobs=jobs)]
    speakers = [each.speaker for each in utterances]
    means = cepstral_means(analysed, speakers, model.cepstral_mean, settings)
    # The boundary between two frames lies midway between their centres.
    offset = (settings.window - settings.shift) / 2 / settings.rate

    def work(index: int) -> list[PhoneSpan]:
        words = model.lexicon.words(utterances[index].text or "")
        cepstra = analysed[index]
        if not len(cepstra.statics) or not all(map(pronounce, words)):
            return []
        graph = build_phone_graph(sentence_graph(words), pronounce)
        spans = align_phones(model.acoustic, graph, normalized_features(cepstra, means[index]))
        start = offset + cepstra.first_frame * settings.frame_seconds
        return [
            PhoneSpan(phone, start + a * settings.frame_seconds, start + b * settings.frame_seconds)
            for phone, a, b in spans
        ]

    aligned = ordered_map(work, range(len(utterances)), jobs=jobs)
    return list(track(aligned, "Aligning", total=len(utterances)))
