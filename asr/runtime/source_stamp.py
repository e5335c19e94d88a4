"""Tells when the source of a kernel has changed.

Machine code includes the constants and kernels of other files, so those count too.
"""

import hashlib
import re
from functools import cache
from os.path import isfile, sep
from pathlib import Path
from typing import Any

# The module after `from`, if any, and the names after `import`. Parsing would be far slower.
_IMPORT = re.compile(r"\n *(?:from +([\w.]+) +)?import\b *(\((?:#.*|[^)])*|(?:\\\r?\n|.)*)")


@cache
def _source_of(module: str, top: str) -> str:
    """The source file of a module in the top-level package whose folder is `top`, or else ""."""
    package, *parts = module.split(".")
    if not top.endswith(sep + package):
        return ""
    stem = sep.join([top, *parts])  # strings, since pathlib would double the stamp's cost
    return next(filter(isfile, (f"{stem}.py", f"{stem}{sep}__init__.py")), "")


@cache
def _scan(path: str, top: str) -> tuple[bytes, list[str]]:
    """A source file's hash, and the files under `top` that it imports."""
    source, modules = Path(path).read_bytes(), []
    for origin, listed in _IMPORT.findall("\n" + source.decode(errors="replace")):
        if level := len(origin) - len(origin.lstrip(".")):
            parents = path.split(sep)[top.count(sep) : -level]
            origin = ".".join([*parents, origin[level:]]).rstrip(".")
        modules.append(origin)
        if not origin or _source_of(origin, top).endswith("__init__.py"):  # names may be modules
            modules += [f"{origin}.{name}".lstrip(".") for name in re.findall(r"[\w.]+", listed)]
    files = dict.fromkeys(_source_of(module, top) for module in modules)
    return hashlib.sha256(source).digest(), list(filter(None, files))


@cache
def _hash_with_imports(path: str, package: str | None) -> str:
    """A hash of a module and its transitive imports within its top-level package, read as text."""
    if not Path(path).is_file():  # typed in, or a module in an archive
        return ""
    if not package:  # a script
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    files, top = [path], path.rsplit(sep, package.count(".") + 1)[0]
    for file in files:  # breadth first: the list grows
        files += [each for each in _scan(file, top)[1] if each not in files]
    return hashlib.sha256(b"".join(_scan(file, top)[0] for file in files)).hexdigest()


def source_stamp(function: Any) -> str:
    """A hash of all the source that a function may depend on, or "" if that cannot be read."""
    return _hash_with_imports(
        function.__code__.co_filename, function.__globals__.get("__package__")
    )
