"""The label of an arc: what a token that passes the arc must record.

A label can say that a word or a pause has just ended, which word is being spoken, or both. The two
are apart because a prefix tree reveals a word somewhere in its middle. Bit 0 is the boundary, and
the higher bits are the word's number plus one. Only this module knows that.

The functions take a number or an array, in Python or in a kernel.
"""

from typing import Any

from asr.runtime.compiled import jitable

NO_WORD = -1
NO_LABEL = 0
BOUNDARY = 1  # the label of a boundary with no word


@jitable
def label_of(word: Any, at_boundary: Any) -> Any:
    """The label of a word's number, or of NO_WORD."""
    return (word + 1) << 1 | at_boundary


@jitable
def word_of(label: Any) -> Any:
    """The word's number, or NO_WORD."""
    return (label >> 1) - 1


@jitable
def has_word(label: Any) -> Any:
    """Whether the label names a word."""
    return label > BOUNDARY


@jitable
def is_boundary(label: Any) -> Any:
    """Whether a word or a pause has just ended."""
    return label & BOUNDARY != 0


@jitable
def joined_labels(first: Any, second: Any) -> Any:
    """The label of two arcs in a row, of which at most one names a word."""
    return first | second
