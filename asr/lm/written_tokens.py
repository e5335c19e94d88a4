"""Reads out a grammar's tokens. A suffix, a unit or a sign is read with the tokens before it."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache

from asr.language.base import Language

Arc = tuple[int, int, str, float]  # source, target, token ("" for none), log probability


def read_out(arcs: list[Arc], spoken: Callable[[str], str], language: Language) -> Iterator[Arc]:
    """Arcs of words. What may be read in two ways, as ``14 C`` or a dash may, gets both."""
    spoken = cache(spoken)
    entering = defaultdict(list)
    for arc in arcs:
        entering[arc[1]].append(arc)

    def before(state: int, skipped: float = 0.0) -> Iterator[Arc]:
        """The last tokens on the ways to a state, with the weights of the skips after them."""
        waiting = [(state, skipped)]
        seen = {state}
        for near, later in waiting:
            for source, _, token, weight in entering[near]:
                if token:
                    yield source, near, token, weight + later
                elif source not in seen:
                    seen.add(source)
                    waiting.append((source, weight + later))

    @cache
    def readings(token: str, state: int) -> list[str]:
        """A number on one side or both shows what a token adds to it."""
        alone = token and spoken(token)
        if token in ("-", "–", "−"):
            return [alone, *spoken("1-1" if is_counted(state) else "1 -1").split()[1:-1]]
        if not token or token[0].isdigit() or token == "%" or (alone and not is_counted(state)):
            return [alone]
        unit = spoken(f"1 {token}").removeprefix(spoken("1")).strip()
        return sorted({alone or unit, unit})

    @cache
    def is_counted(state: int) -> bool:
        return any(token[-1].isdigit() for _, _, token, _ in before(state))

    for source, target, token, weight in arcs:
        suffix = language.suffix.fullmatch(token)
        hosts = list(before(source, weight)) if suffix or token == "%" else []
        for start, _, host, total in hosts:
            if suffix and (len(hosts) > 1 or not host[-1].isalpha()):  # fitted to each word
                for words in filter(None, readings(host, start)):
                    yield (
                        start,
                        target,
                        language.with_suffix(words, language.fold(suffix[1])),
                        total,
                    )
            elif suffix or host[-1].isdigit():
                yield start, target, spoken(host + token), total
        if not (suffix and hosts):
            yield from ((source, target, words, weight) for words in readings(token, source))
