"""The optional extras, and the message for one that is not installed."""

import importlib.util
import shlex
import subprocess
import sys

from asr.errors import AsrError

# Each extra's modules, with their requirements as pyproject.toml has them.
EXTRAS = {
    "synthesis": {"espeakng_loader": "espeakng-loader>=0.2.4"},
    "hybrid": {
        "huggingface_hub": "huggingface_hub>=0.34",
        "onnx": "onnx>=1.16",
        "onnxruntime": "onnxruntime>=1.20",
        "safetensors": "safetensors>=0.4.3",
        "tokenizers": "tokenizers>=0.20",
        "wordfreq": "wordfreq>=3.1",
    },
    "word-hmm": {"hmmlearn": "hmmlearn>=0.3.3,<0.4"},
    "kenlm": {"kenlm": "ufal.kenlm>=26.4.1"},
    "parquet": {"pyarrow": "pyarrow>=15"},
    "sphinx": {"pocketsphinx": "pocketsphinx>=5.1"},
    "cluster": {"distributed": "dask[distributed]>=2024.1"},
    "bench": {
        "faster_whisper": "faster-whisper",
        "kaldi_hmm_gmm": "kaldi-hmm-gmm",
        "kaldi_native_fbank": "kaldi-native-fbank",
        "kaldifst": "kaldifst<1.8",
        "pocketsphinx": "pocketsphinx>=5.1",
    },
    "server": {
        "prometheus_client": "prometheus-client>=0.20",
        "python_multipart": "python-multipart>=0.0.18",
        "starlette": "starlette>=0.47",
        "uvicorn": "uvicorn>=0.35",
        "websockets": "websockets>=15",
    },
}
# These joined their extra after its release, so what worked without them must go on working.
_ADDED_LATER = {"tokenizers", "wordfreq"}


def require_extra(extra: str, needed_by: str, *, also: str | None = None) -> None:
    """Stop with the command that installs `extra`, unless it is there, with the module `also`.

    The command names the extra's packages, because this project's own name on an index would be
    a stranger's; and this interpreter, because the ``pip`` on the path may be another's.
    """
    needed = [module for module in EXTRAS[extra] if module == also or module not in _ADDED_LATER]
    if not all(importlib.util.find_spec(module) for module in needed):
        words = [sys.executable, "-m", "pip", "install", "--prefer-binary"]
        start = subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
        packages = " ".join(f'"{each}"' for each in EXTRAS[extra].values())
        raise AsrError(
            f"{needed_by} needs the extra '{extra}'. Run: {start} {packages}",
            code="missing_extra",
            extra=extra,
        )
