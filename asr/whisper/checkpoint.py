"""Finds Whisper's published weights, in a folder or on the Hugging Face hub, and reads them."""

import errno
import hashlib
import logging
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from asr.errors import AsrError
from asr.runtime.progress import log
from asr.whisper.graph import BANDS
from asr.whisper.vocabulary import load_tokenizer

# A model has its encoder's checksum, so a later commit on the hub must not change what is fetched.
REVISIONS = {
    "openai/whisper-tiny": "169d4a4341b33bc18d8881c4b69c2e104e1cc0af",
    "openai/whisper-base": "e37978b90ca9030d5170a5c07aadb050351a65bb",
    "openai/whisper-small": "973afd24965f72e36ca33b3055d56a652f456b4d",
}
HUB_NAMES = tuple(REVISIONS)
FOLDER_VARIABLE = "ASR_ENCODER"
WEIGHTS_FILE = "model.safetensors"
TOKENIZER_FILE = "tokenizer.json"

_RETRY_SECONDS = (1, 2, 4, 8, 16)
_MAX_RETRY_SECONDS = 60  # whatever the hub asks for
_DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EACCES, errno.EROFS, errno.ENOTDIR)


class HubUnreachable(AsrError):
    """The weights are not on this machine, and cannot be downloaded."""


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
        return _from_hub(source, file)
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


def _from_hub(name: str, file: str) -> Path:
    import huggingface_hub as hub
    from huggingface_hub.constants import HF_HUB_CACHE

    _remove_orphans(HF_HUB_CACHE, name)
    if isinstance(cached := hub.try_to_load_from_cache(name, file, revision=REVISIONS[name]), str):
        return Path(cached)
    waits = list(_RETRY_SECONDS)
    while True:
        try:
            return _download(HF_HUB_CACHE, name, file)
        except Exception as error:  # each HTTP client that the hub's library has used has its own
            response = _response_of(error)
            if not (waits and _is_busy(response)):
                raise _explained(error, HF_HUB_CACHE, name) from None
        asked = response.headers.get("Retry-After", "")
        wait = max(waits.pop(0), min(int(asked), _MAX_RETRY_SECONDS) if asked.isdecimal() else 0)
        log.warning("The hub answered HTTP %d. Trying again in %d s.", response.status_code, wait)
        time.sleep(wait)


def _download(cache: str, name: str, file: str) -> Path:
    import huggingface_hub as hub
    from huggingface_hub.utils.tqdm import disable_progress_bars

    size = hub.get_hf_file_metadata(hub.hf_hub_url(name, file, revision=REVISIONS[name])).size or 0
    existing = next(each for each in Path(cache, file).parents if each.exists())
    if size > (free := shutil.disk_usage(existing).free):
        needs = f"it needs {size / 1e6:.0f} MB, and {free / 1e6:.0f} MB are free"
        raise OSError(errno.ENOSPC, needs)
    log.warning("Downloading %s of %s, once: %.0f MB.", file, name, size / 1e6)
    if not log.isEnabledFor(logging.INFO):
        disable_progress_bars()
    return Path(hub.hf_hub_download(name, file, revision=REVISIONS[name]))


def _remove_orphans(cache: str, name: str) -> None:
    """Delete what killed downloads left. One that is under way holds its file's lock."""
    # The library never resumes ETAG.RANDOM.incomplete. Its older releases resume ETAG.incomplete.
    folder = f"models--{name.replace('/', '--')}"
    with suppress(OSError):
        for orphan in Path(cache, folder, "blobs").glob("*.*.incomplete"):
            lock = Path(cache, ".locks", folder, f"{orphan.name.partition('.')[0]}.lock")
            with suppress(OSError), FileLock(lock, timeout=0):
                orphan.unlink()


def _response_of(error: BaseException | None) -> Any:
    """The HTTP response that caused an error, or None. The library wraps some in others."""
    while error and getattr(error, "response", None) is None:
        error = error.__cause__
    return getattr(error, "response", None)


def _is_busy(response: Any) -> bool:
    return response is not None and (response.status_code == 429 or response.status_code >= 500)


def _explained(error: Exception, cache: str, name: str) -> AsrError:
    if isinstance(error, OSError) and error.errno in _DISK_ERRORS:
        remedy = "Free some space, or set HF_HOME to a folder on another disk."
        problem = f"{name} cannot be saved in {cache}: {error.strerror}."
        return AsrError(f"{problem} {remedy}", code="cannot_write")
    by_hand = (
        f"Or copy {WEIGHTS_FILE} and {TOKENIZER_FILE} from "
        f"https://huggingface.co/{name}/tree/{REVISIONS[name]} into a folder, "
        f"and name the folder in the environment variable {FOLDER_VARIABLE}."
    )
    if (response := _response_of(error)) is None:
        reason = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        problem = f"{name} cannot be downloaded ({reason})."
        remedy = "Connect to the internet and try again."
        return HubUnreachable(f"{problem} {remedy} {by_hand}", code="download_failed")
    problem = f"{name} cannot be downloaded (the hub answered HTTP {response.status_code})."
    remedy = "Check any proxy, HF_ENDPOINT or HF_TOKEN that you have set."
    if _is_busy(response):
        remedy = "The hub is busy or down. Try again in a few minutes."
    return HubUnreachable(f"{problem} {remedy} {by_hand}", code="download_failed")
