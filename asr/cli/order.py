"""Recognises arguments in the wrong order, before a command reads or writes anything.

An argument's annotation has the `Kind`s of path that it can take. A command line is refused if it
does not fit them and another does. Other mistakes are left to the command's own messages.
"""

import os
import shlex
from collections.abc import Iterator, Sequence
from enum import Flag, auto
from itertools import combinations, permutations
from pathlib import Path
from typing import Any, NamedTuple, get_args, get_type_hints

from asr.errors import AsrError


class Kind(Flag):
    """What is at a path."""

    ABSENT = auto()
    EMPTY = auto()  # a file or a folder
    MODEL = auto()
    BUILT_IN = auto()
    AUDIO = auto()
    ARPA = auto()
    FILE = auto()  # any other
    ALIGNMENTS = auto()  # a folder with nothing but what `asr align` writes
    FOLDER = auto()  # any other


MODEL_TO_READ = Kind.MODEL | Kind.BUILT_IN
CORPUS = Kind.FOLDER | Kind.FILE | Kind.AUDIO
UNUSED = Kind.ABSENT | Kind.EMPTY

_DESCRIPTIONS = {
    Kind.BUILT_IN: "is the built-in model",
    Kind.ABSENT: "does not exist",
    Kind.EMPTY: "is empty",
    Kind.MODEL: "is a model",
    Kind.AUDIO: "is a recording",
    Kind.ARPA: "is a language model",
    Kind.FILE: "is another kind of file",
    Kind.ALIGNMENTS: "holds alignments",
    Kind.FOLDER: "is a folder",
}
# What was probably meant, when the only argument is of this kind.
_OTHER_COMMANDS = {
    ("asr info", Kind.FOLDER): "asr check",
    ("asr info", Kind.AUDIO): "asr check",
    ("asr check", Kind.MODEL): "asr info",
    ("asr check", Kind.BUILT_IN): "asr info",
    ("asr live", Kind.AUDIO): "asr live --input",
}
_ALIGNMENT_ENDINGS = (
    "scores.tsv",
    ".unmatched.tsv",
    ".TextGrid",
    ".ctm",
    ".mlf",
    ".srt",
    ".vtt",
    ".png",
    ".npy",
)


class _Role(NamedTuple):
    name: str
    takes: Kind
    repeats: bool


class _Given(NamedTuple):
    word: str
    kind: Kind


def check_order(command: Any, name: str, args: Sequence[str]) -> None:
    """Raise `AsrError`, with the command line that was meant, if `args` are out of order."""
    words, options = arguments_and_options(command, args)
    if not words or not (roles := _roles(command)):
        return
    given = [_Given(word, kind_of(Path(word))) for word in words]
    if not all(each.kind for each in given) or not (mismatch := _first_mismatch(roles, given)):
        return
    role, (word, kind) = mismatch
    fact = next(text for each, text in _DESCRIPTIONS.items() if each in kind)
    problem = f"{word} {fact}, so it cannot be {role.name}."
    if len(roles) > 1:
        order = " ".join(each.name + "..." * each.repeats for each in roles)
        problem += f" The order is '{name} {order}'."
    if meant := _meant(name, roles, given):
        raise AsrError(f"{problem} Did you mean this?\n  {shlex.join([*meant, *options])}")
    is_read = Kind.ABSENT not in role.takes
    if is_read and (kind is Kind.MODEL or (role.takes, kind) == (MODEL_TO_READ, Kind.AUDIO)):
        raise AsrError(problem)  # where the command would call the file damaged


