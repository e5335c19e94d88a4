"""What the shell offers for an argument. Where nothing is offered, it completes file names."""

from collections.abc import Callable, Sequence
from pathlib import Path

from asr.runtime.resources import packaged


def among(names: Sequence[str]) -> Callable[[str], list[str]]:
    """Completes one of these names."""

    def complete(incomplete: str) -> list[str]:
        return [name for name in names if name.startswith(incomplete)]

    return complete


def models(incomplete: str) -> list[str]:
    """A built-in model, or a file."""
    from asr.model.file import BUILT_IN, GENERAL

    return _with_files([BUILT_IN, GENERAL], incomplete)


def recipes(incomplete: str) -> list[str]:
    """A packaged recipe, or a file."""
    return _with_files([path.stem for path in packaged("recipes").glob("*.yaml")], incomplete)


def _with_files(names: Sequence[str], incomplete: str) -> list[str]:
    """A shell that is offered a name shows no files, so those that begin alike are added here."""
    if not (found := among(names)(incomplete)):
        return []
    files = [path.name + "/" * path.is_dir() for path in Path().glob(f"{incomplete or '[!.]'}*")]
    return sorted({*found, *files})
