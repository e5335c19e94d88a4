"""The verbs ``normalize`` and ``pronounce``."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from asr.cli import arguments
from asr.errors import AsrError, some
from asr.runtime.progress import log

if TYPE_CHECKING:
    from asr.language.lexicon import Lexicon

File = Annotated[
    Path | None, Argument(metavar="FILE", help="A text file. Default: standard input.")
]
Ascii = Annotated[bool, Option("--ascii", help="Print Turkish letters in ASCII, such as S for ş.")]


def normalize(
    file: File = None,
    written: Annotated[
        bool, Option("--written", help="Print the written form: digits, capitals, apostrophes.")
    ] = False,
    punctuation: arguments.Punctuation = False,
    ascii_spelling: Ascii = False,
    language: arguments.LanguageName = None,
    overrides: arguments.Overrides = None,
) -> None:
    """Print text as it is spoken, or as it is written.

    The spoken form is in lower case, with no punctuation, and has its numbers in words.

    Examples:
        asr normalize bulletin.txt
        echo "yarın yirmi beş derece" | asr normalize --written
    """
    from asr.language.turkish.spelling import to_ascii
    from asr.writing.style import Style
    from asr.writing.writer import written_text

    if written and ascii_spelling:
        raise AsrError("The ASCII spelling has no capitals to spare. Give --written or --ascii.")
    if punctuation and not written:
        raise AsrError("The spoken form has no punctuation. Add --written.")
    lexicon = arguments.lexicon_of(language, None, overrides)
    for _, words in _lines(file, lexicon):
        line = " ".join(words)
        if written:
            line = written_text(words, lexicon.language, Style(), punctuation=punctuation)
        print(to_ascii(line) if ascii_spelling else line, flush=file is None)


def pronounce(
    file: File = None,
    syllables: Annotated[
        bool, Option("--syllables", help="Add the syllables and their vowel-harmony classes.")
    ] = False,
    ascii_spelling: Ascii = False,
    language: arguments.LanguageName = None,
    lexicon: arguments.LexiconPath = None,
    overrides: arguments.Overrides = None,
) -> None:
    """Print each word with its phones.

    The output is a dictionary that --lexicon reads.

    Examples:
        asr pronounce words.txt > my.dic
        echo "yağmurlu" | asr pronounce --syllables
    """
    from asr.language.turkish.spelling import to_ascii
    from asr.language.turkish.syllables import harmony_class, obeys_harmony

    rules = arguments.lexicon_of(language, lexicon, overrides)
    for place, words in _lines(file, rules):
        for word in words:
            if not rules.pronunciations(word):
                log.warning("%s: '%s' has no pronunciation.", place, word[:40])
            for pronunciation in rules.pronunciations(word):
                columns = [word, " ".join(pronunciation.phones)]
                if syllables:
                    parts = rules.language.syllables(word)
                    columns += ["-".join(parts), " ".join(map(harmony_class, parts))]
                    columns += ["harmonic" if obeys_harmony(word) else "disharmonic"]
                line = "\t".join(columns)
                print(to_ascii(line) if ascii_spelling else line, flush=file is None)


def _lines(file: Path | None, lexicon: "Lexicon") -> Iterator[tuple[str, list[str]]]:
    from asr.formats.text import STANDARD_INPUT, every_line

    path = None if file is None or str(file) == "-" else file
    if path and not path.exists():
        raise AsrError(
            f"{path} does not exist. Name a text file, or pipe the words in: "
            f"echo {shlex.quote(str(path))} | asr ..."
        )
    warned: set[str] = set()
    for number, line in enumerate(every_line(path), 1):
        place = f"{path or STANDARD_INPUT}, line {number}"
        words, unreadable = lexicon.read(line)
        if unreadable:
            tokens = some(f"'{token[:40]}'" for token in dict.fromkeys(unreadable))
            log.warning("%s: cannot read %s. Write it in Turkish words.", place, tokens)
        for kind, doubt in lexicon.language.doubts(line).items():
            if kind not in warned:
                warned.add(kind)
                log.warning("%s: %s", place, doubt)
        yield place, words
