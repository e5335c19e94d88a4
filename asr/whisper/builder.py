"""What the encoder's and the decoder's ONNX graphs share: layers with 8-bit weights."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

HEAD_WIDTH = 64
RUNTIME = "com.microsoft"  # the domain of ONNX Runtime's own, fused operators

_OPSET, _IR_VERSION = 17, 9
# Without VNNI, an x86 processor adds pairs of products in 16 bits, which ±127 would overflow.
_LARGEST_WEIGHT = 63
_LARGEST_INPUT, _ZERO_POINT = 127, 128
_LEAST_FRAME_PEAK = 0.2  # just beyond the lowest value of a GELU

Shapes = Mapping[str, Sequence[int | str]]  # by name. A size that varies has a name too

_MOST_THREADS = 4  # an operator is too small for more

_threads = 1  # for one run of a session. As a rule, the callers' own threads share the work.


@contextmanager
def splitting_each_run(threads: int) -> Iterator[None]:
    """For a process with one utterance to work on: sessions made in this block use the threads."""
    global _threads
    _threads = min(threads, _MOST_THREADS)
    try:
        yield
    finally:
        _threads = 1


class Graph(NamedTuple):
    """A serialised ONNX model, and by name the 8-bit matrices that it leaves out.

    Inside the model, they would be copied several times at every start.
    """

    model: bytes
    matrices: dict[str, np.ndarray]


class Session:
    """Runs a graph in ONNX Runtime. Any number of threads may share one."""

    def __init__(self, graph: Graph) -> None:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = _threads
        options.add_session_config_entry("session.force_spinning_stop", "1")  # between runs
        options.enable_mem_pattern = False  # it would keep a plan for each length of input
        # Weights stay out of the arena, which could not shrink around them.
        options.add_session_config_entry("session.use_device_allocator_for_initializers", "1")
        options.log_severity_level = 3
        matrices = list(map(onnxruntime.OrtValue.ortvalue_from_numpy, graph.matrices.values()))
        options.add_external_initializers(list(graph.matrices), matrices)
        self._session = onnxruntime.InferenceSession(graph.model, options, ["CPUExecutionProvider"])
        self.outputs = {each.name: each.shape for each in self._session.get_outputs()}
        self._shrinking = onnxruntime.RunOptions()
        self._shrinking.add_run_config_entry("memory.enable_memory_arena_shrinkage", "cpu:0")

    def run(self, inputs: Mapping[str, np.ndarray], outputs: Sequence[str]) -> list[np.ndarray]:
        """The operators reuse each other's memory, and what is free afterwards is given back."""
        return self._session.run(outputs, inputs, self._shrinking)


class Builder:
    """Collects nodes. Each layer's method returns the name of the value that it computes."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.weights = weights
        self._nodes: list[Any] = []
        self._constants: list[Any] = []
        self._matrices: dict[str, np.ndarray] = {}

    def graph(self, inputs: Shapes, outputs: Shapes, integers: Sequence[str] = ()) -> Graph:
        """The nodes so far. All inputs and outputs are float32, but for the `integers`."""
        from onnx import TensorProto, helper

        def declared(shapes: Shapes) -> list[Any]:
            types = dict.fromkeys(shapes, TensorProto.FLOAT)
            types |= dict.fromkeys(integers, TensorProto.INT64)
            return [helper.make_tensor_value_info(x, types[x], shapes[x]) for x in shapes]

        ends = declared(inputs), declared(outputs)
        whole = helper.make_graph(self._nodes, "whisper", *ends, self._constants)
        opsets = [helper.make_opsetid("", _OPSET), helper.make_opsetid(RUNTIME, 1)]
        model = helper.make_model(whole, opset_imports=opsets, ir_version=_IR_VERSION)
        return Graph(model.SerializeToString(), self._matrices)

    def layer_norm(self, x: str, name: str) -> str:
        return self.node("LayerNormalization", x, *self.parameters(name))

    def feed_forward(self, x: str, layer: str) -> str:
        """What a transformer layer's second half adds to its input."""
        y = self.linear(self.layer_norm(x, f"{layer}.final_layer_norm"), f"{layer}.fc1")
        return self.linear(self.gelu(y), f"{layer}.fc2", after_gelu=True)

    def gelu(self, x: str) -> str:
        return self.node("Gelu", x, domain=RUNTIME)

    def linear(self, x: str, *names: str, after_gelu: bool = False) -> str:
        """Linear layers side by side, as one product."""
        matrices, biases = zip(*map(self.parameters, names), strict=True)
        matrix = np.concatenate(matrices).T.reshape(-1, sum(map(len, biases)))
        return self.affine(x, matrix, np.concatenate(biases), after_gelu=after_gelu)

    def affine(self, x: str, matrix: np.ndarray, bias: np.ndarray, *, after_gelu: bool) -> str:
        """``x @ matrix + bias``, with the product in 8 bits.

        Each frame is quantised on a scale of its own, since a few frames have values hundreds of
        times the others'. The scales are applied to the product.
        """
        weights, steps = self.quantized(matrix)
        peaks = [self.node("ReduceMax", x, axes=[2])]
        if not after_gelu:
            peaks.append(self.node("Neg", self.node("ReduceMin", x, axes=[2])))
        peak = self.node("Max", *peaks, np.array(_LEAST_FRAME_PEAK, np.float32))
        scale = self.node("Div", peak, np.array(_LARGEST_INPUT, np.float32))
        scales = self.node("Reshape", scale, np.array([-1], np.int64))
        zero = np.array(_ZERO_POINT, np.uint8)
        zeros = self.node("Expand", zero, self.node("Shape", scales))
        x = self.node("QuantizeLinear", x, scales, zeros, axis=1)
        one = np.array(1, np.float32)
        x = self.node("MatMulIntegerToFloat", x, weights, one, steps, zero, domain=RUNTIME)
        return self.node("Add", self.node("Mul", x, scale), bias)

    def quantized(self, matrix: np.ndarray) -> tuple[str, np.ndarray]:
        """An 8-bit constant that the model names but does not hold, and each column's step."""
        from onnx import TensorProto

        steps = np.maximum(np.abs(matrix).max(axis=0), 1e-12) / np.float32(_LARGEST_WEIGHT)
        values = np.round(matrix / steps).astype(np.int8, order="C")
        name = f"matrix_{len(self._matrices)}"
        tensor = TensorProto(name=name, data_type=TensorProto.INT8, dims=values.shape)
        tensor.data_location = TensorProto.EXTERNAL
        tensor.external_data.add(key="location", value=name)
        self._constants.append(tensor)
        self._matrices[name] = values
        return name, steps

    def parameters(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """A layer's weights and its bias, which the keys' projection lacks."""
        weights = self.weights[f"{name}.weight"]
        return weights, self.weights.get(f"{name}.bias", np.zeros(len(weights), np.float32))

    def node(
        self, operator: str, *inputs: str | np.ndarray, outputs: list[str] | None = None, **how: Any
    ) -> str:
        from onnx import helper, numpy_helper

        names = []
        for each in inputs:
            if not isinstance(each, str):
                self._constants.append(numpy_helper.from_array(each, f"c{len(self._constants)}"))
            names.append(each if isinstance(each, str) else self._constants[-1].name)
        outputs = outputs or [f"v{len(self._nodes)}"]
        self._nodes.append(helper.make_node(operator, names, outputs, **how))
        return outputs[0]
