"""The type of a path in the public interface."""

from os import PathLike
from typing import TypeAlias

AnyPath: TypeAlias = str | PathLike[str]
