"""Phone classes, one a line: ``name: phone phone ...``. The decision trees ask about them."""

import re
from pathlib import Path

from asr.errors import error_at
from asr.formats.htk_trees import read_questions
from asr.formats.text import read_lines


def read_phone_classes(path: Path) -> dict[str, tuple[str, ...]]:
    """Read the classes by name. A line that starts with ``#`` is a comment.

    An HHEd script will do too. Each of its ``QS`` sets becomes a class, asked of both sides.
    """
    if any(re.match(r"QS\s.*\{", line) for _, line in read_lines(path)):
        named = {frozenset(each.phones): name for name, each in read_questions(path).items()}
        return {name: tuple(sorted(phones)) for phones, name in named.items()}
    classes = {}
    for number, line in read_lines(path, comment="#"):
        name, _, phones = (part.strip() for part in line.partition(":"))
        if not name or not phones or name in classes:
            raise error_at(path, number, "expected 'name: phone phone ...', with a new name.")
        classes[name] = tuple(phones.split())
    return classes
