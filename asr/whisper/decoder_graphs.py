"""Writes Whisper's decoder as two ONNX graphs with 8-bit weights.

The *memory* graph runs once for an utterance. It turns ``encoded``, ``(1, frames, width)``, into
what each layer n attends to: ``audio_keys_n``, ``(heads, 1, 64, frames)``, and ``audio_values_n``,
``(heads, 1, frames, 64)``. The *step* graph takes those, and these:

| Input | Shape | Meaning |
|---|---|---|
| ``embedded`` | ``(1, tokens, width)`` | The new tokens, with their positions added |
| ``past_keys_n``, ``past_values_n`` | ``(1, past, width)`` | The key-value cache |
| ``bias`` | ``(1, 1, tokens, past + tokens)`` | 0 where one token may attend to another |
| ``audio_bias`` | ``(frames,)`` | Added to the attention scores of the audio |

It gives ``next``, ``(1, tokens, vocabulary)``, the log probability of each token after each of the
new ones; and their own ``keys_n`` and ``values_n``.
"""

from collections.abc import Mapping

import numpy as np

from asr.whisper.builder import HEAD_WIDTH, RUNTIME, Builder, Graph

_ABSENT = ""  # in place of an optional input


def memory_graph(weights: Mapping[str, np.ndarray], depth: int) -> Graph:
    """Its input is layer-normalised already, but lacks the encoder's last gain and bias."""
    builder = _DecoderBuilder(weights)
    gain, bias = builder.parameters("encoder.layer_norm")
    encoded = builder.node("Add", builder.node("Mul", "encoded", gain), bias)
    for n in range(depth):
        own = f"decoder.layers.{n}.encoder_attn"
        keys = builder.by_head(builder.linear(encoded, f"{own}.k_proj"))
        values = builder.by_head(builder.linear(encoded, f"{own}.v_proj"))
        builder.node("Transpose", keys, perm=[1, 2, 3, 0], outputs=[f"audio_keys_{n}"])
        builder.node("Transpose", values, perm=[1, 2, 0, 3], outputs=[f"audio_values_{n}"])
    return builder.graph({"encoded": [1, "frames", builder.width]}, builder.audio_shapes(depth))


def step_graph(weights: Mapping[str, np.ndarray], depth: int, embeddings: np.ndarray) -> Graph:
    """`weights` are named as in Hugging Face's model. It predicts the `embeddings`' tokens."""
    builder = _StepBuilder(weights)
    width = builder.width
    inputs = builder.audio_shapes(depth)
    inputs["embedded"] = [1, "tokens", width]
    inputs["bias"] = [1, 1, "tokens", "keys"]
    inputs["audio_bias"] = ["frames"]
    outputs: dict[str, list[int | str]] = {"next": [1, "tokens", "vocabulary"]}
    x = "embedded"
    for n in range(depth):
        x = builder.node("Add", x, builder.self_attention(x, n))
        x = builder.node("Add", x, builder.cross_attention(x, n))
        x = builder.node("Add", x, builder.feed_forward(x, f"decoder.layers.{n}"))
        inputs |= {f"past_{part}_{n}": [1, "past", width] for part in ("keys", "values")}
        outputs |= {f"{part}_{n}": [1, "tokens", width] for part in ("keys", "values")}
    x = builder.layer_norm(x, "decoder.layer_norm")
    no_bias = np.zeros(len(embeddings), np.float32)
    logits = builder.affine(x, embeddings.T, no_bias, after_gelu=False)
    builder.node("LogSoftmax", logits, axis=2, outputs=["next"])
    return builder.graph(inputs, outputs)


class _DecoderBuilder(Builder):
    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        super().__init__(weights)
        self.width = len(weights["decoder.layer_norm.bias"])
        self._heads = self.width // HEAD_WIDTH

    def audio_shapes(self, depth: int) -> dict[str, list[int | str]]:
        shapes: dict[str, list[int | str]] = {}
        for n in range(depth):
            shapes[f"audio_keys_{n}"] = [self._heads, 1, HEAD_WIDTH, "frames"]
            shapes[f"audio_values_{n}"] = [self._heads, 1, "frames", HEAD_WIDTH]
        return shapes

    def by_head(self, x: str) -> str:
        """From ``(1, rows, width)`` to ``(rows, heads, 1, 64)``."""
        return self.node("Reshape", x, np.array([-1, self._heads, 1, HEAD_WIDTH], np.int64))


class _StepBuilder(_DecoderBuilder):
    def affine(self, x: str, matrix: np.ndarray, bias: np.ndarray, *, after_gelu: bool) -> str:
        """A step has a few tokens, so one scale serves them all, and one operator is enough."""
        inputs = x, *self.quantized(matrix), _ABSENT, bias
        return self.node("DynamicQuantizeMatMul", *inputs, domain=RUNTIME)

    def self_attention(self, x: str, n: int) -> str:
        own = f"decoder.layers.{n}.self_attn"
        y = self.layer_norm(x, f"{own}_layer_norm")
        y = self.linear(y, *(f"{own}.{part}_proj" for part in "qkv"))
        self.node("Split", y, axis=2, outputs=[f"queries_{n}", f"keys_{n}", f"values_{n}"])
        keys = self.node("Concat", f"past_keys_{n}", f"keys_{n}", axis=1)
        values = self.node("Concat", f"past_values_{n}", f"values_{n}", axis=1)
        inputs = f"queries_{n}", keys, values, _ABSENT, _ABSENT, "bias"
        y = self.node("MultiHeadAttention", *inputs, num_heads=self._heads, domain=RUNTIME)
        return self.linear(y, f"{own}.out_proj")

    def cross_attention(self, x: str, n: int) -> str:
        """Each token's query is multiplied alone. A product of matrices, like the fused operator,
        would rearrange all the audio at every step."""
        own = f"decoder.layers.{n}.encoder_attn"
        queries = self.linear(self.layer_norm(x, f"{own}_layer_norm"), f"{own}.q_proj")
        queries = self.node("Mul", queries, np.array(HEAD_WIDTH**-0.5, np.float32))
        queries = self.node("Transpose", self.by_head(queries), perm=[1, 0, 2, 3])
        scores = self.node("Add", self.node("MatMul", queries, f"audio_keys_{n}"), "audio_bias")
        y = self.node("MatMul", self.node("Softmax", scores, axis=3), f"audio_values_{n}")
        y = self.node("Transpose", y, perm=[1, 0, 2, 3])
        y = self.node("Reshape", y, np.array([1, -1, self.width], np.int64))
        return self.linear(y, f"{own}.out_proj")
