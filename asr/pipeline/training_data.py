"""A corpus made ready for training: what all the stages share. Each part is made when needed."""

from collections.abc import Collection, Sequence
from functools import cached_property

from asr.audio.augmentation import Condition
from asr.corpus.utterance import Utterance, check_transcripts
from asr.features.mfcc_front_end import MfccFrontEnd
from asr.features.recordings import with_sample_rate
from asr.language.lexicon import Lexicon
from asr.pipeline.cache import Cache, digest
from asr.pipeline.copies import make_copies, original_id
from asr.pipeline.corpus_features import CorpusFeatures, analyse_corpus
from asr.pipeline.examples import in_other_phones, make_examples
from asr.pipeline.folds import MANY_SPEAKERS, choose_folds
from asr.pipeline.screening import Screened, Usable, phone_set, screen_or_stop
from asr.pipeline.settings import Settings
from asr.runtime.progress import log
from asr.runtime.workers import Workers
from asr.training.baum_welch import SKIP_MORE
from asr.training.shards import TrainingSet


class TrainingData:
    """`dev` is never trained on. Without one, folds of the rest are held out for tuning."""

    def __init__(
        self,
        utterances: Sequence[Utterance],
        dev: Sequence[Utterance],
        lexicon: Lexicon,
        settings: Settings,
        cache: Cache,
        workers: Workers,
        *,
        isolated: bool,
    ) -> None:
        self.utterances, self.dev = [*utterances, *dev], {each.id for each in dev}
        self.lexicon, self.cache, self.workers, self._isolated = lexicon, cache, workers, isolated
        settings = settings.suited_to(len({each.speaker for each in utterances} - {None}))
        are_single_words = all(len((each.text or "").split()) <= 1 for each in utterances)
        settings = settings.with_positions_decided(isolated=isolated or are_single_words)
        features = with_sample_rate(settings.features, utterances)
        self.settings = settings.model_copy(update={"features": features})
        self._examples: dict[int, dict[tuple[str, ...], TrainingSet]] = {}  # by number of copies

    @cached_property
    def features(self) -> CorpusFeatures:
        """The static cepstra of every utterance."""
        front_end = MfccFrontEnd(self.settings.features)
        return analyse_corpus(self.utterances, front_end, self.workers, self.cache)

    @cached_property
    def screened(self) -> Screened:
        """The utterances that can be used, and the faults of the others."""
        share = self.settings.training.max_skipped
        check_transcripts(self.utterances, share=share, remedy=SKIP_MORE)
        stats = self.features.stats
        return screen_or_stop(
            self.utterances, stats, self.lexicon, share=share, remedy=SKIP_MORE, fillers=True
        )

    @cached_property
    def phones(self) -> tuple[str, ...]:
        """The phone set, without word positions."""
        return phone_set(self.screened.usable, self.lexicon)

    @cached_property
    def folds(self) -> list[set[str]]:
        """The IDs that each first training omits, for tuning to use. One empty set if none are."""
        tuning, few = self.settings.tuning, self.settings.training.suit_speakers
        if self.dev or (self._isolated and not tuning.choose_model):
            return [self.dev]
        usable = self.screened.usable
        folds = choose_folds(usable, tuning, few_speakers=few, isolated=self._isolated)
        if not folds and tuning.held_out and not self._isolated:
            log.info("tuning: too little data to hold any out, so the search keeps its settings")
        return folds or [set()]

    @cached_property
    def lacks_a_voice(self) -> bool:
        """Whether the first fold holds one of only a few speakers. A few more passes would not
        make up for that, so the final model is trained anew."""
        speakers = {each.utterance.speaker for each in self.screened.usable}
        trained = {each.utterance.speaker for each in self.usable_except(self.folds[0] - self.dev)}
        return len(trained) < len(speakers) < MANY_SPEAKERS

    @cached_property
    def key(self) -> str:
        """Stands for the examples in a cache."""
        usable = self.screened.usable
        texts = [(each.utterance.id, each.utterance.speaker, each.tokens) for each in usable]
        entries = {w: self.lexicon.pronunciations(w) for each in usable for w in each.words}
        return digest(
            [self.features.key, texts, entries, self.phones, list(map(sorted, self.folds))]
        )

    def usable_except(self, omit: Collection[str]) -> list[Usable]:
        """The usable utterances, but for those with these IDs."""
        return [each for each in self.screened.usable if each.utterance.id not in omit]

    def examples(
        self, phones: tuple[str, ...], omit: Collection[str], *, augmented: bool = False
    ) -> TrainingSet:
        """MFCCs with deltas, and transcripts in `phones`. If `augmented`, the copies' too."""
        copies = self._copies if augmented else []
        usable = self.screened.usable
        by_phones = self._examples.setdefault(len(copies), {})
        if not by_phones:
            by_phones[phones] = make_examples(self.features, usable, self.lexicon, phones, copies)
        elif phones not in by_phones:
            first = next(iter(by_phones.values()))
            by_phones[phones] = in_other_phones(first, usable, self.lexicon, phones)
        return by_phones[phones].where(lambda name: original_id(name) not in omit)

    @property
    def audio(self) -> dict[str, tuple[Utterance, Condition]]:
        """By each example's ID, the copies' too: its utterance, and what is done to the audio."""
        audio = {each.id: (each, Condition()) for each in self.utterances}
        for copy in self._copies:
            audio |= {
                x.id: (x, how) for x, how in zip(copy.utterances, copy.conditions, strict=True)
            }
        return audio

    @cached_property
    def _copies(self) -> list[CorpusFeatures]:
        return make_copies(self.features, self.settings.augmentation)
