"""Draws random sentences from a grammar."""

import random
import re
from collections.abc import Iterator

from asr.errors import AsrError
from asr.formats.jsgf import Choice, Expansion, Grammar, Reference, Repeat

MAX_STEPS = 100_000


def sample_sentences(grammar: Grammar, *, seed: int) -> Iterator[str]:
    """An endless stream of sentences, with alternatives drawn by weight. They may repeat."""
    rng = random.Random(seed)
    while True:
        words: list[str] = []
        stack: list[Expansion] = [grammar.start]
        for _ in range(MAX_STEPS):
            if not stack:
                break
            part = stack.pop()
            if isinstance(part, str):
                words.append(part)
            elif isinstance(part, Reference):
                stack.append(grammar.rules[part.name])
            elif isinstance(part, Choice) and not part.options:  # <VOID>: begin again
                words.clear()
                stack = [grammar.start]
            elif isinstance(part, Choice):
                stack += rng.choices(part.options, part.weights)
            elif isinstance(part, Repeat):
                stack += [part, part.part] if rng.random() < 0.5 else [part.part]
            else:
                stack += reversed(part.parts)
        else:
            raise AsrError(f"A sentence of the grammar took over {MAX_STEPS} steps. Simplify it.")
        yield re.sub(r" (?=[,:]|['’]\w+(?![\w'’]))", "", " ".join(words))
