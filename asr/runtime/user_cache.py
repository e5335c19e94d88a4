"""The user's cache: what takes long to make, and can be made again."""

import hashlib
import os
import re
from functools import cache
from pathlib import Path

from asr.runtime.resources import packaged

CACHE_VARIABLE = "ASR_CACHE"

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"from (asr[\w.]*) import (\([^)]*|.*)")  # a name may be a module too


def cache_folder() -> Path:
    """The folder that `CACHE_VARIABLE` names, or else one in the system's usual place."""
    shared = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "turkish-asr")
    return Path(os.environ.get(CACHE_VARIABLE) or shared).expanduser()


@cache
def code_digest(module: str | None = None) -> str:
    """An edit to the toolkit, or an upgrade, must not be answered with old results.

    Given a module's name, the only code that counts is that module's and what it imports.
    """
    code = _imported_by(module) if module else (_ROOT / "asr").rglob("*.py")
    sources = sorted([*code, *packaged("lexicon").glob("*.*")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def _imported_by(module: str) -> set[Path]:
    """The files of a module and of all that it imports from the toolkit, however late."""
    found: set[Path] = set()
    waiting = [module]
    while waiting:
        stem = _ROOT.joinpath(*waiting.pop().split("."))
        for path in {stem.with_suffix(".py"), stem / "__init__.py"} - found:
            if path.is_file():
                found.add(path)
                for source, names in _IMPORT.findall(path.read_text("utf-8")):
                    waiting += [source, *(f"{source}.{x}" for x in re.findall(r"\w+", names))]
    return found
