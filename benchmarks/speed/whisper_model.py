"""Converts OpenAI's ``whisper-small`` to faster-whisper's format, with 8-bit weights.

So both sides start from one download. CTranslate2's own converter would need PyTorch.
"""

import json
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from ctranslate2.specs import WhisperSpec
from safetensors.numpy import load_file
from tokenizers import Tokenizer

from asr.whisper.checkpoint import find_checkpoint

NAME = "openai/whisper-small"
LAYERS = HEADS = 12

Tensors = Mapping[str, np.ndarray]


def convert_whisper(folder: Path) -> Path:
    """Write the model into a new `folder`, and return that."""
    tensors = load_file(find_checkpoint(NAME))
    spec = WhisperSpec(LAYERS, HEADS, LAYERS, HEADS)
    _fill_encoder(spec.encoder, _within(tensors, "model.encoder"))
    _fill_decoder(spec.decoder, _within(tensors, "model.decoder"))

    folder.mkdir()
    tokenizer = Tokenizer.from_file(shutil.copy(find_checkpoint(NAME, "tokenizer.json"), folder))
    tokens = tokenizer.get_vocab()
    spec.register_vocabulary(sorted(tokens, key=tokens.__getitem__))
    generation = json.loads(find_checkpoint(NAME, "generation_config.json").read_bytes())
    spec.config.suppress_ids = generation["suppress_tokens"]
    spec.config.suppress_ids_begin = generation["begin_suppress_tokens"]
    spec.config.lang_ids = sorted(generation["lang_to_id"].values())
    spec.config.alignment_heads = generation["alignment_heads"]
    spec.validate()
    spec.optimize("int8")
    spec.save(str(folder))
    return folder


def _fill_encoder(encoder: Any, tensors: Tensors) -> None:
    _fill(encoder.conv1, tensors, "conv1")
    _fill(encoder.conv2, tensors, "conv2")
    for layer, own in _fill_stack(encoder, tensors):
        _fill_attention(layer.self_attention, own, "self_attn", ("qkv",))


def _fill_decoder(decoder: Any, tensors: Tensors) -> None:
    decoder.embeddings.weight = decoder.projection.weight = tensors["embed_tokens.weight"]
    for layer, own in _fill_stack(decoder, tensors):
        _fill_attention(layer.self_attention, own, "self_attn", ("qkv",))
        _fill_attention(layer.attention, own, "encoder_attn", ("q", "kv"))


def _fill_stack(stack: Any, tensors: Tensors) -> list[tuple[Any, Tensors]]:
    """All that the encoder and the decoder have alike. Returns each layer with its tensors."""
    stack.position_encodings.encodings = tensors["embed_positions.weight"]
    _fill_norm(stack.layer_norm, tensors, "layer_norm")
    layers = [(layer, _within(tensors, f"layers.{n}")) for n, layer in enumerate(stack.layer)]
    for layer, own in layers:
        _fill_norm(layer.ffn.layer_norm, own, "final_layer_norm")
        _fill(layer.ffn.linear_0, own, "fc1")
        _fill(layer.ffn.linear_1, own, "fc2")
    return layers


def _fill_attention(attention: Any, tensors: Tensors, name: str, fused: tuple[str, ...]) -> None:
    """`fused` says which projections share a matrix."""
    _fill_norm(attention.layer_norm, tensors, f"{name}_layer_norm")
    for linear, parts in zip(attention.linear, (*fused, ["out"]), strict=True):
        _fill(linear, tensors, *(f"{name}.{part}_proj" for part in parts))


def _fill(layer: Any, tensors: Tensors, *names: str) -> None:
    weights = {name: tensors[f"{name}.weight"] for name in names}
    biases = [tensors.get(f"{name}.bias", np.zeros(len(x), x.dtype)) for name, x in weights.items()]
    layer.weight, layer.bias = np.concatenate(list(weights.values())), np.concatenate(biases)


def _fill_norm(norm: Any, tensors: Tensors, name: str) -> None:
    norm.gamma, norm.beta = tensors[f"{name}.weight"], tensors[f"{name}.bias"]


def _within(tensors: Tensors, module: str) -> Tensors:
    prefix = f"{module}."
    return {name.removeprefix(prefix): x for name, x in tensors.items() if name.startswith(prefix)}
