"""The one exception that users see, and helpers that word its messages."""

import unicodedata
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any, Literal

# The errors that some caller must tell from the rest, each with its fields if it has any.
Code = Literal[
    "bad_columns",
    "busy",
    "cannot_write",
    "damaged_archive",  # reason
    "damaged_audio",
    "damaged_model",
    "damaged_texts",  # name
    "download_failed",
    "empty_audio",
    "missing_extra",  # extra
    "model_gone",
    "no_model",
    "no_words",
    "take_gone",
    "takes_no_texts",
    "text_gone",
    "too_few_recordings",  # least
    "too_large",
    "too_many_texts",  # most
    "training_stopped",
    "unusable_utterances",
]


class AsrError(Exception):
    """Something the user can put right. The message names the cause and the remedy.

    The message is for people alone. The toolkit and its page go by the `code`, and by the `fields`,
    which are the values that the message would need in another language. Both are internal.
    """

    def __init__(self, *args: object, code: Code | None = None, **fields: str | float) -> None:
        super().__init__(*args)
        self.code = code
        self.fields = fields

    def __reduce__(self) -> tuple[Any, ...]:
        """Unpickle without ``__init__``, to which a subclass may add arguments."""
        return Exception.__new__, (type(self), *self.args), vars(self)


def reworded(error: AsrError, message: str, kind: type[AsrError] = AsrError) -> AsrError:
    """An error with a new message, such as one that adds a file's name, and the same cause."""
    return kind(message, code=error.code, **error.fields)


def error_record(error: AsrError) -> dict[str, Any]:
    """An error as JSON. The key ``code`` is left free for an HTTP status."""
    if error.code is None:
        return {"message": str(error)}
    return {"message": str(error), "error_code": error.code, "fields": error.fields}


def error_at(path: str | PathLike[str], line: int, message: str) -> AsrError:
    """An error that points at one line of a file."""
    return AsrError(f"{path}, line {line}: {message}")


def some(items: Iterable[str], *, most: int = 10) -> str:
    """Join the first few items with commas, and count the rest."""
    listed = list(items)
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return "".join(map(_visible, ", ".join(listed[:most]))) + rest


def _visible(character: str) -> str:
    """A character that a terminal would hide or obey is named: ``<U+200D ZERO WIDTH JOINER>``."""
    if character.isprintable():
        return character
    unnamed = "control character" if unicodedata.category(character) == "Cc" else "unknown"
    return f"<U+{ord(character):04X} {unicodedata.name(character, unnamed)}>"


def counted(counts: Mapping[str, int], *, most: int = 20) -> str:
    """List items with their counts, commonest first: ``kar (3), sis (1)``."""
    ordered = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    return some((f"{item} ({count})" for item, count in ordered), most=most)
