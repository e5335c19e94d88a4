"""Downloads Whisper's files from the Hugging Face hub, into the hub's own cache."""

import errno
import logging
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from filelock import FileLock

from asr.errors import AsrError
from asr.runtime.progress import log

# A model has its encoder's checksum, so a later commit on the hub must not change what is fetched.
REVISIONS = {
    "openai/whisper-tiny": "169d4a4341b33bc18d8881c4b69c2e104e1cc0af",
    "openai/whisper-base": "e37978b90ca9030d5170a5c07aadb050351a65bb",
    "openai/whisper-small": "973afd24965f72e36ca33b3055d56a652f456b4d",
}
FOLDER_VARIABLE = "ASR_ENCODER"
WEIGHTS_FILE = "model.safetensors"
TOKENIZER_FILE = "tokenizer.json"

_RETRY_SECONDS = (1, 2, 4, 8, 16)
_MAX_RETRY_SECONDS = 60  # whatever the hub asks for
_DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EACCES, errno.EROFS, errno.ENOTDIR)
_ELSEWHERE = "Free some space, or set HF_HOME to a folder on another disk."


class HubUnreachable(AsrError):
    """The weights are not on this machine, and cannot be downloaded."""


def fetch(name: str, file: str) -> Path:
    """A file of one of the `REVISIONS`, which is downloaded unless it is in the cache."""
    import huggingface_hub as hub

    _remove_orphans(name)
    if isinstance(cached := hub.try_to_load_from_cache(name, file, revision=REVISIONS[name]), str):
        return Path(cached)
    waits = list(_RETRY_SECONDS)
    while True:
        try:
            return _download(name, file)
        except AsrError:
            raise
        except Exception as error:  # each HTTP client that the hub's library has used has its own
            response = _response_of(error)
            if not (waits and _is_busy(response)):
                raise _explained(error, name) from None
        asked = response.headers.get("Retry-After", "")
        wait = max(waits.pop(0), min(int(asked), _MAX_RETRY_SECONDS) if asked.isdecimal() else 0)
        log.warning("The hub answered HTTP %d. Trying again in %d s.", response.status_code, wait)
        time.sleep(wait)


def _download(name: str, file: str) -> Path:
    import huggingface_hub as hub
    from huggingface_hub.constants import HF_HUB_CACHE
    from huggingface_hub.utils.tqdm import disable_progress_bars

    size = hub.get_hf_file_metadata(hub.hf_hub_url(name, file, revision=REVISIONS[name])).size or 0
    existing = next(each for each in Path(HF_HUB_CACHE, file).parents if each.exists())
    if size > (free := shutil.disk_usage(existing).free):
        raise AsrError(
            f"{name} needs {size / 1e6:.0f} MB in {HF_HUB_CACHE}, "
            f"and {free / 1e6:.0f} MB are free. {_ELSEWHERE}",
            code="cannot_write",
        )
    log.warning("Downloading %s of %s, once: %.0f MB.", file, name, size / 1e6)
    if not log.isEnabledFor(logging.INFO):
        disable_progress_bars()
    return Path(hub.hf_hub_download(name, file, revision=REVISIONS[name]))


def _remove_orphans(name: str) -> None:
    """Delete what killed downloads left. One that is under way holds its file's lock.

    Older releases of the library resume ``ETAG.incomplete``, so that stays. Newer ones write
    ``ETAG.RANDOM.incomplete``, and never look at it again.
    """
    from huggingface_hub.constants import HF_HUB_CACHE

    folder = f"models--{name.replace('/', '--')}"
    with suppress(OSError):
        for orphan in Path(HF_HUB_CACHE, folder, "blobs").glob("*.*.incomplete"):
            lock = Path(HF_HUB_CACHE, ".locks", folder, f"{orphan.name.partition('.')[0]}.lock")
            with suppress(OSError), FileLock(lock, timeout=0):
                orphan.unlink()


def _response_of(error: BaseException | None) -> Any:
    """The HTTP response that caused an error, or None. The library wraps some in others."""
    while error and getattr(error, "response", None) is None:
        error = error.__cause__
    return getattr(error, "response", None)


def _is_busy(response: Any) -> bool:
    return response is not None and (response.status_code == 429 or response.status_code >= 500)


def _explained(error: Exception, name: str) -> AsrError:
    from huggingface_hub.constants import HF_HUB_CACHE

    if isinstance(error, OSError) and error.errno in _DISK_ERRORS:
        problem = f"{name} cannot be saved in {HF_HUB_CACHE}: {error.strerror}."
        return AsrError(f"{problem} {_ELSEWHERE}", code="cannot_write")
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
    return HubUnreachable(f"{problem} {remedy} {by_hand}")  # that code blames the connection
