"""Learns the phoneme recognizer, the similarity matrix and the dictionary from aligned words."""

from collections.abc import Mapping, Sequence

import numpy as np

from asr.baselines.base import Spoken
from asr.baselines.phoneme_dp.dictionary import Entry, build_entry, heard_in
from asr.baselines.phoneme_dp.filter_bank import analyse
from asr.baselines.phoneme_dp.inventory import PAUSES, SILENCE, Example, Kind, kinds_of, spans_in
from asr.baselines.phoneme_dp.patterns import Patterns
from asr.baselines.phoneme_dp.phonemes import PhonemeRecognizer
from asr.baselines.phoneme_dp.segmentation import learn_thresholds
from asr.baselines.phoneme_dp.settings import PhonemeDpSettings
from asr.baselines.phoneme_dp.similarity import similarity_matrix
from asr.baselines.phoneme_dp.smoothing import Segment
from asr.errors import AsrError, some
from asr.parallel import ordered_map
from asr.progress import log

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

    def aligned(margin: float) -> list[Example]:
        analysed = ordered_map(
            lambda each: analyse(each.samples, settings.rate, margin_seconds=margin),
            spoken,
            jobs=jobs,
        )
        return [
            Example(each.word, frames, spans)
            for each, frames in zip(spoken, list(analysed), strict=True)
            if frames and (spans := spans_in(frames, each.phones, names))
        ]

    examples = aligned(0.0)
    if not examples:
        raise AsrError(f"No recording could be aligned with its phones. {_REMEDY}")
    kinds = kinds_of(names, classes, examples)
    recognizer = _train_recognizer(aligned(_SILENCE_SECONDS), names, kinds, settings)
    strings = ordered_map(lambda each: recognizer.segments(each.frames), examples, jobs=jobs)
    takes: dict[str, list[tuple[Example, Sequence[Segment]]]] = {}
    confusions = np.zeros((len(names), len(names)))
    for example, string in zip(examples, list(strings), strict=True):
        if string:
            takes.setdefault(example.word, []).append((example, string))
            for span in example.spans:
                confusions[span.phoneme] += heard_in(span, string, len(names))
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
    matrix = similarity_matrix(recognizer.patterns.bhattacharyya(), confusions, kinds)
    return recognizer, matrix, entries


def _train_recognizer(
    examples: Sequence[Example],
    names: Sequence[str],
    kinds: np.ndarray,
    settings: PhonemeDpSettings,
) -> PhonemeRecognizer:
    thresholds = learn_thresholds(examples, kinds)
    spectra = np.concatenate([each.frames.spectra for each in examples])
    labels = np.concatenate([each.labels() for each in examples])
    groups = np.concatenate([thresholds.groups(each.frames) for each in examples])
    # The alignment gives a plosive its closure, and a word's outer phones some of the pause.
    labels[groups == Kind.SILENCE] = SILENCE
    samples = [spectra[labels == phoneme] for phoneme in range(len(names))]
    patterns = Patterns.estimate(samples, shrinkage=settings.shrinkage)
    return PhonemeRecognizer(names, kinds, thresholds, patterns)
