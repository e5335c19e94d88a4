"""`phoneme-dp` as a recognizer of isolated words, and its model file."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, Self

import numpy as np

from asr.baselines.base import Spoken, WordSystem
from asr.baselines.phoneme_dp.dictionary import Element, Entry
from asr.baselines.phoneme_dp.filter_bank import CHANNELS, Frames, analyse, equalized
from asr.baselines.phoneme_dp.inventory import SILENCE, Kind
from asr.baselines.phoneme_dp.matching import Matcher
from asr.baselines.phoneme_dp.patterns import Patterns
from asr.baselines.phoneme_dp.phonemes import PhonemeRecognizer
from asr.baselines.phoneme_dp.segmentation import Thresholds
from asr.baselines.phoneme_dp.settings import PhonemeDpSettings
from asr.baselines.phoneme_dp.smoothing import Segment
from asr.baselines.phoneme_dp.training import train_parts
from asr.language.lexicon import Lexicon
from asr.runtime.parallel import ordered_map


class PhonemeDp(WordSystem):
    """Recognises a string of phonemes, and answers with the word that matches it best."""

    name = "phoneme-dp"
    Settings = PhonemeDpSettings
    needs_alignment = True

    settings: PhonemeDpSettings

    def __init__(
        self,
        phonemes: PhonemeRecognizer,
        similarity: np.ndarray,
        entries: Sequence[Entry],
        settings: PhonemeDpSettings,
    ) -> None:
        self.phonemes, self.similarity, self.entries = phonemes, similarity, entries
        self.settings, self.words = settings, [entry.word for entry in entries]
        self._matcher = Matcher(entries)

    @classmethod
    def train(
        cls, examples: Sequence[Spoken], lexicon: Lexicon, settings: Any, *, jobs: int | None
    ) -> Self:
        return cls(*train_parts(examples, lexicon.phone_classes(), settings, jobs=jobs), settings)

    def changed(self, overrides: Mapping[str, Any]) -> Self:
        """The same model with other settings for recognition."""
        settings = self.settings.changed(overrides)
        return type(self)(self.phonemes, self.similarity, self.entries, settings)

    def recognize(
        self, clips: Sequence[np.ndarray], allowed: Collection[str], *, jobs: int | None
    ) -> list[str | None]:
        analysed = list(ordered_map(lambda x: analyse(x, self.settings.rate), clips, jobs=jobs))
        if self.settings.equalize:
            analysed = equalized(analysed, self.phonemes.average)
        means = None
        if self.settings.learn_vowels:
            means = self.phonemes.learn_speaker(filter(None, analysed), alpha=self.settings.alpha)

        def word_in(frames: Frames | None) -> str | None:
            if frames is None:
                return None
            return self.best_word(frames, self.phonemes.segments(frames, means), allowed, means)

        return list(ordered_map(word_in, analysed, jobs=jobs))

    def best_word(
        self,
        frames: Frames,
        string: Sequence[Segment],
        allowed: Collection[str],
        means: np.ndarray | None = None,
    ) -> str | None:
        """The `allowed` word that best matches a string, or None if the restrictions bar all."""
        if not string:
            return None
        if self.settings.match == "likelihoods":
            densities = self.phonemes.patterns.log_densities(frames.spectra, means)
            local = self._matcher.likelihoods(string, densities)
        else:
            local = self._matcher.similarities(string, self.similarity)
        lengths = np.array([each.length for each in string])
        scores = self._matcher.match(local, lengths)
        scores -= self.settings.duration_penalty * self._matcher.misfit(int(lengths.sum()))
        scores[[word not in allowed for word in self.words]] = -np.inf
        return self.words[int(scores.argmax())] if np.isfinite(scores.max()) else None

    def to_members(self) -> dict[str, Any]:
        phonemes = self.phonemes
        return {
            "phonemes.json": [
                [name, Kind(kind).name.lower()]
                for name, kind in zip(phonemes.names, phonemes.kinds, strict=True)
            ],
            "primary.npy": phonemes.thresholds.primary,
            "secondary.npy": phonemes.thresholds.secondary,
            "means.npy": phonemes.patterns.means,
            "covariances.npy": phonemes.patterns.covariances,
            "average.npy": phonemes.average,
            "similarity.npy": self.similarity,
            "dictionary.json": [
                {**entry._asdict(), "elements": [each._asdict() for each in entry.elements]}
                for entry in self.entries
            ],
        }

    @classmethod
    def from_members(cls, members: Mapping[str, Any], settings: Any) -> Self:
        names = [str(name) for name, _ in members["phonemes.json"]]
        kinds = np.array([Kind[kind.upper()] for _, kind in members["phonemes.json"]])
        count = len(names)
        if count < 2 or np.flatnonzero(kinds == Kind.SILENCE).tolist() != [SILENCE]:
            raise ValueError("the phonemes must be silence and then some others")

        def array(name: str, *shape: int) -> np.ndarray:
            values = members[f"{name}.npy"]
            if values.shape != shape or values.dtype.kind != "f" or not np.isfinite(values).all():
                raise ValueError(f"{name}.npy does not fit the phonemes")
            return values.astype(np.float64)

        covariances = array("covariances", count, CHANNELS, CHANNELS)
        is_symmetric = np.allclose(covariances, covariances.transpose(0, 2, 1))
        if not is_symmetric or np.linalg.eigvalsh(covariances).min() <= 0:
            raise ValueError("a covariance is not positive definite")
        phonemes = PhonemeRecognizer(
            names,
            kinds,
            Thresholds(array("primary", 3, 4), array("secondary", 3)),
            Patterns(array("means", count, CHANNELS), covariances),
            array("average", CHANNELS),
        )
        entries = [_read_entry(each, count) for each in members["dictionary.json"]]
        if not entries:
            raise ValueError("the dictionary is empty")
        return cls(phonemes, array("similarity", count, count), entries, settings)


def _read_entry(stored: Mapping[str, Any], phonemes: int) -> Entry:
    elements = [Element(**each) for each in stored["elements"]]
    entry = Entry(str(stored["word"]), elements, stored["shortest"], stored["longest"])
    fits = all(
        tuple(map(type, each)) == (int, int, float, int, bool, bool)
        and 0 <= each.main < phonemes
        and 0 <= each.sub < phonemes
        and 0 <= each.weight <= 1
        and each.most_segments in (2, 3)
        for each in elements
    )
    if not (elements and fits and 0 < entry.shortest <= entry.longest < np.inf):
        raise ValueError(f"the entry of '{entry.word}' does not fit the phonemes")
    return entry
