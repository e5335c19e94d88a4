"""Converts an encoder or a decoder once, keeps it in the cache, and loads it once in a process."""

import os
import threading
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import Field

from asr.errors import AsrError
from asr.formats.archive import read_archive, write_archive
from asr.language.turkish.frequencies import word_frequencies
from asr.language.turkish.spelling import capitalize
from asr.runtime.extras import require_extra
from asr.runtime.heap import trim_heap
from asr.runtime.options import Options
from asr.runtime.progress import log
from asr.runtime.user_cache import CACHE_VARIABLE, cache_folder
from asr.whisper import checkpoint
from asr.whisper.builder import Graph
from asr.whisper.decoder import Decoder, Tables
from asr.whisper.decoder_graphs import memory_graph, step_graph
from asr.whisper.encoder import WINDOW, Encoder
from asr.whisper.graph import encoder_graph
from asr.whisper.vocabulary import Vocabulary, turkish_tokens

# In the cache's file names. Raise one when what its file holds changes.
_ENCODER_VERSION = 4
_DECODER_VERSION = 4
_SILENCE_STEP = 50  # each row of the decoder's silence stands for so many positions

_loading = threading.Lock()
_loading_decoder = threading.Lock()

Members = dict[str, Any]  # of an archive
Part = TypeVar("Part", Encoder, Decoder)


class EncoderSpec(Options):
    """Which encoder a model needs: its name or folder, its weights, and the layers it reads."""

    name: str
    checksum: str = Field(pattern="^[0-9a-f]{64}$")
    layers: tuple[Annotated[int, Field(ge=1, le=64)], ...] = Field(min_length=1)


def specify_encoder(name: str, layers: Sequence[int] = ()) -> EncoderSpec:
    """Find an encoder for training. By default, its last layer and the last but two are read."""
    name = _source(name)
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
        return _load_encoder(spec, cache_folder())


def is_cached(spec: EncoderSpec) -> bool:
    """Whether the encoder can be loaded with no download."""
    return os.path.isfile(_encoder_file(spec, cache_folder()))  # noqa: PTH113 (as in `_cached`)


def load_decoder(spec: EncoderSpec) -> Decoder:
    """The same for the decoder that belongs to that encoder."""
    with _loading_decoder:
        return _load_decoder(spec, cache_folder())


@lru_cache(maxsize=2)
def _load_encoder(spec: EncoderSpec, folder: Path) -> Encoder:
    def build(members: Members) -> Encoder:
        padding = members.pop("padding.npy").copy()  # so that the file need not stay mapped
        return Encoder(_graph_in(members, ""), spec.layers, padding)

    require_extra("hybrid", "A hybrid model")
    encoder = _cached(
        _encoder_file(spec, folder), "encoder", partial(_converted_encoder, spec), build
    )
    trim_heap()
    return encoder


@lru_cache(maxsize=2)
def _load_decoder(spec: EncoderSpec, folder: Path) -> Decoder:
    def build(members: Members) -> Decoder:
        tables = Tables(*(members[f"{name}.npy"].copy() for name in Tables._fields))
        vocabulary = Vocabulary(members["tokenizer.txt"], members["tokens.json"])
        return Decoder(
            _graph_in(members, "memory/"), _graph_in(members, "step/"), tables, vocabulary
        )

    path = folder / f"decoder-{spec.checksum[:20]}-{max(spec.layers)}-v{_DECODER_VERSION}.zip"
    decoder = _cached(path, "decoder", partial(_converted_decoder, spec), build)
    trim_heap()
    return decoder


def _encoder_file(spec: EncoderSpec, folder: Path) -> Path:
    return folder / f"encoder-{spec.checksum[:20]}-{max(spec.layers)}-v{_ENCODER_VERSION}.zip"


