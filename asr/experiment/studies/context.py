"""What a study is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asr.baselines.engine import WordEngine, WordModel
from asr.corpus.utterance import Fault, Utterance, report_faults
from asr.decoding.hmm_engine import HmmEngine
from asr.errors import AsrError
from asr.experiment.splits import Split
from asr.language.lexicon import Lexicon
from asr.pipeline.cache import Cache
from asr.pipeline.settings import Settings
from asr.pipeline.word_training import train_words
from asr.runtime.workers import Workers
from asr.scoring.align import align
from asr.scoring.summary import Aligned


@dataclass(frozen=True)
class Context:
    """The corpus, divided as the recipe's ``data.split`` says, and the means to work on it."""

    corpus: Path
    splits: Sequence[Split]
    lexicon: Lexicon
    settings: Settings  # for any HMM that the study trains
    cache: Cache
    jobs: int | None

    @property
    def synthetic(self) -> bool:
        """Whether the test speech is synthetic."""
        return any(each.synthetic for split in self.splits for each in split.test)

    def word_of(self, utterance: Utterance) -> str:
        """The transcript in normal form."""
        return " ".join(self.lexicon.words(utterance.text or ""))

    def takes(self) -> dict[str, dict[str, list[Utterance]]]:
        """Every utterance, by speaker and by word, with numbers in IDs in their natural order."""
        by_id = {each.id: each for split in self.splits for each in (*split.train, *split.test)}
        takes: dict[str, dict[str, list[Utterance]]] = {}
        for key in sorted(by_id, key=lambda key: (len(key), key)):
            each = by_id[key]
            takes.setdefault(each.speaker or "", {}).setdefault(self.word_of(each), []).append(each)
        return dict(sorted(takes.items()))

    def word_takes(self) -> list[list[Utterance]]:
        """The takes of each word by each speaker."""
        return [takes for words in self.takes().values() for takes in words.values()]

    def own_splits(self, trained: int, *, tested: int | None = None) -> list[Split]:
        """For each speaker: the first takes of each word to train on, and the next to test on."""
        last = tested and trained + tested
        splits = []
        for speaker, words in self.takes().items():
            train = [each for takes in words.values() for each in takes[:trained]]
            test = [each for takes in words.values() for each in takes[trained:last]]
            splits.append(Split(speaker, train, test))
        if not any(split.test for split in splits):
            raise AsrError(
                f"No speaker of {self.corpus} says any word more than {trained} time(s)."
            )
        return [split for split in splits if split.test]

    def judged(self, utterance: Utterance, word: str | None) -> Aligned:
        """An utterance against the one word that was heard in it, if any."""
        pairs = align([[[self.word_of(utterance)]]], [word] if word else [])
        return Aligned(utterance.id, utterance.speaker, pairs)

    def train(
        self, system: str, utterances: Sequence[Utterance], settings: Mapping[str, Any]
    ) -> WordModel:
        """Train a recognizer of isolated words."""
        return train_words(
            system, utterances, self.lexicon, settings, cache=self.cache, jobs=self.jobs
        )

    def test(
        self, model: WordModel | HmmEngine, utterances: Sequence[Utterance]
    ) -> tuple[list[Aligned], list[Fault]]:
        """Recognise each utterance as one word. A rejection, or a fault, is a deletion."""
        engine = WordEngine(model, None) if isinstance(model, WordModel) else model
        hypotheses = list(engine.transcribe(utterances, Workers(self.jobs)))
        faults = [Fault(each.id, each.error) for each in hypotheses if each.error]
        report_faults(faults, len(hypotheses), consequence="Counted only deletions for")
        return list(map(self.judged, utterances, (each.text for each in hypotheses))), faults
