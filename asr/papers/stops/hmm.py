"""The phone HMMs' decision on the same candidates, from a free loop over phones."""

from collections.abc import Sequence

import numpy as np

from asr.acoustic.positions import plain
from asr.corpus.utterance import Utterance
from asr.decoding.alignment import PhoneSpan
from asr.features.recordings import read_features
from asr.lm.estimate import NGramSettings, estimate_ngram
from asr.lm.word_graph import ngram_graph
from asr.model.model import Model
from asr.network.contexts import search_network
from asr.network.phone_graph import build_phone_graph
from asr.network.pronouncer import pronouncer
from asr.papers.stops.cues import Candidate
from asr.papers.stops.nearest import Decision
from asr.papers.stops.reference import OTHER, STOPS, plain_phone, stops_at
from asr.runtime.parallel import map_with_progress
from asr.search.decoder import Decoder
from asr.search.settings import SearchSettings

_FORBIDDEN = 1000.0  # far beyond the beam


class PhoneLoop:
    """Recognises phones with a phone bigram of the training transcripts. It knows no word."""

    def __init__(self, model: Model, texts: Sequence[str], language_weight: float) -> None:
        self._model = model
        self._names = [plain_phone(plain(phone)) for phone in model.acoustic.phones]
        pronounce = pronouncer(model.lexicon, model.acoustic.phones)
        # Phones are named by number, so that none is taken for a mark or for a piece of a word.
        sentences = [
            [str(n) for word in words for first, _ in pronounce(word)[:1] for n in first]
            for words in map(model.lexicon.words, texts)
        ]
        bigram = ngram_graph(estimate_ngram(sentences, NGramSettings(order=2)))
        graph = build_phone_graph(bigram, lambda number: [((int(number),), 0.0)])
        # Each phone is a word here, so word-internal triphones would have no contexts at all.
        network = search_network(graph, model.acoustic.with_contexts(cross_word=True))
        search = SearchSettings(language_weight=language_weight)
        self._decoder = Decoder(network, model.acoustic.transitions, search)
        stops = [n for n, name in enumerate(self._names) if name in STOPS]
        is_stop = np.isin(network.states["phone"], stops)
        self._stop_states = np.unique(network.states["tied"][is_stop])

    def decide(
        self,
        utterances: Sequence[Utterance],
        candidates: Sequence[Sequence[Candidate]],
        *,
        jobs: int | None,
    ) -> list[list[Decision]]:
        """Accept a candidate where the loop has a stop. The transcripts are not read."""
        scorer = self._model.acoustic.scorer
        recordings, features = read_features(self._model.front_end, utterances, jobs=jobs)

        def work(index: int) -> list[Decision]:
            if not candidates[index] or recordings[index].fault:
                return [Decision(None, False)] * len(candidates[index])
            offset = self._model.front_end.boundary(recordings[index].analysis, 0)
            return self._decide(scorer.score(features(index)), offset, candidates[index])

        return map_with_progress(work, range(len(utterances)), "Decoding phones", jobs=jobs)

    def _decide(
        self, scores: np.ndarray, offset: float, candidates: Sequence[Candidate]
    ) -> list[Decision]:
        """A second search, which must put a stop before each release, names the rejected ones."""
        step = self._model.front_end.frame_seconds
        times = [(each.closure, each.release) for each in candidates]
        frames = [int((release - offset) / step) - 1 for _, release in times]
        held = np.clip(frames, 0, len(scores) - 1)
        forced = scores.copy()
        forced[held] -= _FORBIDDEN
        forced[np.ix_(held, self._stop_states)] = scores[np.ix_(held, self._stop_states)]
        free, bound = self._phones(scores), self._phones(forced)
        spans = [PhoneSpan(phone, *(offset + n * step for n in extent)) for phone, *extent in free]
        decisions = []
        for frame, stop in zip(held, stops_at(times, spans), strict=True):
            named = next((x for x, a, b in bound if a <= frame < b and x in STOPS), None)
            decisions.append(Decision(named, False) if stop == OTHER else Decision(stop, True))
        return decisions

    def _phones(self, scores: np.ndarray) -> list[tuple[str, int, int]]:
        path = self._decoder.decode(scores)
        return [(self._names[int(number)], a, b) for number, a, b in path.words]
