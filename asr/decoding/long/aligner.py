"""Aligns a long recording with a text that it follows only roughly, in two passes."""

import tempfile
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from asr.audio.reader import open_audio
from asr.audio.source import Audio
from asr.decoding.long.anchors import biased_decoder, decode_chunks, find_anchors
from asr.decoding.long.calibration import calibrate
from asr.decoding.long.frames import FrameStore, cut_chunks
from asr.decoding.long.labels import without_labels
from asr.decoding.long.script import UNREADABLE, Script, parse_script
from asr.decoding.long.strays import without_strays
from asr.decoding.long.window_search import AlignedWord, Span, WindowAligner
from asr.decoding.long.windows import plan_windows
from asr.errors import AsrError, some
from asr.model.model import Model
from asr.network.phone_graph import Pronounce
from asr.network.pronouncer import pronouncer
from asr.runtime.parallel import map_with_progress
from asr.runtime.progress import log, progress
from asr.search.hypothesis import WordSpan

MOST_WORDS = 500_000
MOST_CHARACTERS = 8_000_000

_LEAST_SHARE = 0.25  # of the text or of the speech, that each pass must find
_LEAST_SECONDS = 2.0


class LongAlignment(NamedTuple):
    """The words that were found, in order; and the music, talk and noise between them."""

    script: Script
    words: list[AlignedWord]
    sounds: list[Span]
    unpronounced: set[str]
    seconds: float
    stored_rate: int


def align_long(
    model: Model, audio: Audio, text: str, *, jobs: int | None, lenient: bool = False
) -> LongAlignment:
    """Raises `AsrError` if the text is not this recording's.

    A corpus is better without a few isolated words, which may have been found by chance. Subtitles
    need them, and `lenient` keeps more of them, even if they are all of the recording.
    """
    if len(text) > MOST_CHARACTERS or len(text.split()) > MOST_WORDS:
        limit = f"{MOST_WORDS:,} words or {MOST_CHARACTERS:,} characters"
        raise AsrError(f"The text has over {limit}. Give only the part that is read.")
    parse = cache(lambda each: parse_script(each, model.lexicon))
    texts = [parse(x).words for x in dict.fromkeys([text, without_labels(text, model.lexicon)])]
    if not texts[-1]:
        raise AsrError(f"The text has no words. Give the text that is read in {audio}.")
    listed = pronouncer(model.lexicon, model.acoustic.phones)
    pronounce = cache(lambda word: [] if word.startswith(UNREADABLE) else listed(word))
    unpronounced = _check_words(texts[-1], pronounce)
    with tempfile.TemporaryFile() as file:
        store = FrameStore(file, model.front_end)
        hypothesis, rate = _first_pass(model, audio, texts, pronounce, store, jobs)
        if not len(store):
            raise AsrError(f"{audio} holds no speech. Check the recording.")
        script = parse(without_labels(text, model.lexicon, [span.word for span in hypothesis]))
        if ignored := len(texts[0]) - len(script.words):
            log.info("Ignored %d words of labels and time stamps, which are not spoken.", ignored)
        anchors = find_anchors(hypothesis, script.words)
        if lenient and not anchors:
            anchors = find_anchors(hypothesis, script.words, orders=(2, 1))
        calibration = calibrate(model.acoustic, pronounce, store, script.words, anchors)
        share = _share([(x.end - x.start) * store.frame_seconds for x in anchors], script, store)
        log.debug("%s; the anchors' share is %.2f", calibration, share)
        if share < _LEAST_SHARE or not calibration.is_credible:
            raise _mismatch(audio)
        aligner = WindowAligner(model.acoustic, pronounce, store, script, calibration.margin)
        windows = list(plan_windows(anchors, store, len(script.words)))
        results = map_with_progress(aligner.align, windows, "Aligning", jobs=jobs)
    words, sounds = without_strays(
        script,
        [word for found, _ in results for word in found],
        [sound for _, found in results for sound in found],
        lenient=lenient,
    )
    fitting = [word.end - word.start for word in words if word.fits]
    least = min(_LEAST_SECONDS, _speech_seconds(store) / 2) if lenient else _LEAST_SECONDS
    if sum(fitting) < least or _share(fitting, script, store) < _LEAST_SHARE:
        raise _mismatch(audio)
    return LongAlignment(script, words, sounds, unpronounced, store.seconds, rate)


def _check_words(words: Sequence[str], pronounce: Pronounce) -> set[str]:
    """The words with no pronunciation."""
    missing = [word for word in words if not pronounce(word)]
    names = some(dict.fromkeys(word.removeprefix(UNREADABLE)[:40] for word in missing))
    if 2 * len(missing) > len(words):
        raise AsrError(
            f"Most words of the text have no pronunciation in this model: {names}. "
            "Use a model of the text's language, or add the words with 'asr extend'."
        )
    if missing:
        log.warning("Some words have no pronunciation, so they cannot be found: %s", names)
    return set(missing)


def _first_pass(
    model: Model,
    audio: Audio,
    texts: Sequence[Sequence[str]],
    pronounce: Pronounce,
    store: FrameStore,
    jobs: int | None,
) -> tuple[list[WordSpan], int]:
    """The hypothesis, and the recording's own sample rate."""
    framing = model.front_end.framing
    with open_audio(audio) as sound:
        model.front_end.prepare()
        decoder = biased_decoder(model, texts, pronounce)
        chunks = cut_chunks(sound.blocks(framing.rate), framing)
        with progress("Listening", sound.seconds, unit="s") as advance:
            hypothesis = decode_chunks(model, decoder, chunks, store, advance, jobs=jobs)
        return hypothesis, sound.stored_rate


def _share(durations: Sequence[float], script: Script, store: FrameStore) -> float:
    """How much of the text, or of the speech if that is more, words of these durations make up."""
    return max(len(durations) / len(script.words), sum(durations) / _speech_seconds(store))


def _speech_seconds(store: FrameStore) -> float:
    return int(store.speech(range(len(store))).sum()) * store.frame_seconds


def _mismatch(audio: Audio) -> AsrError:
    return AsrError(
        f"The text does not match {audio}: too little of it is found there. Check that the two "
        "belong together, and that the model understands this language and speaker."
    )
