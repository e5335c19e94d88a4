"""Tang's experiments: each cue alone, all together, our improvements, and the HMMs."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain, compress
from typing import Any

from pydantic import Field

from asr.experiment.splits import Split
from asr.experiment.studies.context import Context
from asr.experiment.studies.findings import Findings
from asr.papers.stops.classify import train_classifier
from asr.papers.stops.cues import CUES, find_candidates, measure_closures
from asr.papers.stops.hmm import PhoneLoop
from asr.papers.stops.reference import Example, label_candidates, labelled_closures
from asr.papers.stops.report import Trial, report
from asr.papers.stops.settings import REFINEMENTS, StopSettings
from asr.papers.stops.speech import (
    Speech,
    held_out_marks,
    label_file,
    read_speech,
    vowels_of,
)
from asr.papers.stops.tuning import choose_floors, choose_tolerance
from asr.pipeline.pipeline import Built, Pipeline
from asr.runtime.workers import Workers

Examples = list[list[Example]]  # a list for each utterance


class Settings(StopSettings):
    """The recipe's ``options``. The floors and the tolerance are tuned unless they are given."""

    labels: str = "auto"
    """The reference: a master label file with times, or `alignment` for our own. `auto` is the
    corpus's `phones.mlf` if it has one."""
    held_out: float = Field(default=0.25, gt=0, lt=1)
    """The share of the training speakers, or utterances, to tune on. The floors are chosen by the
    F-measure of finding stops, and k by the share classified correctly."""
    max_misrejection: float = Field(default=30.0, ge=0, le=100)
    """The percentage of held-out stops that k may reject. The paper's tables for all speakers reach
    27."""
    hmm: bool = True
    """Test the phone HMMs too."""
    hmm_language_weight: float = Field(default=6.0, ge=0, le=1000)
    """The weight of their phone bigram. It is not tuned."""


def run(context: Context, settings: Settings) -> Findings:
    """Train and test every system on each split."""
    findings = Findings(context.synthetic)
    path = label_file(context.corpus, settings.labels)
    reference = path.name if path else "our alignment (model-labelled)"
    for split in context.splits:
        report(findings, split.name, reference, _Experiment(context, split, settings).trials())
    return findings


class _Experiment:
    def __init__(self, context: Context, split: Split, given: Settings) -> None:
        self._context, self._split, self._given = context, split, given
        self._vowels, path = vowels_of(context), label_file(context.corpus, given.labels)
        self._train = read_speech(context, split.train, path, lambda: self._built.model)
        self._test = read_speech(context, split.test, path, lambda: self._built.model)
        self._held = held_out_marks(self._train, given.held_out)
        self._measured: dict[tuple[str, str | None], tuple[Examples, Examples]] = {}

    def trials(self) -> list[Trial]:
        """The paper's systems, then each improvement on top of the last, then the diagnoses."""
        held_out = [(x.spectra["fft"], x.phones) for x in compress(self._train, self._held)]
        paper = refined = self._given.changed(choose_floors(held_out, self._given))
        trials = [self._trial(cue, [cue], paper) for cue in CUES]
        trials += [self._trial("combined", CUES, paper), *self._hmm("hmm", paper)]
        for name, changes in REFINEMENTS.items():
            refined = refined.changed(changes)
            trials.append(self._trial(f"+{name}", CUES, refined))
        trials[-1] = trials[-1]._replace(system=f"{trials[-1].system} (refined)")
        trials += self._hmm("hmm on dips", refined)
        trials.append(self._trial("transitions, vowel unknown", CUES[:1], paper, vowel=False))
        lpc = paper.changed(REFINEMENTS["lpc"])
        trials.append(self._trial("transitions, lpc", CUES[:1], lpc))
        for name, cues, settings in (
            *((cue, [cue], paper) for cue in CUES),
            ("combined", CUES, paper),
            ("refined", CUES, refined),
        ):
            trials.append(self._trial(f"{name}, true boundaries", cues, settings, boundaries=True))
        return trials

    @cached_property
    def _built(self) -> Built:
        context, split = self._context, self._split
        workers = Workers(context.jobs)
        pipeline = Pipeline(
            split.train, context.lexicon, context.settings, cache=context.cache, workers=workers
        )
        return pipeline.build()

    def _examples(self, settings: Settings, boundaries: bool) -> tuple[Examples, Examples]:
        """The candidates of the training and test sets. Only `boundaries` lets labels find them."""

        def measure(speech: Speech) -> list[Example]:
            spectra = speech.spectra[settings.spectrum]
            if boundaries:
                closures = labelled_closures(spectra, speech.phones)
                candidates = measure_closures(spectra, closures, settings)
            else:
                candidates = find_candidates(spectra, settings)
            return label_candidates(candidates, speech.phones, self._vowels)

        key = settings.spectrum, None if boundaries else settings.closures
        if key not in self._measured:
            self._measured[key] = [*map(measure, self._train)], [*map(measure, self._test)]
        return self._measured[key]

    def _trial(
        self,
        system: str,
        cues: Sequence[str],
        settings: Settings,
        *,
        vowel: bool = True,
        boundaries: bool = False,
    ) -> Trial:
        def offered(examples: list[Example]) -> list[Example]:
            """As in the paper, a cue on its own is judged only where it could be measured."""
            return [
                each if vowel else each._replace(token=each.token._replace(vowel=None))
                for each in examples
                if len(cues) > 1 or cues[0] in each.token.candidate.cues
            ]

        known, unknown = self._examples(settings, boundaries)
        test = [*map(offered, unknown)]
        if settings.classifier == "nearest" and "tolerance" not in self._given.model_fields_set:
            rest = [*chain(*compress(known, (not each for each in self._held)))]
            held_out = offered([*chain(*compress(known, self._held))])
            tolerance = choose_tolerance(rest, held_out, cues, settings.max_misrejection)
            settings = settings.changed({"tolerance": tolerance})
        classify = train_classifier([*chain(*known)], cues, settings)
        decisions = [classify([each.token for each in examples]) for examples in test]
        return Trial(system, self._test, test, decisions, _described(settings), boundaries)

    def _hmm(self, system: str, settings: Settings) -> list[Trial]:
        if not settings.hmm:
            return []
        _, test = self._examples(settings, False)
        texts = [each.text or "" for each in self._split.train]
        decisions = PhoneLoop(self._built.model, texts, settings.hmm_language_weight).decide(
            [each.utterance for each in self._test],
            [[each.token.candidate for each in examples] for examples in test],
            jobs=self._context.jobs,
        )
        keys = {"closures", "f1_floor_db", "f2_floor_db", "dip_db", "hmm_language_weight"}
        trial = Trial(system, self._test, test, decisions, settings.model_dump(include=keys))
        return [trial._replace(hmm=self._built.settings)]


def _described(settings: Settings) -> dict[str, Any]:
    unused = {"tolerance" if settings.classifier == "gaussian" else "shrinkage"}
    return settings.model_dump(include=StopSettings.model_fields.keys() - unused)
