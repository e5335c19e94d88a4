"""Spoken punctuation and editing in Turkish."""

from collections.abc import Iterator, Sequence
from itertools import takewhile

from asr.language.base import UNDO
from asr.language.tokens import Token
from asr.language.turkish.number_senses import is_measure
from asr.language.turkish.spoken_numbers import is_one_number, stem_of
from asr.language.turkish.written_numbers import POINTS, SIGNS, quantity_tokens, word_at

COMMANDS = {
    "nokta": ".",
    "virgül": ",",
    "soru işareti": "?",
    "ünlem": "!",
    "iki nokta": ":",
    "iki nokta üst üste": ":",
    "noktalı virgül": ";",
    "parantez aç": "(",
    "parantez kapa": ")",
    "parantez kapat": ")",
    "tırnak aç": "“",
    "tırnak kapa": "”",
    "tırnak kapat": "”",
    "tire": "-",
    "kısa çizgi": "-",
    "uzun çizgi": "—",
    "yeni satır": "\n",
    "yeni paragraf": "\n\n",
    "geri al": UNDO,
}
QUOTING_WORDS = (
    *("dedi", "dedim", "dedik", "dediler", "demiş", "demişti", "der", "derdi", "diyor", "diyordu"),
    *("diye", "diyen", "diyerek", "deyip", "denildi", "dendi", "şeklinde"),
)
_LONGEST = max(len(command.split()) for command in COMMANDS)
_LONG_COLON = "iki nokta üst üste"
_NUMBER_REACH = 6  # words on either side of a point
_BESIDE_A_TOWN = ("ve", "ile", "virgül", "ilçesi", "ilçesinde")


def find_commands(words: Sequence[str]) -> Iterator[Token]:
    """Each command among the words, with its value in `COMMANDS`."""
    index = 0
    number: list[str] = []  # the words of the number under way, with any sign and point
    while index < len(words):
        phrases = (" ".join(words[index : index + size]) for size in range(_LONGEST, 0, -1))
        command = next((phrase for phrase in phrases if phrase in COMMANDS), "")
        if command and not _is_plain_speech(command, number, words, index):
            end = index + len(command.split())
            yield Token(COMMANDS[command], index, end)
            index = end
            number = []
            continue
        if command == _LONG_COLON:  # the "iki" may be the number's or the command's: keep all
            index += len(command.split())
            number = []
            continue
        word = words[index]
        is_inside = word in (stem_of(word), *SIGNS, *POINTS, "yüzde")
        number = [*number[-_NUMBER_REACH:], word] if is_inside else []
        index += 1


def _is_plain_speech(command: str, number: list[str], words: Sequence[str], index: int) -> bool:
    """So are the comma in "üç virgül beş", the two in "on iki nokta", and the town of Tire."""
    following = word_at(words, index + 1)
    if command == "tire":
        return word_at(words, index - 1) in _BESIDE_A_TOWN or following in _BESIDE_A_TOWN
    if not number:
        return False
    if command in ("iki nokta", _LONG_COLON):
        return is_one_number(number[-1], "iki") or number[-1] in (*SIGNS, *POINTS, "yüzde")
    has_point = any(word in POINTS for word in number)
    if command not in POINTS or has_point or stem_of(number[-1]) != number[-1]:
        return False
    if following == "yüzde" or not stem_of(following):
        return False
    return command == "virgül" or _is_decimal_point(number, words, index)


def _is_decimal_point(number: list[str], words: Sequence[str], index: int) -> bool:
    """Whether a "nokta" between two numbers makes one number that can be written in digits."""
    after = word_at(words, index + 2)
    if words[index + 1] == "bir" and after and after not in COMMANDS:  # it may open a sentence
        return is_measure(after) or after.startswith(("büyüklü", "şiddet", "oran", "mily"))
    rest = takewhile(lambda word: word not in POINTS, words[index + 1 : index + _NUMBER_REACH])
    tokens = quantity_tokens([*number, "nokta", *rest], 0, lambda _: False)
    return any("." in token.text for token in tokens)
