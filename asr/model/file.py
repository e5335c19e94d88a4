"""The file that holds a model of any kind: an archive whose first member is its header."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from asr.errors import AsrError
from asr.formats.archive import read_archive, write_archive

FORMAT_VERSION = 4
BUILT_IN = "tr-weather"
GENERAL = "tr"  # built in too, and made of the other's file

_HEADER = "model.json"
_KNOWN_MEMBERS = r"""(?x) lm\.arpa
    | (model|phones|lexicon|writing|words|threshold|syllables|phonemes|dictionary)\.json
    | (trees/question_names|trees/word_internal|lm/words|templates/labels)\.json
    | ( cepstral_mean | transitions | (encoder/)?projection | trees/(roots|nodes|questions)
      | (mixtures|adaptive)/(offsets|weights|means|variances) | adaptive/basis
      | lm/(starts|keys|suffixes|probabilities|backoffs|listed)
      | deviation | channel | primary | secondary | means | covariances | average | similarity
      | templates/(sizes|vectors|lengths|seconds) | words/\d+/(transmat|weights|means|covars)
      )\.npy
"""
_ZIP_NAME_OFFSET = 30
_FIRST_MAPPED_VERSION = 4
_FIRST_SECOND_PASS_VERSION = 4
_FIRST_VERSIONS = {
    "projection.npy": 2,
    "adaptive/offsets.npy": 2,
    "encoder/projection.npy": 3,
    "trees/word_internal.json": 3,
    "lm/keys.npy": 4,
    "writing.json": 4,
}
_HEADER_TYPES = {
    **dict.fromkeys(("kind", "language"), str),
    **dict.fromkeys(
        ("language_options", "features", "encoder", "search", "settings", "training"), dict
    ),
}
_TRAINING_TYPES = {"adaptations": list, "settings": dict}

Loaded = TypeVar("Loaded")


def model_file(path: Path) -> Path:
    """The file of a built-in model, if `path` is its name and no file's. Otherwise `path`."""
    is_built_in = str(path) in (BUILT_IN, GENERAL) and not path.is_file()
    return Path(__file__).with_name(f"{BUILT_IN}.model") if is_built_in else path


def write_model(path: Path, header: Mapping[str, Any], members: Mapping[str, Any]) -> None:
    """Write a model. An earlier one at `path` stays whole until this one is.

    It gets the earliest version that can hold it, so that the most releases can read it.
    """
    version = max(_FIRST_VERSIONS.get(name, 1) for name in (_HEADER, *members))
    if "second_pass" in header.get("search", ()):
        version = max(version, _FIRST_SECOND_PASS_VERSION)
    check_destination(path)
    if path.is_dir():
        path.rmdir()
    contents = {_HEADER: {"format_version": version, **header}, **members}
    write_archive(path, contents, aligned=version >= _FIRST_MAPPED_VERSION)


def read_model(
    path: Path,
    build: Callable[[Mapping[str, Any], Mapping[str, Any]], Loaded],
    *,
    mapped: bool = True,
) -> Loaded:
    """Read a model with ``build(header, members)``. Nothing in the file is executed.

    Unless it may be `mapped`, it is all in memory, and safe from whatever is done to the file.
    """
    if str(path) == GENERAL and not path.is_file():
        from asr.model.general import general_members

        members = general_members(read_model(model_file(path), lambda _, members: members))
        return build(members[_HEADER], members)
    path = model_file(path)
    if not path.is_file():
        inside = path / "model"
        remedy = (
            f"Did you mean {inside}?"
            if inside.is_file()
            else f"Make one with 'asr train', or use {GENERAL} or {BUILT_IN}."
        )
        raise AsrError(f"There is no model at {path}. {remedy}")
    try:
        # First, because a newer version's other members may be unreadable here.
        version = _stated_version(path)
        if version is None or version <= FORMAT_VERSION:
            is_aligned = (version or 1) >= _FIRST_MAPPED_VERSION
            members = read_archive(path, mapped=mapped and is_aligned, only=_KNOWN_MEMBERS)
            _check_types(members)
            return build(members[_HEADER], members)
    except KeyError as error:
        reason = f"it lacks {error}"
    except AsrError as error:
        if error.code == "missing_extra":
            raise
        reason = str(error.fields["reason"] if error.code == "damaged_archive" else error)
    except ValueError as error:
        reason = str(error)
    except (IndexError, TypeError, AttributeError, ArithmeticError):
        reason = "one of its parts has the wrong type or size"
    else:
        raise AsrError(
            f"{path} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade the toolkit."
        )
    problem = f"{path} is damaged or is not a model ({reason.rstrip(').')})."
    raise AsrError(f"{problem} Check the path, or copy or train it again.", code="damaged_model")


def _stated_version(path: Path) -> int | None:
    """None if it cannot be told, whatever the cause: reading the whole file then names that."""
    with suppress(AsrError, KeyError, TypeError):
        version = read_archive(path, only=_HEADER)[_HEADER]["format_version"]
        return version if type(version) is int else None
    return None


def _check_types(members: Mapping[str, Any]) -> None:
    """Check what all kinds of model have in common. Each kind checks its own shapes."""
    header = members[_HEADER]
    if not isinstance(header, dict):
        raise ValueError(f"{_HEADER} is not a JSON object")
    if type(version := header["format_version"]) is not int or not 1 <= version <= FORMAT_VERSION:
        raise ValueError(f"'format_version' in {_HEADER} is not a version")
    _check_keys(header, _HEADER_TYPES)
    training = header["training"]
    _check_keys(training, _TRAINING_TYPES)
    if not all(isinstance(each, dict) for each in training.get("adaptations", [])):
        raise ValueError(f"'adaptations' in {_HEADER} has the wrong type")
    for name, array in members.items():
        if name.endswith(".npy") and not (array.dtype.kind in "biuf" and np.isfinite(array).all()):
            raise ValueError(f"{name} holds something other than finite numbers")


def _check_keys(values: Mapping[str, Any], types: Mapping[str, type]) -> None:
    for key, kind in types.items():
        if key in values and not isinstance(values[key], kind):
            raise ValueError(f"'{key}' in {_HEADER} has the wrong type")


def check_destination(path: Path) -> None:
    """Refuse a path at which saving a model would destroy something that is not a model."""
    if path.is_dir() and any(path.iterdir()):
        raise AsrError(f"{path} is a folder, and a model is one file. Try {path / 'model'}.")
    if path.is_file() and path.stat().st_size and not is_model(path):
        raise AsrError(f"{path} exists and is not a model. Remove it, or choose another path.")
    existing = next(parent for parent in path.absolute().parents if parent.exists())
    if not existing.is_dir():
        raise AsrError(f"{path} cannot be written: {existing} is not a folder.")


def is_model(path: Path) -> bool:
    """Looks only at the name of the first member, so that a model that was cut short counts."""
    with path.open("rb") as file:
        head = file.read(_ZIP_NAME_OFFSET + len(_HEADER))
    return head.startswith(b"PK") and head.endswith(_HEADER.encode())
