"""The acoustic model, and its form as arrays for storing."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from asr.acoustic.hmms import Hmms
from asr.acoustic.mixtures import Mixtures
from asr.acoustic.quantized import QuantizedMixtures
from asr.acoustic.scorer import Scorer
from asr.acoustic.topology import PAUSES, STATES
from asr.acoustic.tree import LEAF, NO_STATE, TiedStates

WORD_INTERNAL_MEMBER = "trees/word_internal.json"

_MIXTURE_PARTS = ("offsets", "weights", "means", "variances")
_BASIS, _MAX_BASIS = "adaptive/basis", 1000


@dataclass(frozen=True, eq=False)
class AcousticModel(Hmms):
    """The HMMs, with a mixture of Gaussians for each tied state."""

    mixtures: Mixtures
    adaptive: Mixtures | None = None  # the same states, for features after an fMLLR transform
    fmllr_basis: np.ndarray | None = None  # for those transforms: see adaptation/basis.py

    @cached_property
    def scorer(self) -> Scorer:
        """The speaker-independent scorer."""
        return Scorer(QuantizedMixtures.of(self.mixtures).score)

    @cached_property
    def typical_lead(self) -> float:
        """How far the median Gaussian is ahead of silence at its own mean. Only for a model with
        one Gaussian a state and one variance, as a hybrid is."""
        means = self.mixtures.means
        silence = self.silence_states
        distances = np.square(means[:, None] - means[silence]) / self.mixtures.variances[silence]
        return float(np.median(distances.sum(axis=2).min(axis=1)) / 2)

    @property
    def tied_states(self) -> int:
        """Their number, which is that of the scores of a frame."""
        return self.mixtures.states

    def speaker_adapted(self) -> "AcousticModel":
        """This model with its adaptive mixtures, if it has any, in place of the others."""
        return self.with_only(self.adaptive or self.mixtures)

    def with_only(self, mixtures: Mixtures) -> "AcousticModel":
        """This model with other mixtures, and no second pass."""
        return replace(self, mixtures=mixtures, adaptive=None, fmllr_basis=None)

    def with_contexts(self, *, cross_word: bool) -> "AcousticModel":
        """This model with cross-word or with word-internal contexts."""
        return replace(self, tying=replace(self.tying, cross_word=cross_word))

    def to_members(self) -> dict[str, Any]:
        """The model as members of an archive."""
        return {
            "phones.json": self.phones,
            "transitions.npy": self.transitions,
            "trees/roots.npy": self.tying.roots,
            "trees/nodes.npy": self.tying.nodes,
            "trees/questions.npy": self.tying.questions,
            "trees/question_names.json": self.tying.question_names,
            **({} if self.tying.cross_word else {WORD_INTERNAL_MEMBER: True}),
            **_mixture_members("mixtures", self.mixtures),
            **(_mixture_members("adaptive", self.adaptive) if self.adaptive else {}),
            **({} if self.fmllr_basis is None else {f"{_BASIS}.npy": self.fmllr_basis}),
        }

    @classmethod
    def from_members(cls, members: Mapping[str, Any]) -> "AcousticModel":
        """Undo `to_members`. Raises ValueError if the parts do not fit together."""

        def array(name: str, dtype: type) -> np.ndarray:
            return np.ascontiguousarray(members[f"{name}.npy"], dtype)

        if not isinstance(word_internal := members.get(WORD_INTERNAL_MEMBER, False), bool):
            raise ValueError(f"{WORD_INTERNAL_MEMBER} is neither true nor false")
        tying = TiedStates(
            array("trees/roots", np.int32),
            array("trees/nodes", np.int32),
            array("trees/questions", bool),
            tuple(members["trees/question_names.json"]),
            cross_word=not word_internal,
        )

        def mixtures(folder: str) -> Mixtures:
            floats = (array(f"{folder}/{name}", float) for name in _MIXTURE_PARTS[1:])
            return Mixtures(array(f"{folder}/offsets", np.int64), *floats)

        model = cls(
            tuple(members["phones.json"]),
            array("transitions", float),
            tying,
            mixtures("mixtures"),
            mixtures("adaptive") if any(name.startswith("adaptive/") for name in members) else None,
            array(_BASIS, np.float32) if f"{_BASIS}.npy" in members else None,
        )
        adapted = model.speaker_adapted()
        # The kernels do not check their indices, so a file's must be checked here.
        if not (
            all(each._has_valid_mixtures() and each._has_valid_trees() for each in (model, adapted))
            and adapted.mixtures.means.shape == model.mixtures.means.shape
            and model._has_valid_hmms()
            and model._has_valid_basis()
        ):
            raise ValueError("its arrays do not fit together")
        return model

    def _has_valid_mixtures(self) -> bool:
        mixtures = self.mixtures
        return bool(
            mixtures.offsets.ndim == 1
            and mixtures.offsets[0] == 0
            and (np.diff(mixtures.offsets) > 0).all()
            and mixtures.means.ndim == 2
            and mixtures.means.shape == mixtures.variances.shape
            and mixtures.weights.shape == mixtures.means.shape[:1] == (mixtures.offsets[-1],)
            and (mixtures.weights > 0).all()
            and (mixtures.variances > 0).all()
            and np.isfinite(mixtures.packed).all()
        )

    def _has_valid_basis(self) -> bool:
        basis = self.fmllr_basis
        size = self.mixtures.means.shape[1]
        return basis is None or bool(
            basis.shape[1:] == (size, size + 1)
            and 1 < len(basis) <= _MAX_BASIS
            and np.abs(basis).max() < 1e6
            and np.linalg.slogdet(basis[0, :, :-1])[0] > 0
        )

    def _has_valid_trees(self) -> bool:
        tying = self.tying
        question, _, yes, no = tying.nodes.T
        inner = question != LEAF
        children = np.stack([yes, no])[:, inner]
        return bool(
            tying.roots.shape == (len(self.phones), STATES)
            and tying.questions.shape == (len(tying.question_names), len(self.phones))
            and ((tying.roots >= NO_STATE) & (tying.roots < len(tying.nodes))).all()
            and ((question >= LEAF) & (question < len(tying.questions))).all()
            and ((children > np.flatnonzero(inner)) & (children < len(tying.nodes))).all()
            and ((yes[~inner] >= 0) & (yes[~inner] < self.mixtures.states)).all()
        )

    def _has_valid_hmms(self) -> bool:
        present = self.tying.roots != NO_STATE
        return bool(
            self.phones[: len(PAUSES)] == PAUSES
            and self.transitions.shape == (len(self.phones), STATES, STATES + 1)
            and present[:, 0].all()
            and (present[:, :-1] >= present[:, 1:]).all()
            and (self.transitions >= 0).all()
            and np.allclose(self.transitions.sum(axis=2), present)
        )


def _mixture_members(folder: str, mixtures: Mixtures) -> dict[str, np.ndarray]:
    return {f"{folder}/{name}.npy": getattr(mixtures, name) for name in _MIXTURE_PARTS}
