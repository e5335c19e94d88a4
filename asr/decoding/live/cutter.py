"""Cuts a long recording at its pauses, and leaves no sound out: the acoustic model hears it all."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import scipy  # loads its parts when they are first used

from asr.decoding.live.cues import Cues
from asr.decoding.live.endpointer import LONGEST_SECONDS, PAUSE_SECONDS, Segment
from asr.features.endpoints import SILENT_DB
from asr.features.recordings import NO_SAMPLES, read_up_to
from asr.features.settings import Framing

_QUIET_SHARE = 0.2  # of the way from the noise floor to the peak
_RANGE_DB, _NEARBY_SECONDS = 30.0, 6  # so far below the speech around it is a pause too
_MARGIN_SECONDS = 0.3  # from a cut to the nearest sound, in a long pause


def cut_at_pauses(blocks: Iterator[np.ndarray], framing: Framing) -> Iterator[Segment]:
    """Pieces of at most `LONGEST_SECONDS`. The sizes of the blocks make no difference."""
    most = round(LONGEST_SECONDS / framing.frame_seconds) * framing.shift
    first_frame = 0
    waiting = NO_SAMPLES
    while len(waiting := read_up_to(chain([waiting], blocks), most)) >= framing.shift:
        levels, _ = Cues(framing.rate, framing.shift).measure(waiting[:most])
        cut = _first_cut(levels, framing.frame_seconds, is_last=len(waiting) <= most)
        piece, waiting = np.split(waiting, [cut * framing.shift])
        if piece.any():
            yield Segment(first_frame, piece)
        first_frame += cut


def _first_cut(levels: np.ndarray, frame_seconds: float, *, is_last: bool) -> int:
    """In the first long pause. If there is none and the piece must end, in the best short one."""
    margin = round(_MARGIN_SECONDS / frame_seconds)
    smoothed = scipy.ndimage.uniform_filter1d(levels, margin)

    def quietest(first: int, end: int) -> int:
        return first + int(smoothed[first:end].argmin())

    held = scipy.ndimage.median_filter(levels, margin // 2)  # so that a click ends no pause
    floor = np.percentile(held[held >= min(SILENT_DB + 1.0, held.max())], 5)
    # Only sustained sound sets the scale, so that a bang hides no speech.
    sustained = scipy.ndimage.median_filter(levels, 2 * margin, mode="constant")
    nearby = scipy.ndimage.maximum_filter1d(sustained, round(_NEARBY_SECONDS / frame_seconds))
    above_floor = floor + _QUIET_SHARE * (sustained.max() - floor)
    is_quiet = held <= np.maximum(above_floor, nearby - _RANGE_DB)
    runs = np.flatnonzero(np.diff(is_quiet, prepend=False, append=False)).reshape(-1, 2)
    for first, end in runs.tolist():
        if first and (end - first) * frame_seconds >= PAUSE_SECONDS:
            return quietest(first + margin, min(first + 3 * margin, end - margin))
        if not first and 6 * margin < end < len(levels):  # a long wait is a piece of its own
            return quietest(end - 3 * margin, end - margin)
    return len(levels) if is_last else quietest(len(levels) // 3, len(levels) - margin)
