"""An improvement on the paper's classifier: Gaussian classes, with classes for non-stops too.

A tolerance interval knows only the stops, so it cannot reject a non-stop that lies among them.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular

from asr.papers.stops.cues import Candidate
from asr.papers.stops.nearest import Decision
from asr.papers.stops.reference import OTHER, STOPS, Example

_ANSWERS = (*STOPS, OTHER)
_LEAST_EXAMPLES = 10
_RIDGE = 0.05


class GaussianClasses:
    """A full covariance for each stop and for each common non-stop. It needs no known vowel.

    Each covariance is drawn towards the pooled one, which counts as `shrinkage` examples.
    """

    def __init__(
        self, examples: Sequence[Example], cues: Sequence[str], *, burst: bool, shrinkage: float
    ) -> None:
        self._cues, self._burst = cues, burst
        raw = self._vectors([each.token.candidate for each in examples])
        known = np.ma.masked_invalid(raw)
        self._centre, self._scale = known.mean(axis=0).filled(0), known.std(axis=0).filled(0) + 1e-6
        points = self._standard(raw)
        counts = Counter(each[1:] for each in examples)
        keys = [
            (stop, phone if counts[stop, phone] >= _LEAST_EXAMPLES else stop)
            for _, stop, phone in examples
        ]
        groups = {key: points[[each == key for each in keys]] for key in sorted(set(keys))}
        scatters = [(x - x.mean(axis=0)).T @ (x - x.mean(axis=0)) for x in groups.values()]
        pooled = np.sum(scatters, axis=0) / len(points)
        self._classes = []
        for ((stop, _), x), scatter in zip(groups.items(), scatters, strict=True):
            covariance = (scatter + shrinkage * pooled) / (len(x) + shrinkage)
            root = np.linalg.cholesky(covariance + _RIDGE * np.eye(len(pooled)))
            weight = np.log(len(x)) - np.log(root.diagonal()).sum()
            self._classes.append((_ANSWERS.index(stop), x.mean(axis=0), root, weight))

    def decide(self, candidates: Sequence[Candidate]) -> list[Decision]:
        """The likeliest stop for each, rejected if the non-stops together are likelier."""
        if not candidates:
            return []
        points = self._standard(self._vectors(candidates))
        scores = np.full((len(_ANSWERS), len(points)), -np.inf)
        for answer, mean, root, weight in self._classes:
            squares = (solve_triangular(root, (points - mean).T, lower=True) ** 2).sum(axis=0)
            scores[answer] = np.logaddexp(scores[answer], weight - squares / 2)
        return [Decision(STOPS[x[:-1].argmax()], bool(x[:-1].max() > x[-1])) for x in scores.T]

    def _standard(self, vectors: np.ndarray) -> np.ndarray:
        """A value that was not measured is put at the mean."""
        return np.asarray(np.nan_to_num((vectors - self._centre) / self._scale))

    def _vectors(self, candidates: Sequence[Candidate]) -> np.ndarray:
        rows = []
        for each in candidates:
            row = list(each.vowel_formants) if "transitions" in self._cues else []
            for cue in map(each.cues.get, self._cues):
                for final in (False, True):
                    here = cue is not None and cue.final == final
                    row += [float(here), *(cue.values if cue and here else (np.nan, np.nan))]
            rows.append([*row, *each.burst] if self._burst else row)
        return np.array(rows)
