"""Sakai and Nakagawa's three experiments, and which step of their method loses the words."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from asr.baselines.engine import WordModel, read_clip
from asr.baselines.phoneme_dp.dictionary import Element
from asr.baselines.phoneme_dp.filter_bank import FRAME_SECONDS, Frames, analyse
from asr.baselines.phoneme_dp.inventory import Example, Kind, spans_in
from asr.baselines.phoneme_dp.settings import PhonemeDpSettings
from asr.baselines.phoneme_dp.smoothing import Segment
from asr.baselines.phoneme_dp.system import PhonemeDp
from asr.corpus.utterance import Utterance
from asr.decoding.alignment import PhoneSpan
from asr.errors import AsrError
from asr.experiment.studies.context import Context
from asr.experiment.studies.findings import Findings, Table, confusion_table
from asr.pipeline.word_training import own_alignment
from asr.runtime.options import Options
from asr.scoring.summary import Aligned, Score

# Whether the speakers are new, whether their vowels are learned, and the paper's accuracy.
_EXPERIMENTS: dict[str, tuple[bool, bool, float | str]] = {
    "1: known speakers": (False, False, 96.4),
    "2: known speakers, vowels learned": (False, True, 97.4),
    "3: new speakers": (True, False, 97.6),
    "New speakers, vowels learned": (True, True, ""),
}
# Whether speakers are equalised, and the kind of match. The first is the paper's method.
_METHODS = {
    "Faithful": (False, "candidates"),
    "Likelihoods": (False, "likelihoods"),
    "+ equalize": (True, "likelihoods"),
}
_STEPS = ("Aligned boundaries", "Aligned phonemes", "Aligned boundaries and phonemes")


class Settings(Options):
    """The recipe's ``options``."""

    system: PhonemeDpSettings = PhonemeDpSettings()
    """Settings of `phoneme-dp`. Each experiment sets its own `learn_vowels`, `match` and
    `equalize`."""


