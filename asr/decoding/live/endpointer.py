"""Divides a stream of samples into utterances: a long pause ends one, and a short pause does not.

The noise floor is the fifth percentile of the last few seconds' frame levels, so it is known
after a moment and is tracked when it changes. An utterance begins with a voiced sound well above
it. A knock, a breath or a fan has no pitch, and begins nothing. The steadier the noise, the less a
sound need stand out from it, both in level and in periodicity.
"""

from typing import NamedTuple

import numpy as np

from asr.decoding.live.cues import Cues
from asr.errors import AsrError
from asr.features.endpoints import SILENT_DB
from asr.features.settings import Framing
from asr.runtime.compiled import brief_kernel, kernel

PAUSE_SECONDS = 0.8
LONGEST_SECONDS = 30
_RANGE_DB = 35.0  # a sound further below the utterance's peak is an echo or a breath

# Each pair is for steady noise, and for noise that varies.
_ONSET_DB = (3.0, 9.0)  # above the noise floor, to begin an utterance
_VOICED = (0.5, 0.62)  # the least periodicity
_SPREAD_DB = (0.75, 2.25)  # from the noise floor up to the lower quartile of the levels
_HOLD_SHARE = 7 / 9  # of the rise that begins an utterance, to go on with it
_NOISE_SHARE = 0.05
_BINS, _BINS_A_DB = 800, 4
_IDLE = -1


class _Timing(NamedTuple):
    """Lengths in frames."""

    pause: int
    lead: int  # kept before the first voiced sound, for the consonants that come before it
    tail: int  # kept after the last sound
    voiced: int  # the least length of a voiced sound
    unvoiced: int  # the longest that speech goes on with no voiced sound
    memory: int  # how far back an onset is looked for, once the noise proves lower than it seemed
    patience: int  # from this length on, ever shorter pauses end an utterance
    longest: int
    calibration: int  # until the noise is known


# Frame numbers, but for three counts and a level. `free` is the end of the utterance before.
_FRAMES = ("now", "start", "last_sound", "last_voiced", "free", "searched", "sounding", "run")
_STATE = np.dtype([*((name, "i8") for name in _FRAMES), ("peak", "f8"), ("skipped", "i8")])


class Segment(NamedTuple):
    """An utterance, or as much of it as there is. `first_frame` is its place in the stream."""

    first_frame: int
    samples: np.ndarray


