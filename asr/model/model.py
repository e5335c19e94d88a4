"""A model: everything that transcribing needs, and the one file that holds it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from asr.acoustic.model import AcousticModel
from asr.errors import AsrError
from asr.features.front_end import FrontEnd
from asr.features.mfcc_front_end import MfccFrontEnd
from asr.language import language_named
from asr.language.lexicon import Lexicon, Pronunciation
from asr.lm.ngram import NGram
from asr.model.file import BUILT_IN, read_model, write_model
from asr.model.ngram_members import ngram_from_members, ngram_to_members
from asr.search.grammar import is_large
from asr.search.settings import SearchSettings
from asr.writing.style import Style

KIND = "hmm"
SYNTHETIC_WARNING = (
    "This model has heard only synthetic speech, and will not understand people. For Turkish, use "
    f"the model {BUILT_IN}. Or record your own voice with 'asr record DATA', and train on that."
)


@dataclass(frozen=True, eq=False)
class Model:
    """`docs/formats.md` describes how each part is stored."""

    front_end: FrontEnd
    acoustic: AcousticModel
    lexicon: Lexicon
    lm: NGram
    search: SearchSettings
    training: Mapping[str, Any]  # what it was trained on, and how
    style: Style = field(default_factory=Style)  # of its texts

    @property
    def is_synthetic(self) -> bool:
        """Whether no part of it has heard a person. Whisper's encoder has."""
        return bool(self.training.get("synthetic")) and not self.front_end.is_pretrained

    @property
    def is_turkish_hybrid(self) -> bool:
        """Whether it can have a second pass."""
        return self.front_end.is_pretrained and self.lexicon.language.name == "tr"

    def untrimmed(self) -> "Model":
        """With its `FrontEnd.untrimmed`."""
        return replace(self, front_end=self.front_end.untrimmed())

    def header(self) -> dict[str, Any]:
        """The settings and the description, as plain data."""
        return {
            "kind": KIND,
            "language": self.lexicon.language.name,
            "language_options": self.lexicon.language.options(),
            **self.front_end.header(),
            "search": self.search.model_dump(exclude_none=True),  # as earlier releases read it
            "training": self.training,
        }

    def save(self, path: Path) -> None:
        """Write the model. An earlier one at `path` stays whole until this one is."""
        members = {
            **self.front_end.to_members(),
            **self.acoustic.to_members(),
            "lexicon.json": self.lexicon.entries,
            **ngram_to_members(self.lm),
            **self.style.to_members(),
        }
        write_model(path, self.header(), members)

    @classmethod
    def load(cls, path: Path) -> "Model":
        """Read a model of this kind."""
        kind, model = read_model(
            path, lambda h, m: (h["kind"], h["kind"] == KIND and cls.from_members(h, m))
        )
        if not model:
            raise AsrError(f"{path} is a {kind} model, and this needs monophones or triphones.")
        return model

    @classmethod
    def from_members(cls, header: Mapping[str, Any], members: Mapping[str, Any]) -> "Model":
        """Make the model of a file's contents."""
        entries = {
            word: tuple(Pronunciation(tuple(phones), float(share)) for phones, share in listed)
            for word, listed in members["lexicon.json"].items()
        }
        model = cls(
            front_end_of(header, members),
            AcousticModel.from_members(members),
            Lexicon(language_named(header["language"], **header["language_options"]), entries),
            ngram_from_members(members),
            SearchSettings.parse(header["search"]),
            dict(header["training"]),
            Style.from_members(members),
        )
        is_valid = all(x.phones and x.probability > 0 for each in entries.values() for x in each)
        if not is_valid or model.acoustic.mixtures.means.shape[1] != model.front_end.dimensions:
            raise ValueError("its parts do not fit together")
        return model


def words_to_list(lm: NGram) -> list[str]:
    """The words whose pronunciations a model keeps. A large n-gram's would slow every start."""
    return [] if is_large(lm) else lm.vocabulary


def front_end_of(header: Mapping[str, Any], members: Mapping[str, Any]) -> FrontEnd:
    """The front end that a model file's contents describe."""
    if "encoder" in header or any(name.startswith("encoder/") for name in members):
        from asr.features.encoder.front_end import EncoderFrontEnd

        return EncoderFrontEnd.from_members(header, members)
    return MfccFrontEnd.from_members(header, members)
