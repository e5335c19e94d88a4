"""Sets streaming beside offline decoding on AN4's test speakers, and listens to their rooms.

Usage: python benchmarks/streaming.py MODEL path/to/an4
"""

import sys
from pathlib import Path

import numpy as np

import asr
from asr.audio.reader import FULL_SCALE, read_audio
from asr.corpus.layouts import read_corpus
from asr.corpus.utterance import Utterance

RATE = 16000
QUIET_SAMPLES = RATE // 5


def by_speaker(utterances: list[Utterance]) -> dict[str, list[Utterance]]:
    """Each speaker's utterances, in order."""
    groups: dict[str, list[Utterance]] = {}
    for each in utterances:
        groups.setdefault(str(each.speaker), []).append(each)
    return groups


def room_noise(clips: list[np.ndarray], seconds: float, random: np.random.Generator) -> np.ndarray:
    """Real noise of any length: the quietest fifth of a second of each clip, shuffled."""
    quiet = []
    for clip in clips:
        windows = np.lib.stride_tricks.sliding_window_view(clip, QUIET_SAMPLES)[::80]
        quiet.append(windows[windows.std(axis=1).argmin()])
    quiet = sorted(quiet, key=np.std)[: max(1, 3 * len(quiet) // 4)]  # some clips have no pause
    picks = random.integers(len(quiet), size=1 + int(seconds * RATE / QUIET_SAMPLES))
    return np.concatenate([quiet[pick] for pick in picks])[: int(seconds * RATE)]


def clips_of(utterances: list[Utterance]) -> list[np.ndarray]:
    """The samples of each utterance, within ±1."""
    return [read_audio(each.audio, RATE) / FULL_SCALE for each in utterances]


def with_pauses(clips: list[np.ndarray], *, noise: bool) -> np.ndarray:
    """The clips in a row, with 1 to 2 s of their room's noise, or of zeros, after each."""
    random = np.random.default_rng(0)
    ends = np.cumsum(random.integers(RATE, 2 * RATE, len(clips)))
    pauses = np.split(room_noise(clips, ends[-1] / RATE, random) * noise, ends[:-1])
    return np.concatenate([part for pair in zip(clips, pauses, strict=True) for part in pair])


def listen(recognizer: asr.Recognizer, samples: np.ndarray) -> str:
    """All the words of a stream that is fed a tenth of a second at a time."""
    stream, size = recognizer.stream(sample_rate=RATE), RATE // 10
    heard = [t for at in range(0, len(samples), size) for t in stream.feed(samples[at : at + size])]
    return " ".join(each.text for each in heard + stream.finish())


def stream_wer(recognizer: asr.Recognizer, utterances: list[Utterance], *, noise: bool) -> float:
    """The WER when each speaker is one stream."""
    said, heard = {}, {}
    for speaker, own in by_speaker(utterances).items():
        said[speaker] = " ".join(each.text or "" for each in own)
        heard[speaker] = listen(recognizer, with_pauses(clips_of(own), noise=noise))
    return asr.score(said, heard, language="letters").wer


def words_in_rooms(recognizer: asr.Recognizer, utterances: list[Utterance]) -> list[str]:
    """What is heard in a minute of each speaker's room."""
    random = np.random.default_rng(0)
    rooms = [room_noise(clips_of(own), 60, random) for own in by_speaker(utterances).values()]
    return [word for room in rooms for word in listen(recognizer, room).split()]


def main(model: Path, corpus: Path) -> None:
    """Print the figures."""
    recognizer, test = asr.Recognizer.load(model), read_corpus(corpus, part="test").utterances
    offline = {each.id: each.text for each in recognizer.transcribe_all(corpus)}
    print(f"Offline: {asr.score(corpus, offline).wer:.2f}% WER")
    for name, noise in (("room noise", True), ("zeros", False)):
        print(
            f"Streams with pauses of {name}: {stream_wer(recognizer, test, noise=noise):.2f}% WER"
        )
    print(f"Words in a minute of each room: {len(words_in_rooms(recognizer, test))}")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
