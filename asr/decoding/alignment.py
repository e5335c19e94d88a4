"""Finds when each word and phone of a known transcript was spoken."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asr.acoustic.positions import plain
from asr.acoustic.topology import PAUSES
from asr.corpus.portions import map_speakers
from asr.corpus.utterance import Utterance, check_transcripts
from asr.decoding.long.aligner import align_long
from asr.decoding.long.reading import timed_tokens, with_misread_words
from asr.decoding.long.unmatched import Unmatched, list_unmatched, list_unmatched_script
from asr.errors import AsrError, some
from asr.features.recordings import Recording, checking_rates, read_features
from asr.formats.labels import Label
from asr.lm.word_graph import sentence_graph
from asr.model.model import SYNTHETIC_WARNING, Model
from asr.network.phone_graph import Pronounce, build_phone_graph
from asr.network.pronouncer import pronouncer
from asr.output.transcript import Word
from asr.runtime.parallel import ordered_map
from asr.runtime.progress import log, track
from asr.runtime.workers import Workers
from asr.scoring.align import align
from asr.search.forced_alignment import force_align

_PAUSE_LABELS = (*PAUSES, "pau", "h#", "<sil>", "")
_NO_TRANSCRIPT = "it has no transcript. Add one."


class PhoneSpan(NamedTuple):
    """A phone, or ``sil`` or ``sp``, with its times in seconds."""

    phone: str
    start: float
    end: float


class Alignment(NamedTuple):
    """An utterance's times, and its `ForcedPath.misfit`; or why it has none.

    A long recording has times for the words that matched, and none for its pauses.
    """

    words: list[Label]
    phones: list[PhoneSpan]
    seconds: float
    misfit: float = math.inf
    fault: str | None = None
    worst: tuple[float, float] = (0.0, 0.0)  # where the misfit is, in seconds
    unmatched: Sequence[Unmatched] | None = None  # of a long recording or a script
    tokens: Sequence[Word] = ()  # of a script, as they are written
    states: np.ndarray | None = None  # each frame's tied state, unless the recording is long

    @property
    def spoken_phones(self) -> list[Label]:
        """The phones without the pauses."""
        return [each for each in self.phones if each.phone not in PAUSES]

    @property
    def worst_words(self) -> list[Label]:
        """The words at the misfit, but for those that it barely touches. A pause has none."""
        first, last = self.worst
        return [
            (word, start, end)
            for word, start, end in self.words
            if min(end, last) - max(start, first) > min(end - start, last - first) / 3
        ]


@dataclass(frozen=True, eq=False)
class AlignedSpeech:
    """What `Recognizer.align` gives. `phones` has the pauses too, and `states` each frame's."""

    words: tuple[Word, ...]
    phones: tuple[PhoneSpan, ...]
    states: NDArray[np.int32]


def align_alone(model: Model, recording: Recording, text: str) -> AlignedSpeech:
    """One recording, with no other of its speaker's. A fault is raised."""
    features = model.front_end.features([recording.analysis], [None])(0)
    pronounce = pronouncer(model.lexicon, model.acoustic.phones)
    found = _align_short(model, pronounce, recording, features, text)
    if found.states is None:
        raise AsrError(f"The audio cannot be aligned: {found.fault}")
    words = tuple(Word(*each) for each in found.words)
    return AlignedSpeech(words, tuple(found.phones), found.states)


def align_utterances(
    model: Model,
    utterances: Sequence[Utterance],
    workers: Workers,
    *,
    as_scripts: bool = False,
    for_states: bool = False,
) -> list[Alignment]:
    """Align each utterance with its transcript. A script, however short, may be read in part.

    `for_states`, every frame is aligned, and so a long recording is a fault.
    """
    check_transcripts(utterances, share=1.0)
    if model.is_synthetic and not all(each.synthetic for each in utterances):
        log.warning(SYNTHETIC_WARNING)
    if workers.is_local:
        model.front_end.prepare()
    if for_states:
        model = model.untrimmed()
    align_some = _align_scripts if as_scripts else partial(_align, takes_long=not for_states)
    results = map_speakers(partial(align_some, model), utterances, workers, "Aligning")
    return list(checking_rates(model.front_end, utterances, results))


