"""Finds Whisper's published weights, in a folder or on the Hugging Face hub, and reads them."""

import errno
import hashlib
import logging
import shutil
from pathlib import Path

import numpy as np

from asr.errors import AsrError
from asr.runtime.progress import log
from asr.whisper.graph import BANDS

HUB_NAMES = ("openai/whisper-tiny", "openai/whisper-base", "openai/whisper-small")
FOLDER_VARIABLE = "ASR_ENCODER"

_FILE = "model.safetensors"
_PREFIXES = ("model.encoder.", "encoder.")
_DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EACCES, errno.EROFS, errno.ENOTDIR)


class HubUnreachable(AsrError):
    """The weights are not on this machine, and cannot be downloaded."""


def is_folder(source: str) -> bool:
    """Whether an encoder's name is to be taken as a folder's."""
    return source not in HUB_NAMES or Path(source).is_dir()


def find_checkpoint(source: str) -> Path:
    """The file of weights for a name in `HUB_NAMES`, or for a folder."""
    if not is_folder(source):
        return _from_hub(source)
    if not (path := Path(source).expanduser() / _FILE).is_file():
        raise AsrError(
            f"The encoder '{source}' is neither a folder with a {_FILE} nor one of "
            f"{', '.join(HUB_NAMES)}. If its folder has moved, name it in {FOLDER_VARIABLE}."
        )
    return path


def read_encoder_weights(path: Path) -> dict[str, np.ndarray]:
    """The encoder's tensors as float32, by their names within it. The decoder's are not read."""
    from safetensors import SafetensorError, safe_open

    try:
        with safe_open(path, "np") as file:
            weights = {
                name.removeprefix(prefix): file.get_tensor(name).astype(np.float32, copy=False)
                for name in file.keys()  # noqa: SIM118 (it is not a mapping)
                for prefix in _PREFIXES
                if name.startswith(prefix)
            }
    except (SafetensorError, OSError, TypeError) as error:
        raise AsrError(
            f"{path.resolve()} cannot be read ({error}). Delete it, and download it again."
        ) from None
    if not layer_count(weights) or np.shape(weights.get("conv1.weight", []))[1:2] != (BANDS,):
        raise AsrError(
            f"{path} has no Whisper encoder of {BANDS} mel bands. "
            f"Use one of {', '.join(HUB_NAMES)}."
        )
    return weights


def layer_count(weights: dict[str, np.ndarray]) -> int:
    """The number of transformer layers."""
    return sum(name.endswith(".fc1.weight") for name in weights)


def checksum_of(weights: dict[str, np.ndarray]) -> str:
    """The SHA-256 of the tensors in order of name, which saving them anew does not change."""
    summed = hashlib.sha256()
    for name in sorted(weights):
        summed.update(np.ascontiguousarray(weights[name], "<f4").data)
    return summed.hexdigest()


def _from_hub(name: str) -> Path:
    import huggingface_hub as hub
    from huggingface_hub.constants import HF_HUB_CACHE
    from huggingface_hub.utils.tqdm import disable_progress_bars

    if isinstance(cached := hub.try_to_load_from_cache(name, _FILE), str):
        return Path(cached)
    elsewhere = "Free some space, or set HF_HOME to a folder on another disk."
    try:
        size = hub.get_hf_file_metadata(hub.hf_hub_url(name, _FILE)).size or 0
        existing = next(each for each in Path(HF_HUB_CACHE, _FILE).parents if each.exists())
        if size > (free := shutil.disk_usage(existing).free):
            raise AsrError(
                f"The encoder {name} needs {size / 1e6:.0f} MB in {HF_HUB_CACHE}, "
                f"and {free / 1e6:.0f} MB are free. {elsewhere}",
                code="cannot_write",
            )
        log.warning("Downloading the encoder %s, once: %.0f MB.", name, size / 1e6)
        if not log.isEnabledFor(logging.INFO):
            disable_progress_bars()
        return Path(hub.hf_hub_download(name, _FILE))
    except AsrError:
        raise
    except Exception as error:  # each HTTP client that the hub's library has used has its own
        if isinstance(error, OSError) and error.errno in _DISK_ERRORS:
            raise AsrError(
                f"The encoder cannot be saved in {HF_HUB_CACHE}: {error.strerror}. {elsewhere}",
                code="cannot_write",
            ) from None
        reason = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        raise HubUnreachable(
            f"The encoder {name} cannot be downloaded ({reason}). Connect to the internet and try "
            f"again. Or copy {_FILE} from https://huggingface.co/{name} into a folder, and name "
            f"the folder in the environment variable {FOLDER_VARIABLE}.",
            code="download_failed",
        ) from None
