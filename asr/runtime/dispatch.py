"""Finds the machine code for a call to a kernel: in memory, on disk, or from the compiler."""

import inspect
import threading
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from functools import update_wrapper
from typing import Any, NamedTuple

from asr.runtime import machine_code, precompile
from asr.runtime.kernel_cache import CacheEntry
from asr.runtime.signatures import describe, fingerprint

_loading = threading.RLock()  # so that two threads do not compile one kernel


class Intrinsic(NamedTuple):
    """An operation that is written in LLVM's instructions. Only a kernel can call it."""

    define: Callable[..., Any]


class Kernel:
    """A function that is compiled with numba's `options`, once for each signature."""

    def __init__(self, function: Any, options: Mapping[str, bool | str]) -> None:
        update_wrapper(self, function)
        self.function, self.options = function, options
        self._loaded: dict[Hashable, Callable[..., Any]] = {}

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if named or len(arguments) != self.function.__code__.co_argcount:
            bound = inspect.signature(self.function).bind(*arguments, **named)
            bound.apply_defaults()
            arguments = bound.args
        key = fingerprint(arguments)
        if key not in self._loaded:
            with _loading:
                if key not in self._loaded:
                    self._loaded[key] = self.code_for(arguments)
        return self._loaded[key](*arguments)

    def __reduce__(self) -> str:
        """Pickled by name, as a function is."""
        return self.function.__qualname__

    def code_for(self, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        """The compiled function for arguments of these types."""
        signature = describe(arguments)
        entry = CacheEntry(self.function, signature)
        code = entry.read()
        if code is None and precompile.compile_expected(self.function, signature):
            code = entry.read()
        if code is not None:
            with suppress(*machine_code.OTHER_NUMBA):
                return machine_code.load(code, self.function.__name__)

        from asr.runtime.compiler import compile_kernel

        return compile_kernel(self, arguments, entry)
