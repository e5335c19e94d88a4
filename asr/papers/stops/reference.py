"""Sets candidates against phone labels, for training and scoring. Finding them needs none."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from asr.decoding.alignment import PhoneSpan
from asr.papers.stops.cues import Candidate
from asr.papers.stops.formants import FRAME_SECONDS, Spectra

STOPS = ("b", "d", "g", "p", "t", "k")
OTHER = "other"

_LONGEST_CLOSURE_SECONDS = 0.08


class Token(NamedTuple):
    """What a classifier is given: a candidate, and the vowel that the paper takes as known."""

    candidate: Candidate
    vowel: str | None = None


class Example(NamedTuple):
    """A token with its answer, a stop or `OTHER`, and the phone that was really there."""

    token: Token
    stop: str
    phone: str


def plain_phone(label: str) -> str:
    """A label in lower case, without CMUdict's mark of stress."""
    return label.rstrip("012").lower()


def overlaps(times: Sequence[tuple[float, float]], spans: Sequence[PhoneSpan]) -> np.ndarray:
    """Seconds shared by each ``(closure, release)`` and each phone; negative if they lie apart.

    The burst's frame counts, and of a long silence only the end: the rest is a pause.
    """
    closures, releases = np.array(times, float).reshape(-1, 2).T[:, :, None]
    starts, ends = np.array([each[1:] for each in spans], float).reshape(-1, 2).T
    first = np.maximum(closures, releases - _LONGEST_CLOSURE_SECONDS)
    return np.asarray(np.minimum(releases + FRAME_SECONDS, ends) - np.maximum(first, starts))


def stops_at(times: Sequence[tuple[float, float]], spans: Sequence[PhoneSpan]) -> list[str]:
    """The stop at each ``(closure, release)``, or `OTHER`. No stop is given out twice."""
    stops = [each for each in spans if each.phone in STOPS]
    shared, answers = overlaps(times, stops), [OTHER] * len(times)
    while shared.size and shared.max() > FRAME_SECONDS / 2:
        row, column = divmod(int(shared.argmax()), len(stops))
        answers[row] = stops[column].phone
        shared[row], shared[:, column] = 0.0, 0.0
    return answers


def label_candidates(
    candidates: Sequence[Candidate], spans: Sequence[PhoneSpan], vowels: Collection[str]
) -> list[Example]:
    """Give each candidate its answer, and the vowel nearest to its steady state.

    Stops and non-stops get their vowel in the same way, so it does not give the answer away.
    """
    times = [(each.closure, each.release) for each in candidates]
    vowel_spans = [each for each in spans if each.phone in vowels]
    examples = []
    stops, shared = stops_at(times, spans), overlaps(times, spans)
    for each, stop, row in zip(candidates, stops, shared, strict=True):
        away = [max(vowel.start - each.steady, each.steady - vowel.end) for vowel in vowel_spans]
        vowel = vowel_spans[int(np.argmin(away))].phone if vowel_spans else None
        phone = spans[int(row.argmax())].phone if spans and stop == OTHER else stop
        examples.append(Example(Token(each, vowel), stop, phone))
    return examples


def labelled_closures(spectra: Spectra, spans: Sequence[PhoneSpan]) -> list[tuple[int, int]]:
    """Closure and release frames taken from the labels, to show what finding them costs.

    Labels do not mark the release, so it is put at the steepest rise in level within the stop.
    """
    rise = np.diff(np.log(spectra.power).mean(axis=1), prepend=np.inf)
    closures = []
    for each in spans:
        start, end = round(each.start / FRAME_SECONDS), round(each.end / FRAME_SECONDS)
        if each.phone in STOPS and len(inside := rise[start + 1 : end + 1]):
            closures.append((start, start + 1 + int(inside.argmax())))
    return closures
