"""Writes Whisper's encoder as an ONNX graph with 8-bit weights.

The graph differs from the published one in two ways. It takes any frames, and not 30 s of them.
And each layer also attends to the keys and values of a *context*: frames encoded before.

| Input | Shape | Meaning |
|---|---|---|
| ``mel`` | ``(1, bands, mel frames)`` | |
| ``chosen`` | ``(frames,)`` | Which of the 20 ms frames in ``mel`` to encode |
| ``positions`` | ``(frames,)`` | Their places in Whisper's window |
| ``bias`` | ``(1, 1, frames, context + frames)`` | Added to the attention scores |
| ``context_keys_n``, ``context_values_n`` | ``(1, context, width)`` | For layer n, from 1 |

Outputs are ``hidden_n``, ``keys_n`` and ``values_n``, each ``(1, frames, width)``.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

BANDS = 80  # of the log mel spectrogram
HEAD_WIDTH = 64
STRIDE = 2  # mel frames to an encoder frame

_OPSET, _IR_VERSION = 17, 9
_RUNTIME = "com.microsoft"  # the domain of ONNX Runtime's own, fused operators
_ABSENT = ""  # in place of an optional input
# Without VNNI, an x86 processor adds pairs of products in 16 bits, which ±127 would overflow.
_LARGEST_WEIGHT = 63
_LARGEST_INPUT, _ZERO_POINT = 127, 128
_LEAST_FRAME_PEAK = 0.2  # just beyond the lowest value of a GELU


class Graph(NamedTuple):
    """A serialised ONNX model, and by name the 8-bit matrices that it leaves out.

    Inside the model, they would be copied several times at every start.
    """

    model: bytes
    matrices: dict[str, np.ndarray]


def encoder_graph(weights: Mapping[str, np.ndarray], depth: int) -> Graph:
    """The first `depth` layers, given `weights` that are named as in Hugging Face's encoder."""
    from onnx import TensorProto, helper

    graph, width = _Builder(weights), len(weights["conv1.bias"])

    def frames_of(name: str, count: str) -> Any:
        return helper.make_tensor_value_info(name, TensorProto.FLOAT, [1, count, width])

    inputs = [
        helper.make_tensor_value_info("mel", TensorProto.FLOAT, [1, BANDS, "mel_frames"]),
        helper.make_tensor_value_info("chosen", TensorProto.INT64, ["frames"]),
        helper.make_tensor_value_info("positions", TensorProto.INT64, ["frames"]),
        helper.make_tensor_value_info("bias", TensorProto.FLOAT, [1, 1, "frames", "keys"]),
    ]
    outputs, hidden = [], graph.embedding()
    for n in range(1, depth + 1):
        hidden = graph.layer(hidden, n, heads=width // HEAD_WIDTH)
        inputs += [frames_of(f"context_{part}_{n}", "context") for part in ("keys", "values")]
        outputs += [frames_of(f"{part}_{n}", "frames") for part in ("hidden", "keys", "values")]
    whole = helper.make_graph(graph.nodes, "encoder", inputs, outputs, graph.constants)
    opsets = [helper.make_opsetid("", _OPSET), helper.make_opsetid(_RUNTIME, 1)]
    model = helper.make_model(whole, opset_imports=opsets, ir_version=_IR_VERSION)
    return Graph(model.SerializeToString(), graph.matrices)


class _Builder:
    """Collects nodes. Each method returns the name of the value that it computes."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self._weights = weights
        self.nodes: list[Any] = []
        self.constants: list[Any] = []
        self.matrices: dict[str, np.ndarray] = {}

    def embedding(self) -> str:
        """Two convolutions, which halve the frame rate, plus each frame's position.

        The second is a linear layer on three frames side by side, for the chosen frames only.
        """
        x = self._gelu(self._node("Conv", "mel", *self._parameters("conv1"), pads=[1, 1]))
        x = self._node("Transpose", x, perm=[0, 2, 1])
        x = self._node("Pad", x, np.array([0, 1, 0, 0, 1, 0], np.int64))
        first = self._node("Mul", "chosen", np.array(STRIDE, np.int64))
        first = self._node("Unsqueeze", first, np.array([1], np.int64))
        x = self._node("Gather", x, self._node("Add", first, np.arange(3, dtype=np.int64)), axis=1)
        x = self._node("Reshape", x, np.array([0, 0, -1], np.int64))
        x = self._gelu(self._linear(x, "conv2", after_gelu=True))
        positions = self._node("Gather", self._weights["embed_positions.weight"], "positions")
        return self._node("Add", x, positions)

    def layer(self, x: str, n: int, *, heads: int) -> str:
        """Self-attention and a feed-forward network, each added to its input."""
        own = f"layers.{n - 1}"
        y = self._node("LayerNormalization", x, *self._parameters(f"{own}.self_attn_layer_norm"))
        y = self._linear(y, *(f"{own}.self_attn.{part}_proj" for part in "qkv"))
        self._node("Split", y, axis=2, outputs=[f"queries_{n}", f"keys_{n}", f"values_{n}"])
        keys, values = (
            self._node("Concat", f"context_{part}_{n}", f"{part}_{n}", axis=1)
            for part in ("keys", "values")
        )
        inputs = f"queries_{n}", keys, values, _ABSENT, _ABSENT, "bias"
        y = self._node("MultiHeadAttention", *inputs, num_heads=heads, domain=_RUNTIME)
        x = self._node("Add", x, self._linear(y, f"{own}.self_attn.out_proj"))
        y = self._node("LayerNormalization", x, *self._parameters(f"{own}.final_layer_norm"))
        y = self._linear(self._gelu(self._linear(y, f"{own}.fc1")), f"{own}.fc2", after_gelu=True)
        return self._node("Add", x, y, outputs=[f"hidden_{n}"])

    def _gelu(self, x: str) -> str:
        return self._node("Gelu", x, domain=_RUNTIME)

    def _linear(self, x: str, *names: str, after_gelu: bool = False) -> str:
        """Linear layers side by side, as one 8-bit product.

        Each frame is quantised on a scale of its own, since a few frames have values hundreds of
        times the others'. The scales are applied to the product.
        """
        matrices, biases = zip(*map(self._parameters, names), strict=True)
        matrix = np.concatenate(matrices).T.reshape(-1, sum(map(len, biases)))
        steps = np.maximum(np.abs(matrix).max(axis=0), 1e-12) / np.float32(_LARGEST_WEIGHT)
        weights = self._matrix(np.round(matrix / steps).astype(np.int8, order="C"))

        peaks = [self._node("ReduceMax", x, axes=[2])]
        if not after_gelu:
            peaks.append(self._node("Neg", self._node("ReduceMin", x, axes=[2])))
        peak = self._node("Max", *peaks, np.array(_LEAST_FRAME_PEAK, np.float32))
        scale = self._node("Div", peak, np.array(_LARGEST_INPUT, np.float32))
        scales = self._node("Reshape", scale, np.array([-1], np.int64))
        zero = np.array(_ZERO_POINT, np.uint8)
        zeros = self._node("Expand", zero, self._node("Shape", scales))
        x = self._node("QuantizeLinear", x, scales, zeros, axis=1)
        one = np.array(1, np.float32)
        x = self._node("MatMulIntegerToFloat", x, weights, one, steps, zero, domain=_RUNTIME)
        return self._node("Add", self._node("Mul", x, scale), np.concatenate(biases))

    def _matrix(self, values: np.ndarray) -> str:
        """A constant that the model names but does not hold."""
        from onnx import TensorProto

        name = f"matrix_{len(self.matrices)}"
        tensor = TensorProto(name=name, data_type=TensorProto.INT8, dims=values.shape)
        tensor.data_location = TensorProto.EXTERNAL
        tensor.external_data.add(key="location", value=name)
        self.constants.append(tensor)
        self.matrices[name] = values
        return name

    def _parameters(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """A layer's weights and its bias, which the keys' projection lacks."""
        weights = self._weights[f"{name}.weight"]
        return weights, self._weights.get(f"{name}.bias", np.zeros(len(weights), np.float32))

    def _node(
        self, operator: str, *inputs: str | np.ndarray, outputs: list[str] | None = None, **how: Any
    ) -> str:
        from onnx import helper, numpy_helper

        names = []
        for each in inputs:
            if not isinstance(each, str):
                self.constants.append(numpy_helper.from_array(each, f"c{len(self.constants)}"))
            names.append(each if isinstance(each, str) else self.constants[-1].name)
        outputs = outputs or [f"v{len(self.nodes)}"]
        self.nodes.append(helper.make_node(operator, names, outputs, **how))
        return outputs[0]
