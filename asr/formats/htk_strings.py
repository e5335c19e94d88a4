"""How HTK's files spell a name: in quotes or bare, with backslashes, and bytes in octal."""

import re

from asr.formats.text import decode_text

NAME = r""""(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'(?![^\s,}])"""  # a name in quotes

_ESCAPE = re.compile(rb"\\([0-3][0-7]{2}|[^0-9A-Za-z])")


def unescaped(text: str, source: str) -> str:
    """HTK writes each byte outside ASCII in octal: ş is ``\\305\\237``."""
    if "\\" not in text:
        return text
    data = _ESCAPE.sub(lambda m: bytes([int(m[1], 8)]) if len(m[1]) > 1 else m[1], text.encode())
    return decode_text(data, source)


def unquoted(text: str, source: str) -> str:
    """A name as it is meant, whether or not it is in quotes."""
    return unescaped(text[1:-1] if re.fullmatch(NAME, text) else text, source)


def escaped(name: str) -> str:
    """A name as one bare token. HTK takes UTF-8 as it is."""
    spelled = re.sub(r"""^['".]|\\|"$""", r"\\\g<0>", name)
    return re.sub(r"\s", lambda found: "".join(f"\\{b:03o}" for b in found[0].encode()), spelled)


def quoted(name: str) -> str:
    """A name in double quotes."""
    return '"' + re.sub(r'["\\]', r"\\\g<0>", name) + '"'