def _align(
    model: Model, utterances: Sequence[Utterance], *, takes_long: bool, jobs: int | None
) -> Iterator[tuple[Alignment, int]]:
    """Some whole speakers. Each result has its file's sample rate."""
    pronounce = pronouncer(model.lexicon, model.acoustic.phones)
    recordings, features = read_features(model.front_end, utterances, jobs=jobs)
    rates, long = [each.stored_rate for each in recordings], dict[int, Alignment]()
    for index, (utterance, recording) in enumerate(zip(utterances, recordings, strict=True)):
        if recording.is_too_long and takes_long:
            long[index], rates[index] = _align_long(model, utterance, jobs)

    def work(index: int) -> Alignment:
        if index in long:
            return long[index]
        text = utterances[index].text
        return _align_short(model, pronounce, recordings[index], features(index), text)

    aligned = ordered_map(work, range(len(utterances)), jobs=jobs)
    return zip(track(aligned, "Aligning", total=len(utterances)), rates, strict=True)


def _align_short(
    model: Model, pronounce: Pronounce, recording: Recording, features: np.ndarray, text: str | None
) -> Alignment:
    analysis, seconds, _, fault, *_ = recording
    words = model.lexicon.words(text or "")
    if unknown := [word for word in dict.fromkeys(words) if not pronounce(word)]:
        fault = fault or f"no pronunciation for {some(unknown)}. Add it with 'asr extend'."
    if fault or text is None:
        return Alignment([], [], seconds, fault=fault or _NO_TRANSCRIPT)
    graph = build_phone_graph(sentence_graph(words), pronounce)
    path = force_align(model.acoustic, graph, model.acoustic.scorer.score(features))
    if path is None:
        fault = "the transcript does not fit the audio. Check both."
        return Alignment([], [], seconds, fault=fault)

    def time_of(frame: int) -> float:
        return round(model.front_end.boundary(analysis, frame), 6)

    names = model.acoustic.phones
    phones = [
        PhoneSpan(plain(names[x.phone]), time_of(x.start), time_of(x.end)) for x in path.phones
    ]
    spoken: list[Label] = []
    for (phone, start, end), aligned in zip(phones, path.phones, strict=True):
        if phone not in PAUSES and aligned.begins_word:
            spoken.append((words[len(spoken)], start, end))
        elif phone not in PAUSES:
            spoken[-1] = (*spoken[-1][:2], end)
    step = model.front_end.frame_seconds
    first, last = map(time_of, path.worst_frames(step))
    states = path.tied_states.astype(np.int32)
    return Alignment(spoken, phones, seconds, path.misfit(step), worst=(first, last), states=states)


def _align_scripts(
    model: Model, utterances: Sequence[Utterance], *, jobs: int | None
) -> Iterator[tuple[Alignment, int]]:
    for each in track(utterances, "Aligning", total=len(utterances)):
        yield _align_long(model, each, jobs, as_script=True)


def _align_long(
    model: Model, utterance: Utterance, jobs: int | None, *, as_script: bool = False
) -> tuple[Alignment, int]:
    text = utterance.script or utterance.text
    if utterance.fault or not text:
        return Alignment([], [], 0.0, fault=utterance.fault or _NO_TRANSCRIPT), 0
    try:
        found = align_long(model, utterance.audio, text, jobs=jobs, lenient=as_script)
    except AsrError as error:
        return Alignment([], [], 0.0, fault=str(error)), 0
    words = [(found.script.words[word.number], word.start, word.end) for word in found.words]
    phones = [PhoneSpan(*phone) for word in found.words for phone in word.phones]
    worst = max(found.words, key=lambda x: x.misfit)
    alignment = Alignment(
        words, phones, found.seconds, worst.misfit, worst=(worst.start, worst.end)
    )
    if not as_script:
        return alignment._replace(unmatched=list_unmatched(found, found.words)), found.stored_rate
    read = with_misread_words(found)
    unmatched = list_unmatched_script(read)
    return alignment._replace(unmatched=unmatched, tokens=timed_tokens(read)), found.stored_rate


def boundary_errors(ours: Sequence[Label], theirs: Sequence[Label]) -> np.ndarray:
    """How far, in seconds, each boundary of their phones is from our boundary for it.

    The phones are paired by the cheapest edit of one string into the other. A boundary is the start
    of a phone, or its end before a pause. One of a phone with no partner is infinitely far.
    """
    own, other = ([x for x in each if x[0].lower() not in _PAUSE_LABELS] for each in (ours, theirs))
    bare = [[label.lower().rstrip("012") for label, _, _ in each] for each in (other, own)]
    errors, i, j = list[float](), 0, 0
    for reference, hypothesis in align([[bare[0]]], bare[1]):
        if reference is not None:
            ends_speech = i + 1 == len(other) or other[i + 1][1] > other[i][2] + 1e-4
            mine = own[j][1:] if hypothesis is not None else (math.inf, math.inf)
            errors += np.abs(np.subtract(other[i][1:], mine))[: 1 + ends_speech].tolist()
        i, j = i + (reference is not None), j + (hypothesis is not None)
    return np.array(errors)
