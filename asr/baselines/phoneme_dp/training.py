"""Learns the phoneme recognizer, the similarity matrix and the dictionary from aligned words."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from asr.baselines.base import Spoken
from asr.baselines.phoneme_dp.dictionary import Entry, build_entry, recognised_in
from asr.baselines.phoneme_dp.filter_bank import Frames, analyse, equalized, loud_spectra
from asr.baselines.phoneme_dp.inventory import PAUSES, SILENCE, Example, Kind, kinds_of, spans_in
from asr.baselines.phoneme_dp.patterns import Patterns
from asr.baselines.phoneme_dp.phonemes import PhonemeRecognizer
from asr.baselines.phoneme_dp.segmentation import Thresholds, learn_thresholds
from asr.baselines.phoneme_dp.settings import PhonemeDpSettings
from asr.baselines.phoneme_dp.similarity import similarity_matrix
from asr.baselines.phoneme_dp.smoothing import Segment
from asr.corpus.portions import in_order, speaker_groups
from asr.errors import AsrError, some
from asr.runtime.parallel import ordered_map
from asr.runtime.progress import log

_SILENCE_SECONDS = 0.06  # taken from each side of a word, to learn what silence is
_REMEDY = "Check that the lexicon has the words, and that the recordings say them."


def train_parts(
    spoken: Sequence[Spoken],
    classes: Mapping[str, Sequence[str]],
    settings: PhonemeDpSettings,
    *,
    jobs: int | None,
) -> tuple[PhonemeRecognizer, np.ndarray, list[Entry]]:
    """The recognizer, the similarity matrix, and an entry for each word that was aligned."""
    phones = {span.phone for each in spoken for span in each.phones}
    names = [PAUSES[0], *sorted(phones.difference(PAUSES))]
    analysed = _analyse_all(spoken, settings, 0.0, jobs)
    if not any(
        frames and spans_in(frames, each.phones, names)
        for each, frames in zip(spoken, analysed, strict=True)
    ):
        raise AsrError(f"No recording could be aligned with its phones. {_REMEDY}")
    average = loud_spectra(analysed).mean(axis=0)

    def aligned(clips: Sequence[Frames | None]) -> list[Example]:
        if settings.equalize:
            clips = _equalize_speakers(spoken, clips, average)
        return [
            Example(each.word, frames, spans)
            for each, frames in zip(spoken, clips, strict=True)
            if frames and (spans := spans_in(frames, each.phones, names))
        ]

    examples = aligned(analysed)
    kinds = kinds_of(names, classes, examples)
    padded = aligned(_analyse_all(spoken, settings, _SILENCE_SECONDS, jobs))
    thresholds = learn_thresholds(padded, kinds)
    samples = _samples(padded, thresholds, len(names))
    patterns = Patterns.estimate(samples, shrinkage=settings.shrinkage)
    recognizer = PhonemeRecognizer(names, kinds, thresholds, patterns, average)
    strings = ordered_map(lambda each: recognizer.segments(each.frames), examples, jobs=jobs)
    takes: dict[str, list[tuple[Example, Sequence[Segment]]]] = {}
    confusions = np.zeros((len(names), len(names)))
    for example, string in zip(examples, list(strings), strict=True):
        if string:
            takes.setdefault(example.word, []).append((example, string))
            for span in example.spans:
                confusions[span.phoneme] += recognised_in(span, string, len(names))
    if not takes:
        raise AsrError(f"No phoneme could be told from silence. {_REMEDY}")
    if lost := sorted({each.word for each in spoken}.difference(takes)):
        log.warning(
            "phoneme-dp found no phonemes in %s, and leaves them out. %s", some(lost), _REMEDY
        )
    entries = [
        build_entry(takes[word], kinds, sub_phonemes=settings.sub_phonemes)
        for word in sorted(takes)
    ]
    matrix = similarity_matrix(patterns.bhattacharyya(), confusions, kinds)
    return recognizer, matrix, entries


def _analyse_all(
    spoken: Sequence[Spoken], settings: PhonemeDpSettings, margin: float, jobs: int | None
) -> list[Frames | None]:
    work = partial(analyse, rate=settings.rate, margin_seconds=margin)
    return list(ordered_map(work, (each.samples for each in spoken), jobs=jobs))


def _equalize_speakers(
    spoken: Sequence[Spoken], clips: Sequence[Frames | None], average: np.ndarray
) -> list[Frames | None]:
    """A recording with no speaker is equalised alone, as it would be in recognition."""
    groups = speaker_groups(each.speaker or None for each in spoken)
    return list(in_order(groups, (equalized([clips[n] for n in own], average) for own in groups)))


def _samples(examples: Sequence[Example], thresholds: Thresholds, count: int) -> list[np.ndarray]:
    """The spectra of each phoneme."""
    spectra = np.concatenate([each.frames.spectra for each in examples])
    labels = np.concatenate([each.labels() for each in examples])
    groups = np.concatenate([thresholds.groups(each.frames) for each in examples])
    # The alignment gives a plosive its closure, and a word's outer phones some of the pause.
    labels[groups == Kind.SILENCE] = SILENCE
    return [spectra[labels == phoneme] for phoneme in range(count)]
