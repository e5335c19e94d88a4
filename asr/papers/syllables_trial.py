"""Trains and tests ``dtw-syllable`` under many settings, and chooses its rejection threshold."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from asr.baselines.base import Spoken
from asr.baselines.dtw_syllable.settings import SyllableSettings
from asr.baselines.dtw_syllable.spelling import aligned_cuts, syllables_of
from asr.baselines.dtw_syllable.system import Decoded, DtwSyllable, Inventory
from asr.baselines.dtw_syllable.tokens import Token
from asr.corpus.utterance import Utterance, held_out_share
from asr.experiment.splits import Split
from asr.experiment.studies.context import Context
from asr.pipeline.word_training import own_alignment, read_spoken
from asr.scoring.summary import Aligned, Score

Changes = Mapping[str, Any]
Threshold = float | None  # a value of the setting `rejection`

_TRAINING_KEYS = {"distance", "boundaries", "conversion", "templates", "window", "equalize"}
_HELD_OUT_SHARE = 0.25


@dataclass
class Outcome:
    """`pairs` has each word's true syllables and what was decoded; `thresholds`, each split's."""

    tested: list[Aligned] = field(default_factory=list)
    pairs: list[tuple[Sequence[str], Decoded]] = field(default_factory=list)
    thresholds: list[Threshold] = field(default_factory=list)

    @property
    def rates(self) -> list[float]:
        """The percent of words recognised, rejected and wrong."""
        score = Score(self.tested)
        errors = (score.deletions, score.substitutions)
        return [score.accuracy, *(100 * count / score.words for count in errors)]

    @property
    def rejections(self) -> list[float]:
        """The percent of words rejected: with a wrong number of syllables; with a syllable that no
        template is left for; and because the syllables spell no word."""
        causes = Counter(
            0 if len(each.syllables) != len(reference) else 1 if None in each.syllables else 2
            for reference, each in self.pairs
            if each.word is None
        )
        return [100 * causes[cause] / len(self.pairs) for cause in range(3)]

    @property
    def work(self) -> int:
        """The grid cells filled."""
        return sum(each.work for _, each in self.pairs)


class Trial:
    """Keeps the clips, their alignments and tokens, and each system that has been trained."""

    def __init__(self, context: Context, base: SyllableSettings) -> None:
        self._context, self._base = context, base
        self._utterances = [each for takes in context.word_takes() for each in takes]
        read = read_spoken(self._utterances, context.lexicon, base.rate, jobs=context.jobs)
        self._spoken = {each.id: each for each in read}
        self._trained: dict[tuple[str, ...], Inventory] = {}
        self._divisions: dict[tuple[Any, ...], list[list[Token]]] = {}

    def run(
        self,
        splits: Sequence[Split],
        changes: Changes,
        *,
        thresholds: Sequence[Threshold] = (),
        aligned: bool = False,
    ) -> Outcome:
        """Train and test on each split: if `thresholds` are given, at one for each."""
        context, settings, outcome = self._context, self._base.changed(changes), Outcome()
        outcome.thresholds = list(thresholds or [settings.rejection] * len(splits))
        for split, threshold in zip(splits, outcome.thresholds, strict=True):
            inventory = self._train(split.train, settings, aligned)
            system = DtwSyllable(settings.changed({"rejection": threshold}), inventory)
            for each, decoded in zip(
                split.test, self._test(system, split.test, aligned), strict=True
            ):
                outcome.tested.append(context.judged(each, decoded.word))
                outcome.pairs.append(
                    (syllables_of(context.word_of(each), context.lexicon), decoded)
                )
        return outcome

    def choose_threshold(
        self, train: Sequence[Utterance], changes: Changes, candidates: Sequence[Threshold]
    ) -> Threshold:
        """The lowest candidate that recognises the most of some takes held out of `train`.

        If none can be held out, it is the highest.
        """
        candidates = sorted(candidates, key=lambda each: each or float("inf"))
        if len(candidates) == 1 or not (held_out := self._held_out(train)):
            return candidates[-1]
        settings, omitted = self._base.changed(changes), {each.id for each in held_out}
        inventory = self._train([each for each in train if each.id not in omitted], settings)
        # A candidate must stand for the same distance here as it will in the test.
        inventory = inventory._replace(typical=self._train(train, settings).typical)
        words = list(map(self._context.word_of, held_out))

        def recognised(threshold: Threshold) -> int:
            system = DtwSyllable(settings.changed({"rejection": threshold}), inventory)
            decoded = self._test(system, held_out)
            return sum(each.word == word for each, word in zip(decoded, words, strict=True))

        return max(candidates, key=recognised)

    def _held_out(self, train: Sequence[Utterance]) -> list[Utterance]:
        """A quarter of the speakers; or, of a lone speaker, the last take of each repeated word."""
        usable = [each for each in train if each.id in self._spoken]
        if len(speakers := {each.speaker or "" for each in usable}) > 1:
            chosen = held_out_share(speakers, _HELD_OUT_SHARE)
            return [each for each in usable if (each.speaker or "") in chosen]
        takes: dict[str, list[Utterance]] = {}
        for each in usable:
            takes.setdefault(self._context.word_of(each), []).append(each)
        return [own[-1] for own in takes.values() if len(own) > 1]

    def _train(
        self, train: Sequence[Utterance], settings: SyllableSettings, aligned: bool = False
    ) -> Inventory:
        context, spoken = self._context, self._with_phones if aligned else self._spoken
        examples = [spoken[each.id] for each in train if each.id in spoken]
        training = settings.model_dump_json(include=_TRAINING_KEYS)
        key = (str(aligned), training, *(each.id for each in examples))
        if key not in self._trained:
            system = DtwSyllable.train(examples, context.lexicon, settings, jobs=context.jobs)
            self._trained[key] = system.inventory
        return self._trained[key]

    def _test(
        self, system: DtwSyllable, test: Sequence[Utterance], aligned: bool = False
    ) -> list[Decoded]:
        spoken, settings = self._with_phones if aligned else self._spoken, system.settings
        counts = frozenset(map(len, system.inventory.spellings.values()))
        # An equalised clip depends on the training set, so its tokens cannot serve again.
        divisions = {} if settings.equalize else self._divisions
        results = {}
        for speaker in dict.fromkeys(each.speaker for each in test):
            own = [spoken[u.id] for u in test if u.speaker == speaker and u.id in spoken]
            clips = system.inventory.equalizer.apply([each.samples for each in own])
            for one, clip in zip(own, clips, strict=True):
                if (key := (one.id, aligned, settings.boundaries, counts)) not in divisions:
                    # Without an alignment, the system finds the boundaries itself.
                    lexicon = self._context.lexicon
                    cuts = aligned_cuts(one.phones, lexicon, settings.rate) if aligned else None
                    divisions[key] = system.divide(clip, counts, cuts)
                results[one.id] = system.decode(divisions[key], system.inventory.spellings)
        return [results.get(each.id, Decoded(None)) for each in test]

    @cached_property
    def _with_phones(self) -> dict[str, Spoken]:
        context = self._context
        phones = own_alignment(
            self._utterances, context.lexicon, cache=context.cache, jobs=context.jobs
        )
        return {key: each._replace(phones=phones[key]) for key, each in self._spoken.items()}