class Endpointer:
    """Takes samples in pieces of any size. How they are divided makes no difference."""

    def __init__(self, framing: Framing, *, pause: float = PAUSE_SECONDS) -> None:
        if not 0.1 <= pause <= 10:
            raise AsrError(f"The pause must be from 0.1 to 10 seconds, not {pause:g}.")

        def frames(seconds: float) -> int:
            return max(1, round(seconds / framing.frame_seconds))

        self._shift = framing.shift
        self._rate = framing.rate
        lengths = pause, 0.5, 0.3, 0.03, 0.5, 2, 20, LONGEST_SECONDS, 0.5
        self._timing = _Timing(*map(frames, lengths))
        self._cues = Cues(framing.rate, framing.shift)
        self._state = np.zeros(1, _STATE)
        self._state["start"] = _IDLE
        self._recent = np.zeros((2, self._timing.memory))  # a ring of levels and periodicities
        self._noise = np.zeros(frames(5), np.int64)  # a ring of the bins in `_histogram`
        self._histogram = np.zeros(_BINS, np.int64)
        self._buffer = np.empty(0, np.float32)
        self._buffer_start = self._buffer_end = 0  # the stream's samples that the buffer holds

    @property
    def ready(self) -> bool:
        """Whether there has been enough audio to estimate the noise floor."""
        return bool(self._state["now"][0] >= self._timing.calibration)

    @property
    def skipped_frames(self) -> int:
        """How much clear sound has been in no utterance."""
        return int(self._state["skipped"][0])

    @property
    def settled_seconds(self) -> float:
        """No utterance to come begins before this, and none that has ended goes on after it.

        Where there is a pause before the next, enough of it follows to show the noise floor.
        """
        state = self._state[0]
        onset = state["now"] if state["start"] == _IDLE else state["start"]
        frame = max(state["free"], onset - self._timing.memory - self._timing.lead)
        return int(frame) * self._shift / self._rate

    @property
    def current(self) -> Segment | None:
        """The utterance under way. It only grows until it ends."""
        state = self._state[0]
        if state["start"] == _IDLE:
            return None
        return self._segment(state["start"], _end(state, self._timing))

    def feed(self, samples: np.ndarray) -> list[Segment]:
        """Take samples, and return the utterances that they end."""
        self._append(samples)
        whole = self._segment(self._state["now"][0], self._buffer_end // self._shift).samples
        cues = self._cues.measure(whole)
        ended = _follow(
            self._state, *cues, self._recent, self._noise, self._histogram, self._timing
        )
        return [self._segment(start, end) for start, end in ended]

    def finish(self) -> list[Segment]:
        """End the utterance under way, if there is one, and return it."""
        if (segment := self.current) is None:
            return []
        _close(self._state[0], self._timing)
        return [segment]

    def _segment(self, start: int, end: int) -> Segment:
        first, last = (frame * self._shift - self._buffer_start for frame in (start, end))
        return Segment(int(start), self._buffer[first:last])

    def _append(self, samples: np.ndarray) -> None:
        """A full buffer is replaced and never overwritten, because segments are views of it."""
        used = self._buffer_end - self._buffer_start
        if used + len(samples) > len(self._buffer):
            start, now = int(self._state["start"][0]), int(self._state["now"][0])
            needed = now - self._timing.memory - self._timing.lead if start == _IDLE else start
            dropped = max(0, needed * self._shift - self._buffer_start)
            kept = self._buffer[dropped:used]
            self._buffer = np.empty(2 * len(kept) + len(samples), np.float32)
            self._buffer[: len(kept)] = kept
            self._buffer_start, used = self._buffer_start + dropped, len(kept)
        self._buffer[used : used + len(samples)] = samples
        self._buffer_end += len(samples)


@brief_kernel
def _follow(
    states: np.ndarray,
    levels: np.ndarray,
    periodicity: np.ndarray,
    recent: np.ndarray,
    noise: np.ndarray,
    histogram: np.ndarray,
    timing: _Timing,
) -> list[tuple[int, int]]:
    """Take frames. Returns the first frame, and the one after the last, of each that ended."""
    state, ended = states[0], []
    for t in range(len(levels)):
        now = state["now"]
        recent[0, now % timing.memory], recent[1, now % timing.memory] = levels[t], periodicity[t]
        _count_level(state, levels[t], noise, histogram)
        counted = min(state["sounding"], len(noise))
        floor = _level_of_rank(histogram, _NOISE_SHARE * counted)
        spread = _level_of_rank(histogram, counted / 4) - floor
        share = (spread - _SPREAD_DB[0]) / (_SPREAD_DB[1] - _SPREAD_DB[0])
        share = min(max(share, 0.0), 1.0) if counted >= timing.calibration else 1.0
        rise = _ONSET_DB[0] + share * (_ONSET_DB[1] - _ONSET_DB[0])
        voiced = _VOICED[0] + share * (_VOICED[1] - _VOICED[0])
        state["now"] = now + 1
        if state["start"] == _IDLE:
            _look_for_onset(state, recent, floor, rise, voiced, timing)
            past = now - 2 * timing.lead  # no utterance's lead will reach back to it
            if past >= state["free"]:
                state["skipped"] += recent[0, past % timing.memory] > floor + _ONSET_DB[1]
            continue
        state["peak"] = max(state["peak"], levels[t])
        is_loud = levels[t] > max(floor + _HOLD_SHARE * rise, state["peak"] - _RANGE_DB)
        state["run"] = state["run"] + 1 if is_loud else 0
        if state["run"] >= timing.voiced:
            if min(periodicity[t], recent[1, (now - 1) % timing.memory]) > voiced:
                state["last_voiced"] = now
            if now - state["last_voiced"] <= timing.unvoiced:
                state["last_sound"] = now
        room = (state["start"] + timing.longest - now) / (timing.longest - timing.patience)
        if now - state["last_sound"] >= timing.pause * min(room, 1.0):
            ended.append((state["start"], _end(state, timing)))
            _close(state, timing)
    return ended


@kernel
def _count_level(state: np.void, level: float, noise: np.ndarray, histogram: np.ndarray) -> None:
    """Add a level to the histogram, in place of the oldest. Digital silence is left out."""
    if level > SILENT_DB + 1.0:
        slot = state["sounding"] % len(noise)
        histogram[noise[slot]] -= state["sounding"] >= len(noise)
        noise[slot] = min(int((level - SILENT_DB) * _BINS_A_DB), _BINS - 1)
        histogram[noise[slot]] += 1
        state["sounding"] += 1


@kernel
def _level_of_rank(histogram: np.ndarray, rank: float) -> float:
    for index in range(_BINS):
        rank -= histogram[index]
        if rank < 0:
            return SILENT_DB + index / _BINS_A_DB
    return 0.0


@kernel
def _look_for_onset(
    state: np.void, recent: np.ndarray, floor: float, rise: float, voiced: float, timing: _Timing
) -> None:
    """A brief voiced sound must also have come suddenly, which a swelling rumble does not."""
    run, oldest = 0, state["now"] - timing.memory + timing.tail
    for frame in range(max(state["searched"], oldest), state["now"]):
        level, periodicity = recent[0, frame % timing.memory], recent[1, frame % timing.memory]
        run = run + 1 if level > floor + rise and periodicity > voiced else 0
        if run < timing.voiced:
            continue
        now = _mean_level(recent, frame + 1 - run, frame + 1)
        before = _mean_level(recent, frame - timing.tail, frame - timing.tail // 2)
        if run > 2 * timing.voiced or now - before > rise:
            if state["start"] == _IDLE:
                state["start"] = max(state["free"], frame + 1 - run - timing.lead)
            state["last_sound"] = state["last_voiced"] = frame
            state["peak"], state["run"] = level, run


@kernel
def _mean_level(recent: np.ndarray, first: int, end: int) -> float:
    total = 0.0
    for frame in range(first, end):
        total += recent[0, frame % recent.shape[1]]
    return total / (end - first)


@brief_kernel
def _end(state: np.void, timing: _Timing) -> int:
    return min(state["now"], state["last_sound"] + 1 + timing.tail)


@brief_kernel
def _close(state: np.void, timing: _Timing) -> None:
    state["free"], state["searched"] = _end(state, timing), state["now"]
    state["start"] = _IDLE
