"""A model: everything that transcribing needs, and the one file that holds it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from asr.acoustic.model import AcousticModel
from asr.errors import AsrError
from asr.features.settings import FeatureSettings
from asr.formats.archive import read_archive, write_archive
from asr.formats.arpa import format_arpa, parse_arpa
from asr.language import language_named
from asr.language.lexicon import Lexicon, Pronunciation
from asr.lm.ngram import NGram
from asr.search.settings import SearchSettings

FORMAT_VERSION = 1

_HEADER = "model.json"
_ZIP_NAME_OFFSET = 30


@dataclass(frozen=True, eq=False)
class Model:
    """`docs/formats.md` describes how each part is stored."""

    features: FeatureSettings
    cepstral_mean: np.ndarray  # of the training speech, shape (cepstra + 1,)
    acoustic: AcousticModel
    lexicon: Lexicon
    lm: NGram
    search: SearchSettings
    training: Mapping[str, Any]  # what it was trained on, and how; for people to read

    def save(self, path: Path) -> None:
        """Write the model. An earlier one at `path` stays whole until this one is."""
        check_destination(path)
        header = {
            "format_version": FORMAT_VERSION,
            "kind": "hmm",
            "language": self.lexicon.language.name,
            "language_options": self.lexicon.language.options(),
            "features": self.features.model_dump(),
            "search": self.search.model_dump(),
            "training": self.training,
        }
        members = {
            _HEADER: header,
            "cepstral_mean.npy": self.cepstral_mean,
            **self.acoustic.to_members(),
            "lexicon.json": self.lexicon.entries,
            "lm.arpa": format_arpa(self.lm.tables),
        }
        if path.is_dir():
            path.rmdir()
        write_archive(path, members)

    @classmethod
    def load(cls, path: Path) -> "Model":
        """Read a model. Nothing in the file is executed."""
        if not path.is_file():
            inside = path / "model"
            remedy = f"Did you mean {inside}?" if inside.is_file() else "Make one with 'asr train'."
            raise AsrError(f"There is no model at {path}. {remedy}")
        try:
            members = read_archive(path)
            version = members[_HEADER]["format_version"]
            if version <= FORMAT_VERSION:
                return cls._from_members(members)
        except (AsrError, LookupError, ValueError, TypeError, AttributeError) as error:
            reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
            reason = reason.removeprefix(f"{path} cannot be read (").rstrip(").")
            problem = f"{path} is damaged or is not a model ({reason})."
            raise AsrError(f"{problem} Check the path, or copy or train it again.") from None
        raise AsrError(
            f"{path} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade the toolkit."
        )

    @classmethod
    def _from_members(cls, members: Mapping[str, Any]) -> "Model":
        header = members[_HEADER]
        entries = {
            word: tuple(Pronunciation(tuple(phones), float(share)) for phones, share in ways)
            for word, ways in members["lexicon.json"].items()
        }
        model = cls(
            FeatureSettings.parse(header["features"]),
            members["cepstral_mean.npy"].astype(float),
            AcousticModel.from_members(members),
            Lexicon(language_named(header["language"], **header["language_options"]), entries),
            NGram(parse_arpa(members["lm.arpa"], "lm.arpa")),
            SearchSettings.parse(header["search"]),
            dict(header["training"]),
        )
        dimensions = model.features.dimensions
        if (
            model.acoustic.mixtures.means.shape[1] != dimensions
            or model.cepstral_mean.shape != (dimensions // 3,)
            or not np.isfinite(model.cepstral_mean).all()
            or not all(
                way.phones and way.probability > 0 for each in entries.values() for way in each
            )
        ):
            raise ValueError("its parts do not fit together")
        return model


def check_destination(path: Path) -> None:
    """Refuse a path at which saving a model would destroy something that is not a model."""
    if path.is_dir() and any(path.iterdir()):
        raise AsrError(f"{path} is a folder, and a model is one file. Try {path / 'model'}.")
    if path.is_file() and path.stat().st_size and not _is_model(path):
        raise AsrError(f"{path} exists and is not a model. Remove it, or choose another path.")
    existing = next(parent for parent in path.absolute().parents if parent.exists())
    if not existing.is_dir():
        raise AsrError(f"{path} cannot be written: {existing} is not a folder.")


def _is_model(path: Path) -> bool:
    """Looks only at the name of the first member, so that a model that was cut short counts."""
    with path.open("rb") as file:
        head = file.read(_ZIP_NAME_OFFSET + len(_HEADER))
    return head.startswith(b"PK") and head.endswith(_HEADER.encode())
