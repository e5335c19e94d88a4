"""Finds Whisper's published weights, in a folder or on the Hugging Face hub, and reads them."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from asr.errors import AsrError
from asr.whisper.graph import BANDS
from asr.whisper.hub import FOLDER_VARIABLE, REVISIONS, TOKENIZER_FILE, WEIGHTS_FILE, fetch
from asr.whisper.vocabulary import load_tokenizer

HUB_NAMES = tuple(REVISIONS)


def is_folder(source: str) -> bool:
    """Whether an encoder's name is to be taken as a folder's."""
    return source not in HUB_NAMES or Path(source).is_dir()


class Weights(Mapping[str, np.ndarray]):
    """A checkpoint's tensors below `prefix`, as float32. Each is read when it is asked for."""

    def __init__(self, path: Path, prefix: str = "") -> None:
        self._path = path
        with self._opened() as file:
            stored = {name.removeprefix("model."): name for name in file.keys()}  # noqa: SIM118
        self._names = {x.removeprefix(prefix): stored[x] for x in stored if x.startswith(prefix)}

    def __getitem__(self, name: str) -> np.ndarray:
        stored = self._names[name]
        with self._opened() as file:  # each time, or the pages that were read would stay in memory
            return file.get_tensor(stored).astype(np.float32, copy=False)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        from safetensors import SafetensorError, safe_open

        try:
            with safe_open(self._path, "np") as file:
                yield file
        except (SafetensorError, OSError, TypeError) as error:
            path = self._path.resolve()
            problem = f"{path} cannot be read ({error})."
            raise AsrError(f"{problem} Delete it, and download it again.") from None


def find_checkpoint(source: str, file: str = WEIGHTS_FILE) -> Path:
    """One of the files of a name in `HUB_NAMES`, or of a folder."""
    if not is_folder(source):
        return fetch(source, file)
    if not (path := Path(source).expanduser() / file).is_file():
        raise AsrError(
            f"The encoder '{source}' is neither a folder with a {file} nor one of "
            f"{', '.join(HUB_NAMES)}. If its folder has moved, name it in {FOLDER_VARIABLE}."
        )
    return path


def read_encoder_weights(path: Path) -> Weights:
    """The encoder's tensors, by their names within it."""
    weights = Weights(path, "encoder.")
    if not layer_count(weights) or np.shape(weights.get("conv1.weight", []))[1:2] != (BANDS,):
        raise AsrError(
            f"{path} has no Whisper encoder of {BANDS} mel bands. "
            f"Use one of {', '.join(HUB_NAMES)}."
        )
    return weights


def read_tokenizer(source: str) -> str:
    """The text of the `TOKENIZER_FILE`, once it is known to be a multilingual Whisper's."""
    path = find_checkpoint(source, TOKENIZER_FILE)
    with suppress(Exception):  # the library raises nothing more exact
        text = path.read_text(encoding="utf-8")
        if load_tokenizer(text).token_to_id("<|tr|>") is not None:
            return text
    raise AsrError(
        f"{path.resolve()} is not Whisper's tokenizer. Delete it, and download it again."
    )


def layer_count(weights: Mapping[str, np.ndarray]) -> int:
    """The number of transformer layers."""
    return sum(name.endswith(".fc1.weight") for name in weights)


def checksum_of(weights: Mapping[str, np.ndarray]) -> str:
    """The SHA-256 of the tensors in order of name, which saving them anew does not change."""
    summed = hashlib.sha256()
    for name in sorted(weights):
        summed.update(np.ascontiguousarray(weights[name], "<f4").data)
    return summed.hexdigest()
