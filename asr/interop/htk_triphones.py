"""Chooses the triphones for a tied list. HVite knows only those, since it reads no trees."""

from collections.abc import Collection, Mapping, Sequence
from itertools import product

from asr.acoustic.model import AcousticModel
from asr.acoustic.topology import PAUSES, SILENCE
from asr.errors import AsrError

Phones = tuple[int, ...]
Contexts = Mapping[int, Sequence[tuple[int, int]]]  # for a phone, its left and right neighbours

_MOST_TRIPHONES = 5_000_000


def every_context(acoustic: AcousticModel) -> Contexts:
    """None for monophones."""
    phones = _modelled_in_context(acoustic)
    neighbours = [SILENCE, *phones]
    if acoustic.tying.depends_on_context.sum() * len(neighbours) ** 2 > _MOST_TRIPHONES:
        raise AsrError(f"{len(acoustic.phones)} phones make too many triphones for a tied list.")
    return dict.fromkeys(phones, tuple(product(neighbours, neighbours)))


def needed_contexts(acoustic: AcousticModel, pronunciations: Collection[Phones]) -> Contexts:
    """Those of any sentence of these words, and each phone between silences."""
    before_word = {SILENCE}
    after_word = {SILENCE}
    if acoustic.tying.cross_word:
        before_word.update(each[-1] for each in pronunciations)
        after_word.update(each[0] for each in pronunciations)
    triphones: set[tuple[int | None, int, int | None]] = set()  # None is the edge of a word
    for each in pronunciations:
        triphones.update(zip((None, *each[:-1]), each, (*each[1:], None), strict=True))
    found = {phone: {(SILENCE, SILENCE)} for phone in range(len(acoustic.phones))}
    for left, phone, right in triphones:
        lefts = before_word if left is None else [left]
        rights = after_word if right is None else [right]
        found[phone].update(product(lefts, rights))
    return {phone: sorted(found[phone]) for phone in _modelled_in_context(acoustic)}


def _modelled_in_context(acoustic: AcousticModel) -> range:
    has_triphones = acoustic.tying.depends_on_context.any()
    return range(len(PAUSES), len(acoustic.phones)) if has_triphones else range(0)
