"""Writes Whisper's encoder as an ONNX graph with 8-bit weights.

The graph differs from the published one in two ways. It takes any frames, and not 30 s of them.
And each layer also attends to the keys and values of a *context*: frames encoded before.

| Input | Shape | Meaning |
|---|---|---|
| ``mel`` | ``(1, bands, mel frames)`` | |
| ``chosen`` | ``(frames,)`` | Which of the 20 ms frames in ``mel`` to encode |
| ``positions`` | ``(frames,)`` | Their places in Whisper's window |
| ``kept`` | ``(rows,)`` | Which of those frames' keys and values to give |
| ``bias`` | ``(1, context + frames, heads, 1)`` | Added to the attention scores of each key |
| ``context_keys_n``, ``context_values_n`` | ``(1, context, width)`` | For layer n, from 1 |

Outputs are ``hidden_n``, ``(1, frames, width)``, and ``keys_n`` and ``values_n``,
``(1, rows, width)``. An output stays in memory for the whole run, even if nobody asks for it.
"""

from collections.abc import Mapping

import numpy as np

from asr.whisper.builder import HEAD_WIDTH, RUNTIME, Builder, Graph

BANDS = 80  # of the log mel spectrogram
STRIDE = 2  # mel frames to an encoder frame


def encoder_graph(weights: Mapping[str, np.ndarray], depth: int) -> Graph:
    """The first `depth` layers, given `weights` that are named as in Hugging Face's encoder."""
    builder = _EncoderBuilder(weights)
    width = len(weights["conv1.bias"])
    heads = width // HEAD_WIDTH
    inputs: dict[str, list[int | str]] = {
        "mel": [1, BANDS, "mel_frames"],
        "chosen": ["frames"],
        "positions": ["frames"],
        "kept": ["rows"],
        "bias": [1, "keys", heads, 1],
    }
    outputs: dict[str, list[int | str]] = {}
    hidden = builder.embedding()
    for n in range(1, depth + 1):
        hidden = builder.layer(hidden, n, heads=heads)
        inputs |= {f"context_{part}_{n}": [1, "context", width] for part in ("keys", "values")}
        outputs[f"hidden_{n}"] = [1, "frames", width]
        outputs |= {f"{part}_{n}": [1, "rows", width] for part in ("keys", "values")}
    return builder.graph(inputs, outputs, integers=["chosen", "positions", "kept"])


class _EncoderBuilder(Builder):
    def gelu(self, x: str) -> str:
        """By its tanh approximation, which takes half the time and errs far less than 8 bits."""
        return self.node("FastGelu", x, domain=RUNTIME)

    def embedding(self) -> str:
        """Two convolutions, which halve the frame rate, plus each frame's position.

        The second is a linear layer on three frames side by side, for the chosen frames only.
        """
        x = self.gelu(self.node("Conv", "mel", *self.parameters("conv1"), pads=[1, 1]))
        x = self.node("Transpose", x, perm=[0, 2, 1])
        x = self.node("Pad", x, np.array([0, 1, 0, 0, 1, 0], np.int64))
        first = self.node("Mul", "chosen", np.array(STRIDE, np.int64))
        first = self.node("Unsqueeze", first, np.array([1], np.int64))
        x = self.node("Gather", x, self.node("Add", first, np.arange(3, dtype=np.int64)), axis=1)
        x = self.node("Reshape", x, np.array([0, 0, -1], np.int64))
        x = self.gelu(self.linear(x, "conv2", after_gelu=True))
        positions = self.node("Gather", self.weights["embed_positions.weight"], "positions")
        return self.node("Add", x, positions)

    def layer(self, x: str, n: int, *, heads: int) -> str:
        """Self-attention and a feed-forward network, each added to its input."""
        own = f"layers.{n - 1}"
        y = self.layer_norm(x, f"{own}.self_attn_layer_norm")
        y = self.linear(y, *(f"{own}.self_attn.{part}_proj" for part in "qkv"))
        self.node("Split", y, axis=2, outputs=[f"queries_{n}", f"new_keys_{n}", f"new_values_{n}"])
        keys = self.with_context(f"keys_{n}")
        values = self.with_context(f"values_{n}")
        y = self.attention(f"queries_{n}", keys, values, heads)
        x = self.node("Add", x, self.linear(y, f"{own}.self_attn.out_proj"))
        return self.node("Add", x, self.feed_forward(x, own), outputs=[f"hidden_{n}"])

    def with_context(self, name: str) -> str:
        """A layer's new keys or values, after the context's. The kept ones are output as `name`."""
        self.node("Gather", f"new_{name}", "kept", axis=1, outputs=[name])
        return self.node("Concat", f"context_{name}", f"new_{name}", axis=1)

    def attention(self, queries: str, keys: str, values: str, heads: int) -> str:
        """The bias is one more dimension of each head's keys, where the queries have a constant.

        Given as a bias, it would keep ONNX Runtime from working in blocks that fit the processor's
        cache (flash attention), and all the scores of 30 s would be in memory at once.
        """
        scale = HEAD_WIDTH**-0.5
        by_head = np.array([1, -1, heads, HEAD_WIDTH], np.int64)
        flat = np.array([0, 0, -1], np.int64)
        one_more = np.array([0, 0, 0, 0, 0, 0, 0, 1], np.int64)
        queries = self.node("Reshape", queries, by_head)
        queries = self.node("Pad", queries, one_more, np.array(1 / scale, np.float32))
        keys = self.node("Concat", self.node("Reshape", keys, by_head), "bias", axis=3)
        inputs = self.node("Reshape", queries, flat), self.node("Reshape", keys, flat), values
        return self.node(
            "MultiHeadAttention", *inputs, num_heads=heads, scale=scale, domain=RUNTIME
        )
