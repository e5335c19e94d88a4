"""Phone classes, one a line: ``name: phone phone ...``. The decision trees ask about them."""

from pathlib import Path

from asr.errors import error_at
from asr.formats.text import read_lines


def read_phone_classes(path: Path) -> dict[str, tuple[str, ...]]:
    """Read the classes by name. A line that starts with ``#`` is a comment."""
    classes = {}
    for number, line in read_lines(path):
        if not line.startswith("#"):
            name, _, phones = (part.strip() for part in line.partition(":"))
            if not name or not phones or name in classes:
                raise error_at(path, number, "expected 'name: phone phone ...', with a new name.")
            classes[name] = tuple(phones.split())
    return classes
