"""Makes lexicon/turkish.names and turkish.common, and measures the capitals that they give.

Usage: python benchmarks/names/make.py SENTENCES, a file of general Turkish, one sentence a line.
The files are first made without each tenth sentence, to measure on those, and then from all.
"""

import re
import sys
import textwrap
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from asr.formats.text import read_lines
from asr.language.lexicon import load_lexicon
from asr.language.tokens import read_tokens
from asr.language.turkish import names, places
from asr.language.turkish.name_finding import Usage, spoken
from asr.language.turkish.spelling import capitalize, fold
from asr.language.turkish.suffixes import attach, name_forms, noun_forms
from asr.language.word_lists import load_word_list, load_words
from asr.runtime.resources import packaged

HERE = Path(__file__).parent
LEXICON = load_lexicon("tr", None)
MADE = (
    "# Made by benchmarks/names/make.py, from Common Voice's sentences (CC0) and its own lists.\n"
)
LEAST_COUNT = 3  # of a name in the sentences, which must have a suffix there too
LEAST_OPENINGS = 4  # of a common word that only opens sentences
SHORT = 7  # letters. A longer word that is seen once is seldom a name too


def store(name: str, text: str) -> None:
    """Write a packaged file, and forget what was read from the old one."""
    packaged("lexicon", name).write_text(MADE + text, encoding="utf-8")
    for each in (places.place_forms, names.common_words, names.is_common, names.is_head, spoken):
        each.cache_clear()


def common_words(sentences: Sequence[str], own_names: set[str]) -> list[str]:
    """The lower-case words, but for names and for the suffixed forms of other words."""
    lower, inside, opening = Counter[str](), Counter[str](), Counter[str]()
    for sentence in sentences:
        for index, token in enumerate(re.findall(r"[^\W\d_]+(?:['’]\w+)?", sentence)):
            word, *suffix = fold(token).split("'")
            if not token.islower():
                (inside if index or suffix else opening)[word] += 1
            elif not suffix:
                lower[word] += 1
    words = {x for x, n in lower.items() if n >= inside[x] and (n > 1 or len(x) <= SHORT)}
    words |= {x for x, n in opening.items() if n >= LEAST_OPENINGS and not inside[x]}
    words |= {
        x for x in load_words(packaged("lm", "weather.words"), LEXICON) if len(x) <= SHORT + 2
    }
    words -= own_names
    listed = set(load_words(HERE / "common.words", LEXICON))
    store("turkish.common", "\n".join(words | listed))
    forms = {form for word in words for form in noun_forms(word)[1:] if len(word) > 3}
    return sorted(listed | {word for word in words if word not in forms or len(word) <= 5})


def peoples() -> dict[str, str]:
    """The forms of the +noun lines of the list."""
    forms = {}
    for _, line in read_lines(HERE / "names.words", comment="#"):
        for name in line.removesuffix(" +noun").split(", ") if line.endswith(" +noun") else ():
            word = fold(name)
            mark = "" if re.search("(?:[cç][ae]|l[ıi])$", word) else "'"  # Türkçede, Türk'te
            forms |= {x: name + mark + x.removeprefix(word) for x in name_forms(word)}
            forms[word] = name
            if not re.search("[cç][ae]$", word):
                forms |= {x: capitalize(x) for x in name_forms(attach(word, "lAr"))}
    return forms


def format_names(spellings: Mapping[str, str]) -> str:
    """A line for each name: as it is spoken, as it is written, and its endings. - is none."""
    endings = defaultdict(list)
    for form, written in sorted(spellings.items()):
        name, mark, suffix = written.partition("'")
        endings[form.removesuffix(suffix), name].append(mark + suffix or "-")
    lines = (f"{stem}: {name}: {' '.join(each)}\n" for (stem, name), each in endings.items())
    return "# spoken: written: endings, of which - is none\n" + "".join(lines)


def make(sentences: Sequence[str]) -> None:
    """Write both files."""
    store("turkish.names", "")
    store("turkish.common", "")
    listed = load_word_list(HERE / "names.words", LEXICON).entries
    own_names = {spoken(each.text) for each in listed}
    words = common_words(sentences, own_names)
    store("turkish.common", textwrap.fill(" ".join(words), 100) + "\n")
    bare = {spoken(each.text): each.text for each in listed if "'" not in each.text}
    spellings = {x: text for x, text in peoples().items() if not names.is_common(x)} | bare
    store("turkish.names", format_names(spellings))
    listed += load_word_list(packaged("lexicon", "turkish.places"), LEXICON).entries
    everything = _Everything()
    of_lists = LEXICON.language.learn_spellings({}, [], listed, everything).spellings
    whole = {each.text for each in listed}  # and not the York of New York
    spellings |= {x: text for x, text in of_lists.items() if text.partition("'")[0] in whole}
    for each in listed:  # Bakanlığı'nca
        if each.kind == "possessed" and " " in each.text:
            form = attach(spoken(each.text), "ncA")
            spellings[form] = f"{each.text}'{form[-3:]}"
    store("turkish.names", format_names(spellings))
    usage = Usage()
    usage.read([sentences])
    learned = LEXICON.language.learn_spellings({}, ["\n".join(sentences)], [], everything)
    for form, written in learned.spellings.items():
        name = written.partition("'")[0]
        if usage.counts[name] >= LEAST_COUNT and any(usage.suffixes[name]) and len(name) > 3:
            spellings.setdefault(form, written)
    store("turkish.names", format_names(spellings))


class _Everything:
    """The vocabulary of a model that has every word."""

    def __contains__(self, word: object) -> bool:
        return True


def measure(title: str, sentences: Sequence[str], spellings: Mapping[str, str]) -> None:
    """Print the precision and recall of capitals, on the words that do not open a sentence."""
    right = given = wanted = 0
    for sentence in sentences:
        words, tokens = read_tokens(sentence, LEXICON.words)
        true = {x.start for x in tokens if x.start and re.sub(r"^\W+", "", x.text)[:1].isupper()}
        written = LEXICON.language.tokens(words, spellings)
        ours = {x.start for x in written if x.start and x.text[0].isupper()}
        right += len(true & ours)
        given += len(ours)
        wanted += len(true)
    print(f"{title}: precision {right}/{given}, recall {right}/{wanted}")


def main(path: Path) -> None:
    """Measure, and leave the files made from all the sentences."""
    sentences = [line for _, line in read_lines(path)]
    held_out = sentences[::10]
    rest = [each for index, each in enumerate(sentences) if index % 10]
    store("turkish.names", "")
    measure("Places alone", held_out, {})
    make(rest)
    measure("Built-in names", held_out, {})
    learned = LEXICON.language.learn_spellings({}, ["\n".join(rest)], [], ())
    measure("And the other sentences as a user's text", held_out, learned.spellings)
    make(sentences)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
