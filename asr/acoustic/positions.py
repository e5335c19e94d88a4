"""Word-position-dependent phones, as in Kaldi: ``a B``, ``a I``, ``a E`` and ``a S``."""

from collections.abc import Sequence

POSITIONS = {"B": "word-initial", "I": "word-internal", "E": "word-final", "S": "a whole word"}


def positioned(phones: Sequence[str]) -> list[str]:
    """A word's phones, each with its position."""
    marks = "S" if len(phones) == 1 else f"B{'I' * (len(phones) - 2)}E"
    return [f"{phone} {mark}" for phone, mark in zip(phones, marks, strict=False)]


def plain(phone: str) -> str:
    """A phone without its position, if it has one. No dictionary's phone has a space."""
    return phone.partition(" ")[0]


def plain_phones(phones: Sequence[str]) -> list[str]:
    """Each phone once, in order, without positions."""
    return list(dict.fromkeys(map(plain, phones)))


def has_positions(phones: Sequence[str]) -> bool:
    """Whether a phone set has word positions."""
    return any(phone != plain(phone) for phone in phones)


def with_underscore(phone: str) -> str:
    """The name for other tools' files, which allow no space: ``a B`` is ``a_B``."""
    return phone.replace(" ", "_")


def without_underscore(name: str) -> str:
    """Undo `with_underscore`."""
    phone, _, position = name.rpartition("_")
    return f"{phone} {position}" if phone and position in POSITIONS else name
