"""Runs Whisper's decoder on an utterance's encoder frames: how likely is each next token?"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from asr.whisper.builder import Graph
from asr.whisper.vocabulary import Tokens, Vocabulary

_MASKED = -1e9  # an attention score


class Tables(NamedTuple):
    """What the decoder needs beside its graphs."""

    embeddings: np.ndarray  # (tokens, width): the vocabulary's, then the prompt's
    positions: np.ndarray  # (places in a sentence, width)
    silence: np.ndarray  # (rows, width): the encoder's frames of silence, evenly over its window
    silence_ends: np.ndarray  # (rows,): the position after the last that each stands for


class Decoder:
    """Any number of threads may share one."""

    def __init__(self, memory: Graph, step: Graph, tables: Tables, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self.tables = tables
        self.step = step.session()
        self.cached = [each.name for each in self.step.get_outputs()[1:]]
        self._memory = memory.session()

    def listen(self, encoded: np.ndarray) -> "TokenTree":
        """Begin on ``(frames, width)`` of `Encoder.last_layer`.

        Each two frames are averaged, which halves the cost of attending to them. As in the encoder,
        a few rows of silence stand for the rest of the 30 s, and attention counts each as many. So
        does a row that is repeated.
        """
        pairs = np.pad(encoded, ((0, len(encoded) % 2), (0, 0)), "edge")
        pooled = (pairs[::2] + pairs[1::2]) / 2
        is_new = np.append(True, (pooled[1:] != pooled[:-1]).any(axis=1))
        repeats = np.diff(2 * np.flatnonzero(is_new), append=len(encoded))
        padded = np.diff(np.maximum(self.tables.silence_ends, len(encoded)), prepend=len(encoded))
        rows = np.concatenate([pooled[is_new], self.tables.silence[padded > 0]])
        names = [each.name for each in self._memory.get_outputs()]
        audio = dict(zip(names, self._memory.run(names, {"encoded": rows[None]}), strict=True))
        audio["audio_bias"] = np.log(np.append(repeats, padded[padded > 0]), dtype=np.float32)
        return TokenTree(self, audio)


class TokenTree:
    """The key-value cache for one utterance. It keeps the prefixes that were last asked about.

    A prefix is run once, however many sentences share it. Each token attends to its own ancestors
    alone, so a step of a beam search and the scoring of a sentence are the same operation.
    """

    def __init__(self, decoder: Decoder, audio: dict[str, np.ndarray]) -> None:
        self._decoder = decoder
        self._audio = audio
        self._prompt = decoder.vocabulary.prompt
        self.texts = decoder.vocabulary.texts
        self.tokens = decoder.vocabulary.tokens
        self.max_tokens = len(decoder.tables.positions) - len(self._prompt)
        # By prefix, with the prompt: its last token's (2 * depth, width) keys and values.
        self._cache: dict[Tokens, np.ndarray] = {}
        self._next: dict[Tokens, np.ndarray] = {}

    def log_probabilities(self, prefixes: Iterable[Tokens]) -> list[np.ndarray]:
        """For each prefix, the natural log probability of every token as the next."""
        prompted = [self._prompt + each for each in prefixes]
        lineage = dict.fromkeys(x[:end] for x in prompted for end in range(1, len(x) + 1))
        for prefix in self._cache.keys() - lineage.keys():
            del self._cache[prefix], self._next[prefix]
        if new := [each for each in lineage if each not in self._cache]:
            self._run(list(self._cache), new)
        return [self._next[each] for each in prompted]

    def scores(self, sentence: Tokens) -> np.ndarray:
        """The natural log probability of each of its tokens."""
        rows = self.log_probabilities([sentence[:end] for end in range(len(sentence))])
        return np.array([row[token] for row, token in zip(rows, sentence, strict=True)])

    def _run(self, past: list[Tokens], new: list[Tokens]) -> None:
        decoder = self._decoder
        tables = decoder.tables
        columns = {prefix: column for column, prefix in enumerate([*past, *new])}
        bias = np.full((len(new), len(columns)), _MASKED, np.float32)
        for row, prefix in enumerate(new):
            bias[row, [columns[prefix[:end]] for end in range(1, len(prefix) + 1)]] = 0.0
        tokens = tables.embeddings[[prefix[-1] for prefix in new]]
        embedded = tokens + tables.positions[[len(prefix) - 1 for prefix in new]]
        cached = np.empty((len(decoder.cached), len(past), embedded.shape[1]), np.float32)
        for row, prefix in enumerate(past):
            cached[:, row] = self._cache[prefix]

        inputs = {f"past_{name}": x[None] for name, x in zip(decoder.cached, cached, strict=True)}
        inputs |= {"embedded": embedded[None], "bias": bias[None, None], **self._audio}
        log_probabilities, *keys_and_values = (x[0] for x in decoder.step.run(None, inputs))
        for row, prefix in enumerate(new):  # as copies, so that each can be freed alone
            self._cache[prefix] = np.array([each[row] for each in keys_and_values])
            self._next[prefix] = log_probabilities[row].copy()
