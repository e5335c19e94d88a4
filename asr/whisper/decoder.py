"""Runs Whisper's decoder on an utterance's encoder frames: how likely is each next token?"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from asr.whisper.builder import Graph, Session
from asr.whisper.vocabulary import END, Tokens, Vocabulary

_MASKED = -1e9  # an attention score
_SPARE_ROWS = 32  # added whenever the key-value cache must grow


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
        self.step = Session(step)
        _, *self.cached = self.step.outputs
        self._memory = Session(memory)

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
        names = list(self._memory.outputs)
        audio = dict(zip(names, self._memory.run({"encoded": rows[None]}, names), strict=True))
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
        width = decoder.tables.embeddings.shape[1]
        self._cache = np.zeros((len(decoder.cached), 0, width), np.float32)  # keys and values
        # By prefix, with the prompt:
        self._rows: dict[Tokens, int] = {}  # of its last token in the cache
        self._next: dict[Tokens, np.ndarray] = {}
        self._scores: dict[Tokens, float] = {}  # of its last token. These are never dropped

    def log_probabilities(self, prefixes: Iterable[Tokens]) -> list[np.ndarray]:
        """For each prefix, the natural log probability of every token as the next."""
        prompted = [self._prompt + each for each in prefixes]
        lineage = dict.fromkeys(x[:end] for x in prompted for end in range(1, len(x) + 1))
        for prefix in self._rows.keys() - lineage.keys():
            del self._rows[prefix], self._next[prefix]
        if new := [each for each in lineage if each not in self._rows]:
            self._run(new)
        for prefix in new:
            self._scores[(*prefix, END)] = self._next[prefix][END]
            if len(prefix) > len(self._prompt):
                self._scores[prefix] = self._next[prefix[:-1]][prefix[-1]]
        return [self._next[each] for each in prompted]

    def scores(self, sentence: Tokens) -> np.ndarray:
        """The natural log probability of each of its tokens."""
        prefixes = [self._prompt + sentence[: n + 1] for n in range(len(sentence))]
        if not all(each in self._scores for each in prefixes):
            (last,) = self.log_probabilities([sentence[:-1]])
            self._scores[prefixes[-1]] = last[sentence[-1]]
        return np.array([self._scores[each] for each in prefixes])

    def _run(self, new: list[Tokens]) -> None:
        decoder = self._decoder
        tables = decoder.tables
        past = max(self._rows.values(), default=-1) + 1
        columns = self._rows | {prefix: past + row for row, prefix in enumerate(new)}
        bias = np.full((len(new), past + len(new)), _MASKED, np.float32)
        for row, prefix in enumerate(new):
            bias[row, [columns[prefix[:end]] for end in range(1, len(prefix) + 1)]] = 0.0
        tokens = tables.embeddings[[prefix[-1] for prefix in new]]
        embedded = tokens + tables.positions[[len(prefix) - 1 for prefix in new]]

        cached = zip(decoder.cached, self._cache, strict=True)
        inputs = {f"past_{name}": x[None, :past] for name, x in cached}
        inputs |= {"embedded": embedded[None], "bias": bias[None, None], **self._audio}
        log_probabilities, *keys_and_values = decoder.step.run(inputs, ["next", *decoder.cached])
        self._store(new, np.concatenate(keys_and_values))
        for prefix, row in zip(new, log_probabilities[0], strict=True):
            self._next[prefix] = row.copy()  # so that each can be freed alone

    def _store(self, new: list[Tokens], keys_and_values: np.ndarray) -> None:
        """In the first rows of the cache that are free."""
        needed = len(self._rows) + len(new)
        if needed > self._cache.shape[1]:
            more = needed + _SPARE_ROWS - self._cache.shape[1]
            self._cache = np.pad(self._cache, ((0, 0), (0, more), (0, 0)))
        free = sorted(set(range(needed)).difference(self._rows.values()))[: len(new)]
        self._cache[:, free] = keys_and_values
        self._rows.update(zip(new, free, strict=True))
