"""Runs a front end over many utterances, setting aside those that cannot be read."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from asr.audio.reader import convert_samples, open_audio, sample_rate_of
from asr.corpus.files import is_audio_name
from asr.corpus.utterance import MAX_UTTERANCE_SECONDS, Utterance
from asr.errors import AsrError, some
from asr.features.front_end import Analysis, Features, FrontEnd
from asr.features.settings import FeatureSettings
from asr.formats.htk_features import FEATURE_SUFFIXES, is_htk_features
from asr.runtime.parallel import map_with_progress
from asr.runtime.progress import log

TOO_LONG = (
    f"is longer than {MAX_UTTERANCE_SECONDS} s, the limit for one utterance. Divide it with "
    "'asr segment', or give the times of its segments."
)
NO_SAMPLES = np.empty(0, np.float32)

_RATES_SAMPLED = 200

Result = TypeVar("Result")


class Recording(NamedTuple):
    """An utterance's audio, analysed. It has no frames if it has a `fault`."""

    analysis: Analysis
    seconds: float = 0.0
    stored_rate: int = 0
    fault: str | None = None
    is_too_long: bool = False  # which is then its fault


def read_features(
    front_end: FrontEnd, utterances: Sequence[Utterance], *, jobs: int | None
) -> tuple[list[Recording], Features]:
    """Both steps of the front end."""
    work = partial(analyse_utterance, front_end)
    recordings = map_with_progress(work, utterances, "Features", jobs=jobs)
    analyses = [each.analysis for each in recordings]
    speakers = [each.speaker for each in utterances]
    return recordings, front_end.features(analyses, speakers, jobs=jobs)


def analyse_utterance(front_end: FrontEnd, utterance: Utterance) -> Recording:
    """The first step of the front end, for one utterance."""
    try:
        return read_recording(front_end, utterance)
    except AsrError as error:
        return Recording(front_end.analyse(NO_SAMPLES), fault=str(error))


def stored_features(front_end: FrontEnd, utterance: Utterance) -> Analysis | None:
    """Those in the utterance's file, or None if it holds audio. Raises the utterance's fault."""
    if utterance.fault:
        raise AsrError(utterance.fault)
    path = utterance.audio.path
    if path is None or is_audio_name(path):
        return None
    has_features = path.suffix.lower() in FEATURE_SUFFIXES or is_htk_features(path)
    return front_end.read_htk(path) if has_features else None


def read_up_to(blocks: Iterator[np.ndarray], most: int) -> np.ndarray:
    """Join blocks of samples until they end, or until there are more than `most`."""
    kept = []
    length = 0
    for block in blocks:
        kept.append(block)
        length += len(block)
        if length > most:
            break
    return np.concatenate(kept)


def checking_rates(
    front_end: FrontEnd, utterances: Sequence[Utterance], results: Iterable[tuple[Result, int]]
) -> Iterator[Result]:
    """Yield the results, each given with its file's sample rate. Then `check_rates`."""
    rates = []
    for result, rate in results:
        rates.append(rate)
        yield result
    check_rates(front_end, [each.id for each in utterances], rates)


def check_rates(front_end: FrontEnd, names: Sequence[str], rates: Sequence[int]) -> None:
    """Warn of the recordings that lack the top of the band that the features cover."""
    pairs = zip(names, rates, strict=True)
    top = front_end.top_frequency
    if narrow := [f"{name} ({rate} Hz)" for name, rate in pairs if 0 < rate < 2 * top]:
        log.warning(
            "The band is narrower than the model's %g Hz, which costs accuracy, in %s. "
            "Record at %d Hz, or train with a lower features.sample_rate.",
            top,
            some(narrow, most=3),
            front_end.framing.rate,
            extra={"code": "narrow_band"},
        )


def with_sample_rate(settings: FeatureSettings, utterances: Sequence[Utterance]) -> FeatureSettings:
    """Fix the rate if it is open: 16 kHz, or 8 kHz if most of the corpus is below 16."""
    if settings.sample_rate:
        return settings
    votes: Counter[int] = Counter()
    for utterance in utterances[:: 1 + len(utterances) // _RATES_SAMPLED]:
        try:
            votes[16000 if sample_rate_of(utterance.audio) >= 16000 else 8000] += 1
        except AsrError:
            continue  # reported when the file is analysed
    return settings.changed({"sample_rate": 8000 if votes[8000] > votes[16000] else 16000})


def read_recording(front_end: FrontEnd, utterance: Utterance) -> Recording:
    """As `analyse_utterance`, but any fault except its length is raised."""
    framing = front_end.framing
    if analysis := stored_features(front_end, utterance):
        return Recording(analysis, len(analysis.statics) * framing.frame_seconds)
    most = MAX_UTTERANCE_SECONDS * framing.rate
    with open_audio(utterance.audio) as sound:
        samples = read_up_to(sound.blocks(framing.rate), most)
    return _analysed(front_end, samples, sound.stored_rate, str(utterance.audio))


def recording_of_samples(front_end: FrontEnd, given: np.ndarray, rate: int) -> Recording:
    """The same for an array as a user gave it."""
    samples = convert_samples(given, rate, front_end.framing.rate)
    return _analysed(front_end, samples, rate, "The audio")


def _analysed(front_end: FrontEnd, samples: np.ndarray, stored_rate: int, name: str) -> Recording:
    seconds = len(samples) / front_end.framing.rate
    if seconds > MAX_UTTERANCE_SECONDS:
        return Recording(
            front_end.analyse(NO_SAMPLES), fault=f"{name} {TOO_LONG}", is_too_long=True
        )
    return Recording(front_end.analyse(samples), seconds, stored_rate)