def _cached(
    path: Path, part: str, convert: Callable[[], Members], build: Callable[[Members], Part]
) -> Part:
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises in a folder that cannot be read)
        try:
            return build(read_archive(path, mapped=True))
        except Exception:  # a damaged byte can raise any error in the archive's decompressors
            log.warning("%s is damaged, so the %s is converted again.", path, part)
    members = convert()
    try:
        write_archive(path, members, aligned=True)
    except AsrError as error:
        log.warning(
            "The %s is not cached, so each start will be slow. %s %s names the folder.",
            part,
            error,
            CACHE_VARIABLE,
        )
    return build(members)


def _converted_encoder(spec: EncoderSpec) -> Members:
    weights, _ = _checked_weights(spec)
    if max(spec.layers) > checkpoint.layer_count(weights):
        raise AsrError(f"The model asks for a layer that {spec.name} lacks. Train it again.")
    log.info("Converting the encoder, once")
    graph = encoder_graph(weights, max(spec.layers))
    return {"padding.npy": Encoder(graph, spec.layers, None).padding, **_members_of(graph, "")}


def _converted_decoder(spec: EncoderSpec) -> Members:
    log.info("Converting Whisper's decoder for the second pass, once")
    encoder_weights, file = _checked_weights(spec)
    if max(spec.layers) != (last := checkpoint.layer_count(encoder_weights)):
        raise AsrError(
            f"The second pass needs the encoder's last layer, {last}, and this model stops at "
            f"{max(spec.layers)}. Leave it out, or train with {last} in hybrid.layers."
        )
    depth = checkpoint.layer_count(checkpoint.Weights(file, "decoder."))
    if not depth:
        raise AsrError(f"{file} has no decoder, which the second pass needs. Use the whole file.")
    tokenizer = checkpoint.read_tokenizer(_source(spec.name))
    words = list(word_frequencies(trusted=()))
    tokens = turkish_tokens(tokenizer, [*words, *map(capitalize, words)])
    vocabulary = Vocabulary(tokenizer, tokens)
    weights = checkpoint.Weights(file)
    embeddings = weights["decoder.embed_tokens.weight"][tokens]
    encoder = load_encoder(spec)
    ends = np.arange(0, WINDOW, _SILENCE_STEP) + _SILENCE_STEP
    silence = encoder.last_layer(encoder.encode_silence().hidden)[ends - _SILENCE_STEP // 2]
    positions = weights["decoder.embed_positions.weight"]
    tables = Tables(embeddings.astype(np.float16), positions, silence, ends)
    return {
        "tokenizer.txt": tokenizer,
        "tokens.json": tokens,
        **{f"{name}.npy": table for name, table in tables._asdict().items()},
        **_members_of(memory_graph(weights, depth), "memory/"),
        **_members_of(step_graph(weights, depth, embeddings[: len(vocabulary.texts)]), "step/"),
    }


def _members_of(graph: Graph, folder: str) -> Members:
    arrays = {"model": np.frombuffer(graph.model, np.uint8), **graph.matrices}
    return {f"{folder}{name}.npy": array for name, array in arrays.items()}


def _graph_in(members: Members, folder: str) -> Graph:
    arrays = {Path(name).stem: x for name, x in members.items() if name.startswith(folder)}
    return Graph(arrays.pop("model").tobytes(), arrays)


def _checked_weights(spec: EncoderSpec) -> tuple[checkpoint.Weights, Path]:
    weights, file = _weights_of(spec.name)
    if checkpoint.checksum_of(weights) != spec.checksum:
        raise AsrError(
            f"{file.resolve()} is damaged, or is not the encoder that this model was trained with "
            f"({spec.name}, checksum {spec.checksum[:12]}). Delete it to have it downloaded again, "
            f"or name the right one's folder in {checkpoint.FOLDER_VARIABLE}."
        )
    return weights, file


def _weights_of(name: str) -> tuple[checkpoint.Weights, Path]:
    require_extra("hybrid", "A hybrid model")
    file = checkpoint.find_checkpoint(_source(name))
    return checkpoint.read_encoder_weights(file), file


def _source(name: str) -> str:
    return os.environ.get(checkpoint.FOLDER_VARIABLE) or name