def run(context: Context, settings: Settings) -> Findings:
    """Train on the later half of each speaker's takes of each word, and test on the earlier."""
    early = {each.id for takes in context.word_takes() for each in takes[: len(takes) // 2]}

    def tested(utterances: Sequence[Utterance]) -> list[Utterance]:
        if not (chosen := [each for each in utterances if each.id in early]):
            raise AsrError(
                f"This study needs two or more takes of a word from a speaker, and {context.corpus}"
                " has one. Record more, or use 'asr compare'."
            )
        return chosen

    def trained(utterances: Sequence[Utterance], equalize: bool) -> WordModel:
        chosen = [each for each in utterances if each.id not in early]
        values = settings.system.changed({"match": "candidates", "equalize": equalize})
        return context.train(PhonemeDp.name, chosen, values.model_dump())

    everyone = list({each.id: each for split in context.splits for each in split.train}.values())
    known_test, new_tests = tested(everyone), [tested(split.test) for split in context.splits]
    known, new = {}, {}
    for equalize in (False, True):
        common = trained(everyone, equalize)
        known[equalize] = [(common, known_test)]
        new[equalize] = [
            (common if len(new_tests) == 1 else trained(split.train, equalize), test)
            for split, test in zip(context.splits, new_tests, strict=True)
        ]

    findings, rows = Findings(context.synthetic), []
    results: dict[tuple[str, str], list[Aligned]] = {}
    for name, (is_new, learn, published) in _EXPERIMENTS.items():
        scores = []
        for method, (equalize, match) in _METHODS.items():
            changes = {"learn_vowels": learn, "match": match}
            results[name, method] = []
            for model, test in (new if is_new else known)[equalize]:
                changed = replace(model, system=_system(model).changed(changes))
                results[name, method] += context.test(changed, test)[0]
            system = PhonemeDp.name + f" match={match}" * (match != "candidates")
            system += " equalize=true" * equalize
            used = {"options.system": changed.system.settings.model_dump()}
            scores.append(findings.add_row(system, name, results[name, method], used=used))
        rows.append([name, len(results[name, method]), published, *(x.accuracy for x in scores)])
    headings = ["Experiment", "Words", "Paper", *_METHODS]
    note = (
        "The paper's figures are for Japanese digits, spoken by 20 men. The last two columns "
        "depart from its method: match=likelihoods, and then equalize=true as well."
    )
    faithful = results["3: new speakers", "Faithful"]
    by_speaker = [(name, score.accuracy) for name, score in Score(faithful).speakers.items()]
    findings.tables += [
        Table("Words recognised (%)", headings, rows, note),
        _losses(context, new[False], faithful, findings),
        Table("Experiment 3 by speaker", ["Speaker", "Recognised (%)"], by_speaker, printed=False),
        confusion_table("Confusions in experiment 3", (p for each in faithful for p in each.pairs)),
        *_model_tables(_system(known[False][0][0])),
    ]
    return findings


def _system(model: WordModel) -> PhonemeDp:
    return cast(PhonemeDp, model.system)


def _losses(
    context: Context,
    tests: Sequence[tuple[WordModel, Sequence[Utterance]]],
    unaided: Sequence[Aligned],
    findings: Findings,
) -> Table:
    """Experiment 3 again, with a forced alignment of the test words in place of a step."""
    utterances = [each for _, test in tests for each in test]
    phones = own_alignment(utterances, context.lexicon, cache=context.cache, jobs=context.jobs)
    results: dict[str, list[Aligned]] = defaultdict(list)
    for model, test in tests:
        for each in test:
            hypotheses = _aided_words(_system(model), each, phones[each.id])
            for step in _STEPS:
                results[step].append(context.judged(each, hypotheses.get(step)))
    rows: list[list[str | float]] = [["Nothing", Score(unaided).accuracy]]
    used = {"options.system": tests[0][0].system.settings.model_dump()}
    for step, tested in results.items():
        system = f"{PhonemeDp.name} given {step.lower()}"
        score = findings.add_row(system, "3: new speakers", tested, aided=True, used=used)
        rows.append([step, score.accuracy])
    note = "An alignment knows the word, so these rows explain errors and are not results."
    return Table("Where experiment 3 loses words", ["Given", "Recognised (%)"], rows, note)


def _aided_words(
    system: PhonemeDp, utterance: Utterance, phones: Sequence[PhoneSpan]
) -> Mapping[str, str | None]:
    clip = read_clip(utterance, system.settings.rate)
    if isinstance(clip, str) or (frames := analyse(clip, system.settings.rate)) is None:
        return {}
    return {
        step: system.best_word(frames, string, system.words)
        for step, string in zip(_STEPS, _aided_strings(system, frames, phones), strict=True)
    }


def _aided_strings(
    system: PhonemeDp, frames: Frames, phones: Sequence[PhoneSpan]
) -> Iterator[list[Segment]]:
    recognizer = system.phonemes
    spans = spans_in(frames, phones, recognizer.names)
    labels, numbers = Example("", frames, spans).labels(), np.arange(len(recognizer.names))
    bounded = recognizer.classify(frames, spans)
    yield bounded
    for string in (recognizer.segments(frames), bounded):
        commonest = (np.bincount(labels[each.start : each.stop]).argmax() for each in string)
        yield [
            each._replace(scores=np.where(numbers == phoneme, 0.0, -np.inf))
            for each, phoneme in zip(string, commonest, strict=True)
        ]


def _model_tables(system: PhonemeDp) -> list[Table]:
    """The paper's tables 1 and 2."""
    names, kinds = system.phonemes.names, system.phonemes.kinds

    def spelled(element: Element) -> str:
        is_held = kinds[element.main] == Kind.VOWEL and element.most_segments < 3
        marks = "+" * element.omissible + "-" * bool(is_held) + "~" * element.elongated
        sub = f"/{names[element.sub]}({element.weight:g})" if element.weight else ""
        return names[element.main] + marks + sub

    similarities = [
        [name, *map(round, row)] for name, row in zip(names, system.similarity, strict=True)
    ]
    entries: list[list[str | float]] = [
        [word, " ".join(map(spelled, elements)), *(round(1000 * FRAME_SECONDS * x) for x in limits)]
        for word, elements, *limits in system.entries
    ]
    marks = (
        "+ is omissible, - is a vowel of at most two segments, and ~ is an elongated vowel. "
        "After / comes a sub-phoneme, with its weight."
    )
    headings = ["Word", "Phonemes", "Shortest (ms)", "Longest (ms)"]
    return [
        Table("Phoneme similarity", ["In \\ out", *names], similarities, printed=False),
        Table("Word dictionary", headings, entries, marks, labels=2, printed=False),
    ]
