"""The types of a kernel's arguments, told apart as numba does but without importing it.

A kernel takes arrays, numbers, records, None, and plain or named tuples of those.
"""

from ast import literal_eval
from collections.abc import Hashable
from pkgutil import resolve_name
from typing import Any

import numpy as np

_LAYOUT_FLAGS = 0x503  # NumPy's bits for C order, Fortran order, aligned and writeable


def fingerprint(values: tuple[Any, ...]) -> Hashable:
    """Equal only for arguments of the same types. It is taken at every call, and so is brief."""
    marks: list[Any] = [type(values)]
    for value in values:
        if isinstance(value, np.ndarray):
            marks.append((value.dtype, value.ndim, value.flags.num & _LAYOUT_FLAGS))
        elif isinstance(value, tuple):
            marks.append(fingerprint(value))
        else:
            marks.append(value.dtype if type(value) is np.void else type(value))
    return tuple(marks)


def describe(value: Any) -> Any:
    """The type of a value, as JSON data that means the same in any process."""
    kind = type(value)
    if isinstance(value, np.ndarray):
        flags = value.flags
        layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "strided"
        return ["array", str(value.dtype), value.ndim, layout, flags.writeable]
    if isinstance(value, np.generic):
        return ["scalar", str(value.dtype)]
    if isinstance(value, int | float):
        number = "bool" if kind is bool else "int64" if isinstance(value, int) else "float64"
        return ["scalar", number]
    if isinstance(value, tuple):
        return [f"{kind.__module__}:{kind.__qualname__}", *map(describe, value)]
    if value is None:
        return None
    raise TypeError(f"a kernel cannot take a {kind.__name__}")


def example(description: Any) -> Any:
    """A value of the type that `describe` gave."""
    match description:
        case ["array", dtype, dimensions, layout, writeable]:
            array = np.zeros([4] * dimensions, _dtype(dtype), "F" if layout == "F" else "C")
            array.flags.writeable = writeable
            return array[..., ::2] if layout == "strided" else array
        case ["scalar", dtype]:
            return np.zeros(1, _dtype(dtype))[0]
        case [name, *items]:
            return tuple.__new__(resolve_name(name), map(example, items))
    return None


def _dtype(text: str) -> np.dtype:
    return np.dtype(literal_eval(text) if text[0] in "[{" else text)
