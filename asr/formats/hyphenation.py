"""Words that are broken at the ends of lines, as in text from a PDF or a scanned book."""

import re

BREAK_MARKS = ("-", "‐", "‑", "¬", "'", "’")

# A part that a dash opens is an aside: Ankara -başkent- soğuktu.
_HYPHENATED = re.compile(r"(?![-–])\S*(?:[^\W\d_]|\w['’])[-‐‑¬]")
# Turkish puts no hyphen after the apostrophe of a name or a number.
_BEFORE_SUFFIX = re.compile(r"\w+['’]")
_SUFFIX = re.compile(r"(?:[nsy]?[aeıiuü]n?|n?[dt][ae](?:n|ki)?|y?l[aeıiuü]k?|[dt][ıiuü]r?)\b")
_LINE_END = re.compile(rf"[{''.join(BREAK_MARKS)}][ \t]*\n\s*")
_LONGEST_PART = 60


def unbroken(part: str, rest: str) -> str | None:
    """The `part` that ends a line, less its hyphen, if its word goes on in the next line."""
    if _HYPHENATED.fullmatch(part[-_LONGEST_PART:]):
        is_in_capitals = part.isupper() and rest[:2].isupper()
        return part[:-1] if rest[:1].islower() or is_in_capitals else None
    is_name = _BEFORE_SUFFIX.fullmatch(part) and not part[0].islower()
    return part if is_name and _SUFFIX.match(rest) else None


def join_broken_words(text: str) -> str:
    """Where a word is broken, its two lines become one."""

    def joint(end: re.Match[str]) -> str:
        part = text[max(0, end.start() - _LONGEST_PART) : end.start() + 1].split()[-1]
        whole = unbroken(part, text[end.end() : end.end() + _LONGEST_PART])
        return end[0] if whole is None else whole[len(part) - 1 :]

    return _LINE_END.sub(joint, text)