def kind_of(path: Path) -> Kind:
    """No kind at all for a pipe, which can be read only once, or for a path that cannot be read."""
    from asr.audio.containers import has_audio_header
    from asr.corpus.files import is_audio_name
    from asr.formats.arpa import promised_size
    from asr.model.file import is_model, model_file

    try:
        built_in = Kind.BUILT_IN if model_file(path) != path else Kind(0)
        if path.is_dir():
            return built_in | _kind_of_folder(os.listdir(path))  # noqa: PTH208  (names are enough)
        if not path.exists():
            return built_in or (Kind.AUDIO if is_audio_name(path) else Kind.ABSENT)
        if not path.is_file():
            return Kind(0)
        if not path.stat().st_size:
            return Kind.EMPTY
        if is_model(path):
            return Kind.MODEL
        if is_audio_name(path) or has_audio_header(path):
            return Kind.AUDIO
        return Kind.ARPA if promised_size(path) else Kind.FILE
    except OSError:
        return Kind(0)


def _kind_of_folder(names: Sequence[str]) -> Kind:
    if "scores.tsv" in names and all(name.endswith(_ALIGNMENT_ENDINGS) for name in names):
        return Kind.ALIGNMENTS
    return Kind.FOLDER if names else Kind.EMPTY


def arguments_and_options(command: Any, args: Sequence[str]) -> tuple[list[str], list[str]]:
    """The arguments; and the options with their values."""
    declared = [each for each in command.params if each.param_type_name == "option"]
    with_value = {flag for each in declared if not each.is_flag for flag in each.opts}
    words, options, rest = list[str](), list[str](), iter(args)
    for word in rest:
        if word == "--":
            words += rest
        elif word in with_value:
            options += [word, next(rest, "")]
        else:
            (options if word.startswith("-") and word != "-" else words).append(word)
    return words, options


def _roles(command: Any) -> list[_Role]:
    """There are none unless each argument has its `Kind`s."""
    hints, roles = get_type_hints(command.callback, include_extras=True), []
    for each in command.params:
        if each.param_type_name == "argument":
            if not (kinds := [x for x in get_args(hints[each.name]) if isinstance(x, Kind)]):
                return []
            roles.append(_Role(each.metavar.strip("[]."), kinds[0], each.nargs == -1))
    return roles


def _first_mismatch(roles: Sequence[_Role], given: Sequence[_Given]) -> tuple[_Role, _Given] | None:
    extra = max(0, len(given) - len(roles))
    places = [role for role in roles for _ in range(1 + extra * role.repeats)]
    pairs = zip(places, given, strict=False)
    return next(((role, each) for role, each in pairs if not each.kind & role.takes), None)


def _meant(name: str, roles: Sequence[_Role], given: list[_Given]) -> list[str] | None:
    """The same arguments in another order; or after the built-in model; or in another command."""
    from asr.model.file import BUILT_IN

    def fits(order: Sequence[_Given]) -> bool:
        repeats = any(role.repeats for role in roles)
        is_whole = len(order) == len(roles) or (repeats and len(order) > len(roles))
        return is_whole and not _first_mismatch(roles, order)

    if order := next(filter(fits, _other_orders(roles, given)), None):
        return [*name.split(), *(each.word for each in order)]
    word, kind = given[0]
    if (Path(word) / "model").is_file():  # a recipe's folder, for which there is a better message
        return None
    if kind & (Kind.AUDIO | Kind.FOLDER) and fits([_Given(BUILT_IN, Kind.BUILT_IN), *given]):
        return [*name.split(), BUILT_IN, *(each.word for each in given)]
    other = _OTHER_COMMANDS.get((name, kind))
    return [*other.split(), word] if other and len(given) == 1 else None


def _other_orders(roles: Sequence[_Role], given: list[_Given]) -> Iterator[list[_Given]]:
    """Those that exchange the fewest pairs come first, so that two models keep their order."""
    if roles[-1].repeats:
        for n, each in enumerate(given):
            if each.kind & roles[0].takes:
                yield [each, *given[:n], *given[n + 1 :]]
    elif roles[0].repeats:
        for n, each in enumerate(given):
            yield [*given[:n], *given[n + 1 :], each]
    elif len(given) == len(roles):
        orders = permutations(range(len(given)))
        for order in sorted(orders, key=lambda x: sum(a > b for a, b in combinations(x, 2))):
            yield [given[n] for n in order]
