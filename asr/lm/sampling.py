"""Draws random sentences from a grammar."""

import random
import re
from collections.abc import Iterator

from asr.errors import AsrError
from asr.formats.jsgf import Choice, Expansion, Grammar, Reference, Repeat

MAX_STEPS = 100_000


def sample_sentences(grammar: Grammar, *, seed: int) -> Iterator[str]:
    """Sentences without end, each alternative as often as its weight says. They may repeat."""
    chance = random.Random(seed)
    while True:
        words: list[str] = []
        waiting: list[Expansion] = [grammar.start]
        for _ in range(MAX_STEPS):
            if not waiting:
                break
            part = waiting.pop()
            if isinstance(part, str):
                words.append(part)
            elif isinstance(part, Reference):
                waiting.append(grammar.rules[part.name])
            elif isinstance(part, Choice):
                waiting += chance.choices(part.options, part.weights)
            elif isinstance(part, Repeat):
                waiting += [part, part.part] if chance.random() < 0.5 else [part.part]
            else:
                waiting += reversed(part.parts)
        else:
            raise AsrError(f"A sentence of the grammar took over {MAX_STEPS} steps. Simplify it.")
        yield re.sub(" (?=[,:])", "", " ".join(words))
