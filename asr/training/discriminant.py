"""The hybrid's classifier: a linear discriminant of the tied states, on the encoder's frames.

It is held as one Gaussian a state, all with one variance, in the space of an LDA projection. That
is the same classifier, and scoring, aligning and adapting need nothing new.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from asr.acoustic.mixtures import Mixtures
from asr.training.lda import class_statistics, lda_matrix
from asr.training.settings import HybridSettings
from asr.training.shards import Shard, TrainingSet, aligned_in
from asr.whisper.graph import STRIDE


def encoder_statistics(data: TrainingSet, states: int) -> list[np.ndarray]:
    """The `class_statistics` of encoder frames, whose alignments have two states for each."""
    return data.sums(partial(_statistics, states), "Discriminant")


def train_discriminant(
    statistics: Sequence[np.ndarray], settings: HybridSettings
) -> tuple[np.ndarray, Mixtures]:
    """The projection, with its offset as a last column, and each class's Gaussian."""
    counts, sums, squares = statistics
    dimensions = min(settings.dimensions, int(np.count_nonzero(counts)) - 1)
    matrix = lda_matrix(statistics, dimensions, shrinkage=settings.shrinkage)
    means = (sums / np.maximum(counts, 1)[:, None]) @ matrix.T
    within = (np.sum(matrix @ squares * matrix) - counts @ np.square(means).sum(1)) / counts.sum()
    scale = np.sqrt(len(matrix) / within)  # so that the mean variance within a class is 1
    centre = counts @ means / counts.sum()
    means = np.where(counts[:, None] > 0, means - centre, 0.0)
    # Neighbouring frames say much the same, so a wider variance scales the scores down.
    variances = np.full(means.shape, 1 / settings.acoustic_scale)
    return scale * np.column_stack([matrix, -centre]), Mixtures.single(scale * means, variances)


def _statistics(states: int, shards: list[Shard]) -> tuple[np.ndarray, ...]:
    def labelled(shard: Shard) -> list[tuple[np.ndarray, np.ndarray]]:
        pairs = [(frames, own["tied"][::STRIDE]) for _, frames, own in aligned_in([shard])]
        if not pairs:
            return []
        frames, labels = zip(*pairs, strict=True)
        return [(np.concatenate(frames, dtype=np.float32), np.concatenate(labels))]

    width = shards[0].frames.read().shape[1]
    return class_statistics((each for shard in shards for each in labelled(shard)), states, width)
