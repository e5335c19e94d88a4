"""Linear discriminant analysis: the directions in which states differ most, for their spread."""

from collections.abc import Iterable

import numpy as np
import scipy.linalg

from asr.compiled import kernel


def discriminants(
    labelled: Iterable[tuple[np.ndarray, np.ndarray]], classes: int, dimensions: int
) -> np.ndarray:
    """From ``(vectors, labels)`` pairs, the rows of a projection. Within a class, the projected
    vectors have unit variance."""
    sums, counts, squares = np.empty(0), np.zeros(classes), 0.0
    for vectors, labels in labelled:
        sums = sums if len(sums) else np.zeros((classes, vectors.shape[1]))
        add_rows(sums, labels, vectors)
        counts += np.bincount(labels, minlength=classes)
        squares = squares + (vectors.T @ vectors).astype(float)
    total, mean = counts.sum(), sums.sum(axis=0) / counts.sum()
    explained = sums.T @ (sums / np.maximum(counts, 1)[:, None]) / total
    within = squares / total - explained
    within += (1e-6 + 1e-5 * np.trace(within) / len(within)) * np.eye(len(within))
    directions = scipy.linalg.eigh(explained - np.outer(mean, mean), within)[1]
    return directions[:, ::-1][:, :dimensions].T


@kernel
def add_rows(sums: np.ndarray, labels: np.ndarray, vectors: np.ndarray) -> None:
    """Add each vector to the row of `sums` that its label names."""
    for t in range(len(labels)):
        for i in range(vectors.shape[1]):
            sums[labels[t], i] += vectors[t, i]
