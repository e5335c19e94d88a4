"""The similarity of a phoneme in the dictionary to a recognised one (section 4-1 of the paper)."""

import numpy as np

from asr.baselines.phoneme_dp.inventory import Kind

LEAST, MOST = 5.0, 100.0

_FARTHEST_VOWELS = 36.0  # the paper's similarity of /a/ and /i/, which fixes the scale
_ASYMMETRY = 5.0
_POINTS_A_NAT = 10.0


def similarity_matrix(
    distances: np.ndarray, confusions: np.ndarray, kinds: np.ndarray
) -> np.ndarray:
    """From 5 to 100, with a row for each phoneme said and a column for each recognised.

    Between voiced phonemes it is linear in the Bhattacharyya `distances`. Elsewhere it follows the
    logarithm of the counts in `confusions`.
    """
    vowel, consonant, voiced = kinds == Kind.VOWEL, kinds == Kind.VOICED, kinds >= Kind.VOICED
    farthest = distances[np.ix_(vowel, vowel)].max() if vowel.sum() > 1 else distances.max()
    linear = MOST - (MOST - _FARTHEST_VOWELS) * distances / max(farthest, 1e-9)
    linear += _ASYMMETRY * (1.0 * np.outer(consonant, vowel) - np.outer(vowel, consonant))
    shares = confusions / np.maximum(confusions.max(axis=1, keepdims=True), 1e-9)
    counted = MOST + _POINTS_A_NAT * np.log(np.maximum(shares, 1e-9))
    matrix = np.clip(np.where(np.outer(voiced, voiced), linear, counted), LEAST, MOST)
    np.fill_diagonal(matrix, MOST)
    return matrix
