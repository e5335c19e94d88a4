"""Chooses the breaks between cues and between their lines together, by dynamic programming.

As in Knuth and Plass's breaking of paragraphs, each break and each cue has a cost, and the cheapest
sequence wins. A cue holds few tokens, so the time is linear in the length of the text.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, NamedTuple

from asr.language.bonds import Bond
from asr.output.transcript import Word

if TYPE_CHECKING:
    from asr.writing.settings import SubtitleSettings

_BREAK_COSTS = {  # between two cues, with no pause
    Bond.SENTENCE_END: 0,
    Bond.CLAUSE_END: 10,
    Bond.PHRASE_END: 22,
    Bond.WORD_END: 36,
    Bond.CLOSE: 600,
    Bond.NAME: 2000,
    Bond.TIED: 6000,
}
_LINE_SHARE = 0.6  # of that cost, between two lines
_PAUSE_SHARE = 0.5  # of that cost, that a clear pause takes off
_CLEAR_PAUSE_SECONDS = 0.4
_LONG_PAUSE_SECONDS = 0.8

_CUE_COST = 8
_UNEVEN_COST = 15  # of two lines that differ by a line's length
_INNER_SENTENCE_COST = 40  # of a sentence's end inside a line; half as much between two lines
_INNER_PAUSE_COST = 50  # for each second of a long pause inside a cue
_TOO_SHORT_COST = 150
_TOO_FAST_COST = 10  # for each second that the reader lacks


class Lines(NamedTuple):
    """A cue's tokens run from `first` up to `stop`. The second line, if any, is from `middle`."""

    first: int
    middle: int
    stop: int


def choose_breaks(
    tokens: Sequence[Word], bonds: Sequence[Bond], settings: "SubtitleSettings"
) -> list[Lines]:
    """`bonds` has the bond after each token but the last. Only a lone token exceeds a limit."""
    costs = _Costs(tokens, bonds, settings)
    best = [(0.0, Lines(0, 0, 0))]  # for the tokens before each place: the cost, and the last cue
    for stop in range(1, len(tokens) + 1):
        choices = []
        for first in reversed(range(stop)):
            cost, middle = costs.of_cue(first, stop)
            if cost == math.inf:
                break
            choices.append((best[first][0] + cost, Lines(first, middle, stop)))
        best.append(min(choices))
    cues = []
    stop = len(tokens)
    while stop:
        cues.append(best[stop][1])
        stop = cues[-1].first
    return cues[::-1]


class _Costs:
    """Each list has an item for the place before each token, and one for the end."""

    def __init__(
        self, tokens: Sequence[Word], bonds: Sequence[Bond], settings: "SubtitleSettings"
    ) -> None:
        self._tokens = tokens
        self._settings = settings
        self._offsets = [0, *accumulate(len(token.word) + 1 for token in tokens)]
        width = settings.line_length + 1  # with the space after its last token
        self._line_stops = [  # where the longest line from each place ends
            max(place + 1, bisect_right(self._offsets, offset + width) - 1)
            for place, offset in enumerate(self._offsets)
        ]
        self._starts = [*(token.start for token in tokens), math.inf]
        self._cue_breaks = [0.0]
        self._line_breaks = [0.0]
        self._passed = [0.0]  # the sum of the costs of staying in one line, up to each place
        for (token, following), bond in zip(pairwise(tokens), bonds, strict=True):
            self._add_place(bond, max(0.0, following.start - token.end))
        self._cue_breaks.append(0.0)

    def _add_place(self, bond: Bond, pause: float) -> None:
        is_long = pause >= _LONG_PAUSE_SECONDS
        if is_long and bond == Bond.NAME:  # the second capital begins a sentence
            bond = Bond.SENTENCE_END
        cost = _BREAK_COSTS[bond] * (1 - _PAUSE_SHARE * min(pause / _CLEAR_PAUSE_SECONDS, 1))
        sentence_cost = _INNER_SENTENCE_COST if bond == Bond.SENTENCE_END else 0
        pause_cost = _INNER_PAUSE_COST * pause if is_long else 0
        self._cue_breaks.append(cost)
        self._line_breaks.append(_LINE_SHARE * cost - sentence_cost / 2)
        self._passed.append(self._passed[-1] + sentence_cost + pause_cost)

    def of_cue(self, first: int, stop: int) -> tuple[float, int]:
        """The cost of a cue and the break after it, and where its second line begins."""
        settings = self._settings
        start = self._starts[first]
        if stop - first > 1 and self._tokens[stop - 1].end - start > settings.max_duration:
            return math.inf, stop
        cost, middle = self._of_lines(first, stop)
        cost += _CUE_COST + self._cue_breaks[stop] + self._passed[stop - 1] - self._passed[first]
        room = self._starts[stop] - settings.min_gap - start
        if room < settings.min_duration:
            cost += _TOO_SHORT_COST
        reading = (self._offsets[stop] - self._offsets[first] - 1) / settings.characters_per_second
        return cost + _TOO_FAST_COST * max(0.0, reading - room), middle

    def _of_lines(self, first: int, stop: int) -> tuple[float, int]:
        offsets = self._offsets
        if stop <= self._line_stops[first]:
            return 0.0, stop
        best = (math.inf, stop)
        for middle in range(self._line_stops[first], first, -1):
            if self._line_stops[middle] < stop:
                break
            uneven = abs(2 * offsets[middle] - offsets[first] - offsets[stop])
            cost = self._line_breaks[middle] + _UNEVEN_COST * uneven / self._settings.line_length
            best = min(best, (cost, middle))
        return best
