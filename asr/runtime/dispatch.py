"""A kernel is a function that is handed to ``numba.njit`` when it is first called.

So a command that runs no kernel does not wait for numba to be imported.
"""

import hashlib
import inspect
import pickle
import threading
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_CONSTANTS = (int, float, str, tuple, np.generic, np.ndarray, np.dtype)  # numba compiles these in
_INHERITED = ("fastmath", "_nrt")  # what a kernel takes from its caller, unless it has its own
_LAYOUT_FLAGS = 0x503  # NumPy's bits for C order, Fortran order, aligned and writeable

_compiling = threading.RLock()  # so that two threads do not compile one kernel


class Intrinsic:
    """An operation that is written in LLVM's instructions. Only a kernel can call it."""

    def __init__(self, define: Any) -> None:
        self.define = define
        self.stamp = _file_stamp(define.__code__.co_filename)


class Kernel:
    """A function that is compiled with numba's `options`, once for each signature."""

    def __init__(self, function: Any, options: Mapping[str, bool | str]) -> None:
        update_wrapper(self, function)
        self.function = function
        self.options = options
        self._source = _file_stamp(function.__code__.co_filename)
        self._compiled: dict[Hashable, Callable[..., Any]] = {}

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if named or len(arguments) != self.function.__code__.co_argcount:
            bound = inspect.signature(self.function).bind(*arguments, **named)
            bound.apply_defaults()
            arguments = bound.args
        key = _fingerprint(arguments)
        if key not in self._compiled:
            with _compiling:
                if key not in self._compiled:
                    from asr.runtime.kernel_cache import load_or_compile

                    self._compiled[key] = load_or_compile(self._jit, arguments, self.stamp)
        return self._compiled[key](*arguments)

    def __reduce__(self) -> str:
        """Pickled by name, as a function is."""
        return self.function.__qualname__

    @cached_property
    def stamp(self) -> str:
        """A hash of all that is compiled into the kernel, whichever module it comes from."""
        parts: list[Any] = [self._source, _file_stamp(__file__), self.options]
        attributes = ["_fields", *_names_in(self.function.__code__)]
        for value in self._globals().values():
            if isinstance(value, Kernel | Intrinsic):
                parts.append(value.stamp)
            elif isinstance(value, ModuleType | type):
                members = map(vars(value).get, attributes)
                parts += [member for member in members if isinstance(member, _CONSTANTS)]
            elif isinstance(value, _CONSTANTS):
                parts.append(value)
        return hashlib.sha256(b"".join(map(pickle.dumps, parts))).hexdigest()

    def _globals(self) -> dict[str, Any]:
        """The globals that the function names, other than itself."""
        known = self.function.__globals__
        names = _names_in(self.function.__code__)
        return {name: known[name] for name in names if known.get(name, self) is not self}

    def _jit(self, suffix: str, **more_options: bool | str) -> Any:
        """Numba's dispatcher for a copy of the function, whose name ends in `suffix`.

        In the copy's globals, numba's dispatchers and intrinsics stand for ours.
        """
        import numba.extending

        options = {**more_options, **self.options}
        inherited = {key: options[key] for key in _INHERITED if key in options}
        function = self.function
        names = dict(function.__globals__)
        for name, value in self._globals().items():
            if isinstance(value, Kernel):
                names[name] = _callee(value, suffix, **inherited)
            elif isinstance(value, Intrinsic):
                names[name] = numba.extending.intrinsic(value.define)
        code = function.__code__
        copy = FunctionType(code, names, None, function.__defaults__, function.__closure__)
        copy.__qualname__ = function.__name__ + suffix
        return numba.njit(copy, no_cfunc_wrapper=True, **options)


@cache
def _callee(kernel: Kernel, suffix: str, **inherited: bool | str) -> Any:
    """A kernel as another calls it. A wrapper for Python would take as long to compile."""
    return kernel._jit(suffix, no_cpython_wrapper=True, **inherited)


def _fingerprint(values: tuple[Any, ...]) -> Hashable:
    """Equal only for arguments of the same types. `numba.typeof` is too slow for every call."""
    marks: list[Any] = [type(values)]
    for value in values:
        if isinstance(value, np.ndarray):
            marks.append((value.dtype, value.ndim, value.flags.num & _LAYOUT_FLAGS))
        elif isinstance(value, tuple):
            marks.append(_fingerprint(value))
        else:
            marks.append(value.dtype if type(value) is np.void else type(value))
    return tuple(marks)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


@cache
def _file_stamp(path: str) -> str:
    with suppress(OSError):  # numba caches nothing for a function that has no file
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    return ""
