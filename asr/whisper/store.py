"""Converts an encoder once, keeps it in the user's cache, and loads it once in each process."""

import os
import threading
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from asr.errors import AsrError
from asr.formats.archive import read_archive, write_archive
from asr.runtime.extras import require_extra
from asr.runtime.options import Options
from asr.runtime.progress import log
from asr.runtime.user_cache import CACHE_VARIABLE, cache_folder
from asr.whisper import checkpoint
from asr.whisper.encoder import Encoder
from asr.whisper.graph import Graph, encoder_graph

_CONVERSION = 2  # in the cache's file names. Raise it when the graph or the padding changes.
_loading = threading.Lock()


class EncoderSpec(Options):
    """Which encoder a model needs: its name or folder, its weights, and the layers it reads."""

    name: str
    checksum: str = Field(pattern="^[0-9a-f]{64}$")
    layers: tuple[Annotated[int, Field(ge=1, le=64)], ...] = Field(min_length=1)


def specify_encoder(name: str, layers: Sequence[int] = ()) -> EncoderSpec:
    """Find an encoder for training. By default, its last layer and the last but two are read."""
    name = os.environ.get(checkpoint.FOLDER_VARIABLE) or name
    weights, _ = _weights_of(name)
    depth = checkpoint.layer_count(weights)
    if max(layers, default=0) > depth:
        raise AsrError(f"{name} has {depth} layers, so hybrid.layers cannot have {max(layers)}.")
    return EncoderSpec(
        name=str(Path(name).expanduser().resolve()) if checkpoint.is_folder(name) else name,
        checksum=checkpoint.checksum_of(weights),
        layers=tuple(sorted(set(layers or (max(depth - 2, 1), depth)))),
    )


def load_encoder(spec: EncoderSpec) -> Encoder:
    """The encoder from the cache. If it is not there, it is fetched and converted first."""
    with _loading:
        return _load(spec, cache_folder())


@lru_cache(maxsize=2)
def _load(spec: EncoderSpec, folder: Path) -> Encoder:
    require_extra("hybrid", "A hybrid model")
    path = folder / f"encoder-{spec.checksum[:20]}-{max(spec.layers)}-v{_CONVERSION}.zip"
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises in a folder that cannot be read)
        try:
            arrays = {name.removesuffix(".npy"): x for name, x in read_archive(path).items()}
            model, padding = arrays.pop("model").tobytes(), arrays.pop("padding")
            return Encoder(Graph(model, arrays), spec.layers, padding)
        except Exception:  # a damaged byte can raise any error in the archive's decompressors
            log.warning("%s is damaged, so the encoder is converted again.", path)
    return _convert(spec, path)


def _convert(spec: EncoderSpec, path: Path) -> Encoder:
    weights, file = _weights_of(spec.name)
    if checkpoint.checksum_of(weights) != spec.checksum:
        raise AsrError(
            f"{file.resolve()} is damaged, or is not the encoder that this model was trained with "
            f"({spec.name}, checksum {spec.checksum[:12]}). Delete it to have it downloaded again, "
            f"or name the right one's folder in {checkpoint.FOLDER_VARIABLE}."
        )
    if max(spec.layers) > checkpoint.layer_count(weights):
        raise AsrError(f"The model asks for a layer that {spec.name} lacks. Train it again.")
    log.info("Converting the encoder, once")
    graph = encoder_graph(weights, max(spec.layers))
    del weights
    encoder = Encoder(graph, spec.layers, None)
    arrays = {"model": np.frombuffer(graph.model, np.uint8), "padding": encoder.padding}
    try:
        write_archive(path, {f"{name}.npy": x for name, x in (arrays | graph.matrices).items()})
    except AsrError as error:
        log.warning(
            "The encoder is not cached, so each start will be slow. %s %s names the folder.",
            error,
            CACHE_VARIABLE,
        )
    return encoder


def _weights_of(name: str) -> tuple[dict[str, np.ndarray], Path]:
    require_extra("hybrid", "A hybrid model")
    file = checkpoint.find_checkpoint(os.environ.get(checkpoint.FOLDER_VARIABLE) or name)
    return checkpoint.read_encoder_weights(file), file
