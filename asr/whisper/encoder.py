"""Runs the encoder's graph on a stretch of frames, in a context of other frames.

Whisper only ever saw 30 s at once, with padding after the speech, and it does badly on a short clip
alone. Encoding the padding each time would cost ten times the clip. So silence is encoded once, and
its keys and values stand in for the rest of the window. They change little from one position to the
next, so a few are kept, and attention counts each as many.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asr.runtime.heap import trim_heap
from asr.whisper.builder import HEAD_WIDTH, Graph, Session
from asr.whisper.graph import BANDS, STRIDE

WINDOW = 1500  # encoder frames of 20 ms, which is as many positions as Whisper has
PADDING_START = 300
SILENCE = -0.75  # the lowest input, about 80 dB below the highest of speech at the standard level

_LONG_RUN_FRAMES = 1000
_PADDING_STEP = 50  # each row of the padding stands for so many positions
_PADDING_ENDS = np.arange(PADDING_START, WINDOW, _PADDING_STEP) + _PADDING_STEP
_PADDING_WEIGHT = 0.5  # of a position of padding in attention, where a frame of speech has 1


class Context(NamedTuple):
    """Frames that were encoded before, for others to attend to."""

    keys_and_values: np.ndarray  # (2 * depth, rows, width)
    weights: np.ndarray  # (rows,): how many frames each row counts as


class Encoded(NamedTuple):
    """The result for some encoder frames."""

    hidden: np.ndarray  # (frames, layers * width): each layer's output, layer-normalised
    keys_and_values: list[np.ndarray]  # two (frames, width) arrays for each layer, if asked for


class Encoder:
    """The `graph` of layers 1 to the last of `layers`. Any number of threads may share one.

    `padding` is ``(2 * depth, rows, width)``: each layer's keys and values for silence.
    """

    def __init__(self, graph: Graph, layers: Sequence[int], padding: np.ndarray | None) -> None:
        self._session = Session(graph)
        depth = range(1, max(layers) + 1)
        self._hidden = [f"hidden_{n}" for n in layers]
        self._cached = [f"{part}_{n}" for n in depth for part in ("keys", "values")]
        self.width: int = self._session.outputs["hidden_1"][-1]
        self.padding = self._new_padding() if padding is None else padding

    def encode_window(self, mel: np.ndarray, chosen: np.ndarray | None = None) -> np.ndarray:
        """`Encoded.hidden` for up to 30 s of ``(frames, BANDS)`` input, followed by padding."""
        weights = padding_weights(encoder_frames(len(mel)))
        context = Context(self.padding[:, len(_PADDING_ENDS) - len(weights) :], weights)
        return self.encode(mel, context, chosen=chosen).hidden

    def encode(
        self,
        mel: np.ndarray,
        context: Context,
        *,
        chosen: np.ndarray | None = None,
        position: int = 0,
        keep: bool = False,
    ) -> Encoded:
        """Encode the frames whose numbers are `chosen`, or all. `mel` begins at `position`.

        They attend to each other and to the `context`. `keep` asks for their own keys and values.
        """
        chosen = np.arange(encoder_frames(len(mel))) if chosen is None else chosen
        cached = zip(self._cached, context.keys_and_values, strict=True)
        inputs = {f"context_{name}": own[None] for name, own in cached}
        inputs["mel"] = np.ascontiguousarray(mel.T[None], np.float32)
        inputs["chosen"] = chosen
        inputs["positions"] = (position + chosen) % WINDOW
        inputs["kept"] = np.arange(len(chosen) if keep else 0)
        inputs["bias"] = _attention_bias(context.weights, len(chosen), self.width // HEAD_WIDTH)
        if len(chosen) > _LONG_RUN_FRAMES:  # or its memory would come on top of the decoder's
            trim_heap()
        outputs = [x[0] for x in self._session.run(inputs, self._hidden + self._cached * keep)]
        hidden = np.stack(outputs[: len(self._hidden)], axis=1)
        hidden -= hidden.mean(axis=2, keepdims=True)
        hidden /= hidden.std(axis=2, keepdims=True) + 1e-6
        return Encoded(hidden.reshape(len(hidden), -1), outputs[len(self._hidden) :])

    def last_layer(self, hidden: np.ndarray) -> np.ndarray:
        """The deepest layer's part of `Encoded.hidden`, ``(frames of 20 ms, width)``."""
        return hidden[:, -self.width :].copy()

    def encode_silence(self) -> Encoded:
        """A whole window of it."""
        silence = np.full((STRIDE * WINDOW, BANDS), SILENCE, np.float32)
        nothing = np.empty((len(self._cached), 0, self.width), np.float32)
        return self.encode(silence, Context(nothing, np.empty(0)), keep=True)

    def _new_padding(self) -> np.ndarray:
        middles = _PADDING_ENDS - _PADDING_STEP // 2
        return np.array([each[middles] for each in self.encode_silence().keys_and_values])


def _attention_bias(weights: np.ndarray, rows: int, heads: int) -> np.ndarray:
    """What makes the context's rows count as `weights`, and each of so many new rows as one."""
    bias = np.zeros((1, len(weights) + rows, heads, 1), np.float32)
    bias[0, : len(weights)] = np.log(weights)[:, None, None]
    return bias


def padding_weights(position: int) -> np.ndarray:
    """The `Context.weights` of the last rows of the padding: those that reach past `position`."""
    beyond = _PADDING_ENDS[position < _PADDING_ENDS] - position
    return _PADDING_WEIGHT * np.minimum(beyond, _PADDING_STEP)


def encoder_frames(mel_frames: int) -> int:
    """How many frames the encoder makes of so many."""
    return -(-mel_frames // STRIDE)
