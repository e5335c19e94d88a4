"""Turns the names of a text and of word lists into spellings, with their suffixed forms."""

import re
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from asr.language.base import Listed, Spelled
from asr.language.turkish.name_finding import Usage, spoken
from asr.language.turkish.names import case_suffixes, is_common, spoken_forms
from asr.language.turkish.places import place_forms
from asr.runtime.progress import log

_MOST_NAMES = 10_000  # of a text, the commonest. Listed names are all kept
_MOST_INFLECTED = 2_000
_TOKEN = re.compile(r"[\w'’]+")
_PLURAL_WITH_A_CASE = re.compile(r"\w{4}l[ae]r(?:[ıi]n?|[dl]?[ae]|d[ae]n)$")  # Almanlara


def learn_spellings(
    earlier: Mapping[str, str],
    blocks: Iterable[Sequence[str]],
    listed: Sequence[Listed],
    known: Container[str],
    respell: Callable[[str], str],
) -> Spelled:
    """As `Language.learn_spellings`. `respell` gives a word as it is said."""
    usage = Usage()
    usage.read(blocks)
    in_text = [name for name, _ in usage.counts.most_common(_MOST_NAMES)]
    in_lists = Usage()
    in_lists.read_list(listed)
    marked = {each.text for each in listed if each.kind in ("name", "possessed")}
    names = [name for name in dict.fromkeys([*in_lists.counts, *in_text]) if spoken(name)]
    lower = _lower_case_counts(usage.running_text, {spoken(name) for name in names})
    seen: dict[str, str] = {}
    guessed: dict[str, str] = {}
    for rank, name in enumerate(names, -len(in_lists.counts)):
        phrase = spoken(name)
        is_shouted = name.isupper() and _built_in(phrase) not in (phrase, name)
        if phrase in seen or is_shouted or (rank >= 0 and lower[phrase] >= usage.counts[name]):
            continue
        # A common word that is marked as a name is one, if the model has it in no other sense.
        is_claimed = _is_a_common_word(phrase)
        if is_claimed and (name not in marked or phrase in known or lower[phrase]):
            if name in marked and phrase not in earlier:
                log.warning("'%s' is a common word too, so it stays in lower case.", name)
            continue
        suffixes = usage.suffixes[name] | in_lists.suffixes[name]
        generated = _all_suffixes(name, suffixes, respell) if rank < _MOST_INFLECTED else []
        seen[phrase] = name
        for found, endings in ((seen, sorted(suffixes - {""})), (guessed, generated)):
            for form, written in _forms(name, endings):
                is_taken = _is_a_common_word(form) and (form in known or not is_claimed)
                if not is_taken and lower[form] < max(1, usage.counts[name] * (found is seen)):
                    found.setdefault(form, written)
    lowered = _lowered(lower, earlier, respell)
    new = {form: written for form, written in guessed.items() if _built_in(form) in (form, written)}
    kept = {x: written for x, written in earlier.items() if not (x == written and x in new)}
    spellings = new | kept | {x: x for x in lowered if x not in new} | seen
    own = {form: text for form, text in sorted(spellings.items()) if text != _built_in(form)}
    return Spelled(own, sorted({form.split()[-1] for form in seen | guessed}))


def _built_in(phrase: str) -> str:
    return place_forms().get(tuple(phrase.split()), phrase)


def _is_a_common_word(phrase: str) -> bool:
    return " " not in phrase and is_common(phrase)


def _all_suffixes(name: str, seen: set[str], respell: Callable[[str], str]) -> list[str]:
    phrase = spoken(name)
    if _PLURAL_WITH_A_CASE.search(phrase) and " " not in phrase and seen == {""}:
        return []
    said = respell(phrase.split()[-1])
    return case_suffixes(phrase, said, seen, is_initialism=name[-2:].isupper() and name[-1] > "9")


def _forms(name: str, suffixes: Iterable[str]) -> Iterator[tuple[str, str]]:
    phrase = spoken(name)
    for suffix in suffixes:
        for form in spoken_forms(phrase, suffix)[: 1 if name.isupper() else None]:
            yield form, f"{name}'{suffix}"


def _lower_case_counts(texts: Iterable[str], names: set[str]) -> Counter[str]:
    """Of each word, and of those `names` that have two words. Capitalised words count apart."""
    pairs = {tuple(name.split()) for name in names}
    counts = Counter[str]()
    for text in texts:
        words = _TOKEN.findall(text)
        counts.update(words)
        counts.update(map(" ".join, filter(pairs.__contains__, pairwise(words))))
    return counts


def _lowered(
    lower: Iterable[str], earlier: Mapping[str, str], respell: Callable[[str], str]
) -> Iterator[str]:
    """The forms of earlier and built-in names that the text has in lower case, such as ordu."""
    for word in lower:
        written = earlier.get(word) or _built_in(word)
        if written != word:
            yield word
            if "'" not in written:
                yield from dict(_forms(written, _all_suffixes(written, set(), respell)))
