"""Turns an analysed corpus into training examples: normalised features, and phone graphs."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from asr.features.mfcc_front_end import MfccFrontEnd
from asr.features.normalization import cepstral_means
from asr.language.base import Language
from asr.language.lexicon import Lexicon, Pronunciation
from asr.lm.word_graph import sentence_graph
from asr.network.phone_graph import PhoneGraph, build_phone_graph
from asr.network.pronouncer import pronouncer
from asr.pipeline.copies import original_id
from asr.pipeline.corpus_features import CorpusFeatures
from asr.pipeline.screening import FILLER, FILLER_PHONE, Usable, training_mean
from asr.runtime.workers import Slot
from asr.training.emissions import padded
from asr.training.shards import Shard, TrainingSet, members_of

Transcripts = list[list[str] | None]  # of a shard, by each member's number


def make_examples(
    corpus: CorpusFeatures,
    usable: Sequence[Usable],
    lexicon: Lexicon,
    phones: Sequence[str],
    copies: Sequence[CorpusFeatures] = (),
) -> TrainingSet:
    """The `usable` utterances of the corpus and of its `copies`, with all their pronunciations."""
    by_id = {each.utterance.id: each.tokens for each in usable}
    transcripts = [by_id.get(each.id) for each in corpus.utterances]
    tasks = [[transcripts[n] for n in part] for part in corpus.parts]
    graphs = corpus.workers.fill(_graph_maker(usable, lexicon, phones), tasks, "Transcripts")
    prior, wanted = training_mean(usable), [each is not None for each in transcripts]
    shards = (s for each in (corpus, *copies) for s in _shards(each, wanted, graphs, prior))
    return TrainingSet(shards, corpus.workers)


def in_other_phones(
    examples: TrainingSet, usable: Sequence[Usable], lexicon: Lexicon, phones: Sequence[str]
) -> TrainingSet:
    """The same examples with new phone graphs. They share the features, which are far larger."""
    by_id = {each.utterance.id: each.tokens for each in usable}
    tasks = []
    for shard in examples.shards:
        by_number = {each.number: by_id[original_id(each.id)] for each in shard.members}
        tasks.append(list(map(by_number.get, range(max(by_number) + 1))))
    graphs = examples.workers.fill(_graph_maker(usable, lexicon, phones), tasks, "Transcripts")
    return examples.with_slots("graphs", graphs)


def _graph_maker(
    usable: Sequence[Usable], lexicon: Lexicon, phones: Sequence[str]
) -> Callable[[Transcripts], list[PhoneGraph | None]]:
    pronounce = pronouncer(lexicon, phones)
    pronunciations = {word: pronounce(word) for each in usable for word in each.words}
    if any(each.with_fillers for each in usable):
        own = Lexicon(Language(), {FILLER: (Pronunciation((FILLER_PHONE,)),)})
        pronunciations[FILLER] = pronouncer(own, phones)(FILLER)
    return partial(_phone_graphs, pronunciations)


def _phone_graphs(
    pronunciations: Mapping[str, Sequence], transcripts: Transcripts
) -> list[PhoneGraph | None]:
    graphs = (None if words is None else sentence_graph(words) for words in transcripts)
    return [
        build_phone_graph(each, pronunciations.__getitem__) if each else None for each in graphs
    ]


def _shards(
    corpus: CorpusFeatures, wanted: Sequence[bool], graphs: Sequence[Slot], prior: np.ndarray
) -> list[Shard]:
    utterances, stats, front_end = corpus.utterances, corpus.stats, corpus.front_end
    kept = [n for n, each in enumerate(stats) if wanted[n] and each.frames]
    sums, speakers = [stats[n].frame_sum for n in kept], [utterances[n].speaker for n in kept]
    means = dict(zip(kept, cepstral_means(sums, speakers, prior, front_end.settings), strict=True))
    shards, tasks = [], []
    for part, analyses, own_graphs in zip(corpus.parts, corpus.slots, graphs, strict=True):
        if own := [(place, n) for place, n in enumerate(part) if n in means]:
            rows = ((utterances[n].id, utterances[n].speaker, at, stats[n].frames) for at, n in own)
            shards.append((members_of(rows), own_graphs))
            tasks.append((analyses, {place: means[n] for place, n in own}))
    slots = corpus.workers.fill(partial(_normalize, front_end), tasks, "Normalising")
    return [Shard(members, slot, own) for (members, own), slot in zip(shards, slots, strict=True)]


def _normalize(front_end: MfccFrontEnd, task: tuple[Slot, Mapping[int, np.ndarray]]) -> np.ndarray:
    analyses, means = task[0].read(), task[1]
    return padded([front_end.normalized(analyses[n].statics, means[n]) for n in means])
